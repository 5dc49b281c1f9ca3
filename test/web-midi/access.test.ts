import { expect, test } from "bun:test";
import { join } from "node:path";
import { requestMIDIAccess } from "../../src/web-midi";
import { bun, output } from "../package/run";
import { nextStateChange, openRig } from "./rig";

test("the maps list the engine's endpoints by id, Loopback under its own name", async () => {
  await using rig = await openRig();
  const { access, engine, synth } = rig;
  expect([...access.inputs.keys()]).toEqual(engine.sources.map(({ id }) => id));
  expect([...access.outputs.values()].map(({ name }) => name)).toEqual(["Synth", "Loopback"]);
  expect(access.outputs.size).toBe(2);
  expect([access.inputs.has(synth.input.id), access.inputs.has(synth.output.id)]).toEqual([true, false]);
  const { name, manufacturer, version, type, state, connection } = synth.input;
  expect([name, manufacturer, version, type]).toEqual(["Synth", "Acme", "7", "input"]);
  expect([state, connection, synth.output.type]).toEqual(["connected", "closed", "output"]);
});

test("the maps iterate as a Map does, and cannot be changed", async () => {
  await using rig = await openRig();
  const { outputs } = rig.access;
  const visited: unknown[] = [];
  outputs.forEach(function (this: unknown, port, id, map) {
    visited.push([id, port, map === outputs, this]);
  }, "this");
  expect(visited).toEqual([...outputs].map(([id, port]) => [id, port, true, "this"]));
  expect(["set", "delete", "clear"].filter((method) => method in outputs)).toEqual([]);
  expect(Reflect.set(rig.access, "sysexEnabled", true)).toBe(false);
});

test("a new port is in the map by the time of its statechange", async () => {
  await using rig = await openRig();
  const seen = new Promise((resolve) => {
    rig.access.onstatechange = ({ port }) => resolve([port.name, port.state, rig.access.inputs.get(port.id) === port]);
  });
  await rig.engine.createSource("Keys");
  expect(await seen).toEqual(["Keys", "connected", true]);
});

test("an unplugged port leaves the map, and returns as the same object", async () => {
  await using rig = await openRig();
  const { output } = rig.synth;
  rig.plug(false);
  await nextStateChange(output);
  expect([output.state, output.connection, rig.access.outputs.has(output.id)]).toEqual([
    "disconnected",
    "closed",
    false,
  ]);
  rig.plug(true);
  await nextStateChange(output);
  expect([output.state, output.connection]).toEqual(["connected", "closed"]);
  expect(rig.access.outputs.get(output.id)).toBe(output);
});

test("each access opens its own ports", async () => {
  await using rig = await openRig();
  const other = await requestMIDIAccess({ engine: rig.engine, sysex: true });
  await rig.output.open();
  expect(other.outputs.get(rig.output.id)?.connection).toBe("closed");
  expect([rig.access.sysexEnabled, other.sysexEnabled]).toEqual([false, true]);
});

test("closing the client closes and disconnects its ports", async () => {
  await using rig = await openRig();
  const client = rig.engine.createClient("Page");
  const access = await requestMIDIAccess({ engine: client });
  const port = await access.outputs.get(rig.output.id)!.open();
  await client.close();
  expect([port.state, port.connection, access.outputs.size]).toEqual(["disconnected", "closed", 0]);
  port.clear();
  await expect(port.open()).rejects.toMatchObject({ name: "InvalidAccessError", cause: { code: "closed" } });
  await expect(requestMIDIAccess({ engine: client })).rejects.toMatchObject({ name: "InvalidStateError" });
});

test("bad options are a TypeError", async () => {
  await expect(requestMIDIAccess(true as never)).rejects.toBeInstanceOf(TypeError);
  await expect(requestMIDIAccess({ engine: {} as never })).rejects.toThrow("engine must be an engine from openEngine");
});

test("on the shared engine, the process lives for a queued message and an open input, and no longer", async () => {
  const printed = await output([bun, join(import.meta.dir, "fixtures/lifetime.ts")]);
  expect(printed).toBe("received 144,60,100\nexit with the output open\n");
});

test("a pending input keeps the process alive", async () => {
  expect(await output([bun, join(import.meta.dir, "fixtures/pending.ts")])).toBe("pending\nopen\n");
});
