import { afterEach, describe, expect, test } from "bun:test";
import { join } from "node:path";
import { openEngine } from "../../src";
import { collect, failure, hex, sysexOf, until } from "../engine/support";
import { bun, run } from "../package/run";
import { plug, preparedBuffers, unplugAll } from "./studio";

afterEach(unplugAll);

async function start() {
  const midi = await openEngine({ backend: "native", stallMs: Infinity });
  const errors = [];
  midi.on("error", (error) => errors.push(error));
  return Object.assign(midi, { errors });
}
const namesOf = (objects) => objects.map(({ name }) => name).filter((name) => name !== "Loopback");

describe("names", () => {
  test("keep a number at their end, and a port keeps its id when its neighbour is missing", async () => {
    const [first] = ["loopMIDI Port 1", "loopMIDI Port 2"].map((name) => plug(name));
    await using both = await start();
    expect(namesOf(both.destinations)).toEqual(["loopMIDI Port 1", "loopMIDI Port 2"]);
    const { id } = both.destinations[1];
    first.unplug();
    await using one = await start();
    expect(one.destinations[0].id).toBe(id);
  });

  test("that WinMM has cut short still make one device", async () => {
    const name = "Arturia KeyLab Essential 61";
    plug(name);
    plug(`MIDIIN2 (${name})`, { destination: false });
    plug(`MIDIOUT2 (${name})`, { source: false });
    await using midi = await start();
    expect(namesOf(midi.devices)).toEqual([name]);
    expect(midi.devices[0].entities.map(({ sources, destinations }) => namesOf([...sources, ...destinations]))).toEqual(
      [
        [name, name],
        ["MIDIIN2 (Arturia KeyLab Essenti", "MIDIOUT2 (Arturia KeyLab Essent"],
      ],
    );
  });

  test("do not decide whether a synthesizer is software", async () => {
    plug("Synthétiseur", { synth: true, source: false });
    plug("Piano", { source: false });
    await using midi = await start();
    expect(midi.destinations.slice(0, 2).map((port) => port.getProperty("maxSysexBytesPerSecond"))).toEqual([
      50_000, 3125,
    ]);
  });
});

test("a loop with a name of the user's is software, and once marked, thru round it is refused", async () => {
  plug("To Cubase", { loop: true, path: String.raw`\\?\root#media#0000#{6994ad04}\tevmidi0` });
  await using midi = await start();
  const [cable] = midi.destinations;
  expect(cable.getProperty("maxSysexBytesPerSecond")).toBe(50_000);
  cable.setProperty("isLoop", true);
  expect((await failure(() => midi.createThru({ from: "To Cubase", to: cable }))).code).toBe("feedback-loop");
});

describe("unplugging", () => {
  test("an open input leaves the engine running, and the input hears again when it is back", async () => {
    const [keys, synth] = [plug("Keys"), plug("Synth")];
    await using midi = await start();
    (await midi.openOutput("Synth")).send([0x90, 60, 100]);
    const heard = collect(await midi.openInput("Keys"));
    keys.unplug();
    await until(() => !namesOf(midi.sources).includes("Keys"));
    const again = plug("Keys");
    await until(() => namesOf(midi.sources).includes("Keys"));
    again.play([0xc0, 5]);
    await until(() => heard.length > 0);
    await midi.close();
    expect([heard, synth.wire().slice(0, 10), keys.openHandles()]).toEqual([["c005"], "903c64803c", 0]);
  });

  test("an open input just before the engine closes does no harm", async () => {
    const keys = plug("Keys");
    const midi = await start();
    await midi.openInput("Keys");
    keys.unplug();
    await midi.close();
    expect([keys.openHandles(), midi.errors]).toEqual([0, []]);
  });

  test("and replugging between two scans is noticed in both directions, before anything is sent", async () => {
    const before = plug("Piano");
    await using midi = await start();
    const [output, input] = [await midi.openOutput("Piano"), await midi.openInput("Piano")];
    const heard = collect(input);
    before.unplug();
    const after = plug("Piano");
    await until(() => after.openHandles() === 2);
    await midi.restart();
    output.send([0xc0, 1]);
    after.play([0xc0, 2]);
    await until(() => heard.length > 0 && after.wire() !== "");
    expect([after.wire(), heard, midi.errors]).toEqual(["c001", ["c002"], []]);
  });

  test.each([
    ["with paths", ["usb#1", "usb#2"]],
    ["without paths", ["", ""]],
  ])("the first of two twins %s leaves the second as it was, and each gets its own again", async (_, paths) => {
    const [first, second] = paths.map((path) => plug("Synth", { path, source: false }));
    await using midi = await start();
    const ports = midi.destinations.slice(0, 2);
    const outputs = [await midi.openOutput(ports[0]), await midi.openOutput(ports[1])];
    first.unplug();
    await until(() => namesOf(midi.destinations).length === 1);
    expect(midi.destinations[0]).toBe(ports[1]);
    const back = plug("Synth", { path: paths[0], source: false });
    await until(() => namesOf(midi.destinations).length === 2);
    for (const [program, output] of outputs.entries()) output.send([0xc0, program]);
    await until(() => back.wire() && second.wire());
    expect([back.wire(), second.wire()]).toEqual(["c000", "c001"]);
  });
});

describe("SysEx", () => {
  test.each([
    ["sends in the background", {}],
    ["keeps its caller", { blocks: true }],
  ])("to a driver that %s holds up neither other ports nor input, and arrives whole", async (_, traits) => {
    const [sampler, piano] = [plug("Sampler", traits), plug("Piano")];
    await using midi = await start();
    await midi.createThru({ from: "Piano", to: "Piano" });
    const output = await midi.openOutput("Sampler");
    const dump = sysexOf(5000);
    output.send(dump);
    output.send([0xc0, 1]);
    await until(() => sampler.wire() !== "");
    piano.play([0xc0, 7]);
    await until(() => piano.wire() === "c007");
    expect(sampler.wire().length).toBeLessThan(hex(dump).length);
    await until(() => sampler.wire().endsWith("c001"));
    expect([sampler.wire(), sampler.longestPiece(), midi.errors]).toEqual([`${hex(dump)}c001`, 48, []]);
  });

  test("that is going out when the engine closes is ended, and then the notes are", async () => {
    const sampler = plug("Sampler");
    const buffers = preparedBuffers();
    const midi = await start();
    const output = await midi.openOutput("Sampler");
    output.send([0x90, 60, 100]);
    output.send(sysexOf(100_000));
    await until(() => sampler.wire().length > 6);
    await midi.close();
    expect(sampler.wire()).toMatch(/^903c64f0([0-7].)+f7803c..$/);
    expect([sampler.openHandles(), preparedBuffers()]).toEqual([0, buffers]);
  });

  test("that is coming in does not keep its input from closing", async () => {
    const [sampler, synth] = [plug("Sampler"), plug("Synth")];
    const buffers = preparedBuffers();
    await using midi = await start();
    const input = await midi.openInput("Sampler");
    sampler.play(sysexOf(3000).subarray(0, -1));
    await until(() => sampler.unplayed() === 0);
    await input.close();
    (await midi.openOutput("Synth")).send([0xc0, 1]);
    await until(() => synth.wire() === "c001");
    await midi.close();
    expect([sampler.openHandles(), preparedBuffers()]).toEqual([0, buffers]);
  });

  test("comes in whole, long or many at once, and one that is cut off spoils nothing after it", async () => {
    const sampler = plug("Sampler");
    await using midi = await start();
    const heard = collect(await midi.openInput("Sampler"));
    const rounds = [[sysexOf(200_000)], Array(100).fill(sysexOf(9)), [[0xf0, 1, 2], [0x90, 60, 100], sysexOf(5)]];
    for (const messages of rounds) {
      sampler.play(messages.flatMap((message) => [...message]));
      await until(() => heard.length === messages.length);
      expect(heard.splice(0)).toEqual(messages.map(hex));
    }
  });
});

test("a port that another program holds is named in the error", async () => {
  plug("Synth", { taken: true });
  await using midi = await start();
  expect((await failure(() => midi.openOutput("Synth"))).message).toBe(
    'Cannot open "Synth": another program is using it',
  );
});

const fixture = (name) => run([bun, join(import.meta.dir, "fixtures", name)]);

test("nothing is printed without devices, or while a port that came back is held by another program", async () => {
  expect(await fixture("quiet.ts")).toEqual({ status: 0, stdout: "1 error, then c001\n", stderr: "" });
});

test("closing engines and ending the process amid a flood of input is safe", async () => {
  expect(await fixture("flood.ts")).toEqual({ status: 0, stdout: "survived\n", stderr: "" });
});
