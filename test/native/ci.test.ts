import { expect, test } from "bun:test";
import { join } from "node:path";
import { openEngine } from "../../src";
import { type CIDevice, CIManager, EngineTransport, PEManager } from "../../src/ci";
import { describeWith, need } from "../support/needs";
import { library } from "./fixtures/ci-library";

describeWith([need.sequencer()], "MIDI-CI between two processes", () => {
  test("a device is discovered, read, set, subscribed to, and lost when it leaves", async () => {
    const fixture = join(import.meta.dir, "fixtures/ci-device.ts");
    await using child = Bun.spawn([process.execPath, fixture], { stdin: "pipe", stdout: "pipe", stderr: "inherit" });
    const printed = child.stdout.pipeThrough(new TextDecoderStream()).values();
    await using midi = await openEngine({ backend: "native", realtime: false, stallMs: Infinity });
    expect((await printed.next()).value).toBe("ready\n");
    await midi.restart();

    await using transport = await EngineTransport.open(midi);
    await using ci = new CIManager(transport, { timeoutMs: 60_000 });
    // Without retries, a chunk that the sequencer lost would fail the test rather than be made up for.
    await using pe = new PEManager(ci, { retries: 0 });
    const ownMuid = ci.muid;
    const errors: string[] = [];
    ci.on("error", ({ message }) => errors.push(message));

    const found = new Promise<CIDevice>((resolve) => ci.on("deviceFound", resolve));
    const ours = transport.destinations.filter(({ name }) => /CI Test Synth|Midi Through/.test(name));
    await ci.discover({ timeoutMs: 1, destinationIds: ours.map(({ id }) => id) });
    const device = await found;
    expect(await ci.getProductInstanceId(device)).toBe("SN-1");
    expect((await pe.getDeviceInfo(device)).model).toBe("CI Test Synth");

    const response = await pe.get("X-Library", device);
    expect(response.body.length).toBeGreaterThan(100_000);
    expect(JSON.parse(response.bodyString!)).toEqual(library);

    const updates = pe.notifications[Symbol.asyncIterator]();
    expect((await pe.subscribe("X-Patch", device)).status).toBe(200);
    const patch = { name: "♪".repeat(500), cutoff: 1 };
    await pe.setJSON("X-Patch", patch, device);
    expect((await updates.next()).value).toMatchObject({ command: "full", value: patch });
    await pe.setJSON("X-Patch", { "/cutoff": 2 }, device, { partial: true });
    expect((await updates.next()).value).toMatchObject({ command: "partial", value: { "/cutoff": 2 } });
    expect(errors).toEqual([]);

    const lost = new Promise((resolve) => ci.on("deviceLost", resolve));
    await child.stdin.end();
    expect((await updates.next()).value).toMatchObject({ command: "end" });
    expect(await lost).toMatchObject({ muid: device.muid });
    const sets = (await Array.fromAsync(printed)).join("").trim().split("\n");
    expect(sets.map((line) => JSON.parse(line))).toEqual([patch, { ...patch, cutoff: 2 }]);
    expect([await child.exited, ci.muid]).toEqual([0, ownMuid]);
  });
});
