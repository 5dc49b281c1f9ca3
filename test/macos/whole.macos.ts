import { afterEach, describe, expect, test } from "bun:test";
import { openEngine } from "../../src";
import { followCoreMidi } from "../../src/engine/runtime/coremidi-run-loop";
import { openNative } from "../../workers/midi/backends/native/open";
import { codeOf, collect, failure, until } from "../engine/support";
import { backendContract, listAll } from "../workers/midi/backend-contract";
import { rtMidiLog } from "./as-macos";
import { held, IAC, plug, refuse, unplugAll } from "./stand-in";

afterEach(() => {
  unplugAll();
  refuse();
});

async function start(backend = "native") {
  const midi = await openEngine({ backend, stallMs: Infinity });
  const errors = [];
  midi.on("error", (error) => errors.push(error));
  return Object.assign(midi, { errors });
}
const namesOf = (objects) => objects.map(({ name }) => name).filter((name) => name !== "Loopback");

async function openBackend() {
  followCoreMidi()();
  return (await openNative("native", performance)).backend;
}

test("where CoreMIDI refuses a client, the engine opens without it and says why", async () => {
  refuse("MIDIClientCreate");
  await using midi = await start("auto");
  expect(midi.native).toMatchObject({ available: false, reason: expect.stringContaining("-10839") });
  expect((await failure(start)).message).toContain("logged in at the desktop");
});

test("hot-plug outlives the first engine", async () => {
  await (await start()).close();
  await using midi = await start();
  const piano = plug("Piano");
  await until(() => midi.sources.length === 2);
  expect(namesOf(midi.sources)).toEqual(["Piano"]);
  piano.unplug();
  await until(() => midi.sources.length === 1);
});

test("when the first of two twins leaves, the second stays as it was, and each gets its own again", async () => {
  const [first, second] = [plug("Synth"), plug("Synth")];
  await using midi = await start();
  const ports = midi.destinations.slice(0, 2);
  const outputs = [await midi.openOutput(ports[0]), await midi.openOutput(ports[1])];
  first.unplug();
  await until(() => namesOf(midi.destinations).length === 1);
  expect(midi.destinations[0]).toBe(ports[1]);
  const back = plug("Synth");
  await until(() => namesOf(midi.destinations).length === 2);
  for (const [program, output] of outputs.entries()) output.send([0xc0, program]);
  await until(() => back.wire() && second.wire());
  expect([back.wire(), second.wire()]).toEqual(["c000", "c001"]);
});

test("loops and other programs' ports are known by what they are, whatever they are called", async () => {
  plug("Mein Kabel Bus 1", IAC);
  plug("Logic Pro – Virtueller Eingang", "");
  plug("IAC Piano");
  await using midi = await start();
  const rates = midi.destinations.slice(0, 3).map((port) => port.getProperty("maxSysexBytesPerSecond"));
  expect(rates).toEqual([50_000, 50_000, 3125]);
  expect(await codeOf(() => midi.createThru({ from: "Mein Kabel", to: "Mein Kabel" }))).toBe("feedback-loop");
  await midi.createThru({ from: "IAC Piano", to: "IAC Piano" });
});

test("a send that fails is reported, and does not count as written", async () => {
  plug("Synth");
  await using midi = await start();
  const output = await midi.openOutput("Synth");
  refuse("MIDISend");
  output.send([0xc0, 1]);
  await until(() => midi.errors.length > 0);
  expect(midi.errors).toMatchObject([{ code: "io-error", message: expect.stringContaining("-10834") }]);
  expect(midi.stats().written).toBe(0);
});

test("a clock is heard during a dump, and a note after one that was cut off", async () => {
  const sampler = plug("Sampler");
  await using midi = await start();
  const heard = collect(await midi.openInput("Sampler"));
  sampler.play([0xf0, 1, 2], [0xf8], [3]);
  await until(() => heard.length === 1);
  sampler.play([0x90, 60, 100, 0x80, 60, 0]);
  await until(() => heard.length === 4);
  expect(heard).toEqual(["f8", "f0010203", "903c64", "803c00"]);
});

test("engines can close amid a flood of input", async () => {
  const keys = plug("Keys");
  const flood = setInterval(() => keys.play(...Array(50).fill([0xb0, 1, 2])), 1);
  for (let round = 0; round < 4; round++) {
    await using midi = await start();
    const heard = collect(await midi.openInput("Keys"));
    await until(() => heard.length > 100);
    expect(new Set(heard)).toEqual(new Set(["b00102"]));
  }
  clearInterval(flood);
});

describe("the backend", () => {
  backendContract(() => {
    plug("IAC-Treiber Bus 1", IAC);
    return openBackend();
  });

  test("gives back every string, port and endpoint", async () => {
    plug("Piano");
    (await openBackend()).close();
    const before = held();
    const backend = await openBackend();
    const [source, destination] = listAll(backend);
    const ports = [backend.openInput(source, () => {}), backend.openOutput(destination)];
    ports.push(
      backend.createSource("Out"),
      backend.createDestination("In", () => {}),
    );
    expect(held()).toBe(before + 5);
    for (const port of ports) port.close();
    expect(held()).toBe(before + 1);
    backend.close();
    expect(held()).toBe(before);
  });

  test("leaves to RtMidi, and to the ports' names, what CoreMIDI refuses it", async () => {
    plug("IAC-Treiber Bus 1", IAC);
    refuse("MIDIOutputPortCreate", "MIDIInputPortCreate", "MIDIObjectGetStringProperty");
    const backend = await openBackend();
    const [source, destination] = listAll(backend);
    backend.openInput(source, () => {});
    backend.openOutput(destination).write(Uint8Array.of(0xfa), 1);
    expect(source.looped).toBe(true);
    expect(rtMidiLog).toEqual(["open source IAC-Treiber Bus 1", "open destination IAC-Treiber Bus 1", "send fa"]);
  });
});
