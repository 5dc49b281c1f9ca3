import { describe, expect, test } from "bun:test";
import { SequenceBuilder } from "../../src";
import { blockUntil, codeOf, collect, hex, loopback, sysexOf, until, useEngine } from "./support";

const context = useEngine();
const HOUR = 3_600_000;
const note = (pitch, durationBeats) => new SequenceBuilder().addNote({ note: pitch, durationBeats }).build();

/** A driver that logs what it gets, with one device. */
async function addPedal(properties = {}) {
  const log = [];
  const driver = context.midi.addDriver({
    name: "Serial",
    send: ({ bytes }) => log.push(hex(bytes)),
    flush: () => log.push("flush"),
  });
  return { driver, log, device: await driver.addDevice({ name: "Pedal", properties }) };
}

describe("a driver", () => {
  test("is flushed before the releases and later messages, and gets again the note-offs that it forgot", async () => {
    const { midi } = context;
    const { log } = await addPedal({ advanceScheduleTimeMs: 60_000 });
    const output = await midi.openOutput("Pedal");
    output.send([0x90, 60, 100, 0x90, 61, 100]);
    output.send([0x80, 61, 9], { at: midi.now() + 50_000 });
    await output.drain();
    output.clear();
    output.send([0xc0, 1]);
    await output.drain();
    expect(log.slice(3)).toEqual(["flush", "803d09", "803c00", "c001"]);
  });

  test("can add a device again while its removal is under way", async () => {
    const { midi } = context;
    const { driver, device, log } = await addPedal();
    const { output, input } = await midi.openConnection("Pedal");
    const heard = collect(input);
    const [, again] = await Promise.all([driver.removeDevice(device), driver.addDevice({ name: "Pedal" })]);
    driver.receive(again.entities[0].sources[0], [0xc0, 1]);
    output.send([0xc0, 2]);
    await output.drain();
    output.clear();
    await output.drain();
    expect([heard, log]).toEqual([["c001"], ["c002", "flush"]]);
  });

  test("finishes a removal that the engine's closing overtakes", async () => {
    const { driver, device } = await addPedal();
    const removal = driver.removeDevice(device);
    await context.midi.close();
    expect(await removal).toBeUndefined();
  });

  test("has a device listed and announced only once it works", async () => {
    const { midi } = context;
    const driver = midi.addDriver({ name: "Serial", send() {} });
    const announced = [];
    midi.on("added", (object) => {
      if (object.kind !== "source") return;
      driver.receive(object, [0xf8]);
      announced.push(object.name);
    });
    const adding = Promise.all(["A", "B"].map((name) => driver.addDevice({ name })));
    expect(midi.sources.map(({ name }) => name)).toEqual(["Loopback"]);
    await adding;
    expect(announced).toEqual(["A", "B"]);
  });

  test("has its stray bytes counted", async () => {
    const { driver, device } = await addPedal();
    driver.receive(device.entities[0].sources[0], [1, 2, 0xc0, 3]);
    expect(context.midi.stats().strayBytes).toBe(2);
  });
});

test("an external device that is added again has nothing of the one that was removed", async () => {
  const { midi } = context;
  const other = await midi.createDestination("Other");
  const first = midi.addExternalDevice({ name: "Synth" });
  first.setProperty("connections", [other.endpoint.id]);
  midi.removeExternalDevice(first);
  const second = midi.addExternalDevice({ name: "Synth", destination: "Loopback" });
  expect((await midi.openOutput(second)).destinations[0].name).toBe("Loopback");
});

test("a client that closes at any step of opening a port leaves no endpoint open", async () => {
  const { midi } = context;
  const { endpoint } = await midi.createDestination("Synth");
  for (let steps = 0; steps < 12; steps++) {
    const client = midi.createClient("Plug-in");
    const holder = await midi.openOutput("Loopback");
    const opening = client.openOutput("Loopback").catch(() => {});
    for (let step = 0; step < steps; step++) await undefined;
    await Promise.all([client.close(), opening, holder.close()]);
  }
  const reached = new Set();
  midi.on("sent", ({ destination }) => reached.add(destination.name));
  const output = await midi.openOutput(endpoint);
  midi.panic();
  output.send([0xf8]);
  await output.drain();
  expect([...reached]).toEqual(["Synth"]);
});

test("a connection with a misspelt side is refused, not opened to nothing", async () => {
  expect(await codeOf(() => context.midi.openConnection({ source: "Loopback" }))).toBe("invalid-argument");
});

test("a virtual source releases its notes before other programs lose sight of it", async () => {
  const { midi } = context;
  const source = await midi.createSource("Keys");
  const heard = collect(await midi.openInput("Keys"));
  source.send([0x90, 60, 100]);
  source.endpoint.setProperty("name", "Renamed");
  await source.drain();
  source.send([0xf8]);
  await source.drain();
  expect(heard).toEqual(["903c64", "803c00", "f8"]);
});

describe("a change of advanceScheduleTimeMs", () => {
  test("reaches a player, which can still be stopped at once", async () => {
    const { midi } = context;
    const synth = await midi.createDestination("Synth");
    const times = [];
    synth.on("message", ({ time }) => times.push(time));
    const at = midi.now() + 50_000;
    const player = await midi.play(note(60, 1), await midi.openOutput("Synth"), { at });
    synth.endpoint.setProperty("advanceScheduleTimeMs", 60_000);
    await until(() => times.length > 0, "the note", 5000);
    expect(times[0]).toBeCloseTo(at, 3);
    await player.stop();
    expect(await player.finished).toBe("stopped");
  });

  test("reaches a thru connection", async () => {
    const { midi } = context;
    const synth = await midi.createDestination("Synth");
    const output = await midi.openOutput("Loopback");
    const next = synth[Symbol.asyncIterator]().next();
    await midi.createThru({ from: "Loopback", to: "Synth", delayMs: 1 });
    synth.endpoint.setProperty("advanceScheduleTimeMs", 60_000);
    // A later call to the scheduler, so that the change has been made by the time that it returns.
    await midi.play(note(60, 1), output, { paused: true });
    output.send([0xc0, 1]);
    expect((await next).value.time).toBeLessThan(midi.now() + 1000);
  });
});

describe("an output", () => {
  test("rejects a SysEx to a destination that it leaves", async () => {
    const { output } = await loopback(context.midi);
    const sending = codeOf(() => output.sendSysex(sysexOf(5000), { bytesPerSecond: 10 }));
    await output.disconnect("Loopback");
    expect(await sending).toBe("aborted");
  });

  test("reports no loss when closing only outlasts a blocked main thread", async () => {
    const { midi, errors } = context;
    const { output, heard } = await loopback(midi);
    output.send([0xc0, 1]);
    const closing = output.close();
    await undefined;
    const end = midi.now() + 3050;
    blockUntil(() => midi.now() > end);
    await closing;
    expect([heard, errors]).toEqual([["c001"], []]);
  });

  test("reports no loss when closing only waits for another's SysEx, and reports one that is real", async () => {
    const { midi, errors } = context;
    const [dumping, idle, waiting] = await Promise.all([0, 1, 2].map(() => midi.openOutput("Loopback")));
    const abort = new AbortController();
    const dump = codeOf(() => dumping.sendSysex(sysexOf(5000), { bytesPerSecond: 10, signal: abort.signal }));
    waiting.send([0xc0, 1]);
    const closing = Promise.all([idle.close(), waiting.close()]);
    await until(() => errors.length > 0);
    abort.abort();
    await Promise.all([closing, dump]);
    expect(errors.splice(0).map(({ code }) => code)).toEqual(["closed"]);
  });
});

test("a queued sequence loops for ever if the one that it follows does, whatever it replaced", async () => {
  const { midi } = context;
  const player = await midi.play(note(60, 0.02), await midi.openOutput("Loopback"), { loop: true, paused: true });
  void player.queue(note(61, 0.02), { when: "loopEnd", loop: false });
  const queued = player.queue(note(62, 0.02), { when: "loopEnd" });
  const looped = new Promise((resolve) => player.on("loop", () => resolve("looped")));
  await player.resume();
  expect([await queued, await Promise.race([looped, player.finished])]).toEqual([true, "looped"]);
});

test("a count-in with nowhere to click is refused, and leaves the player playing", async () => {
  const { midi } = context;
  const { input, output } = await loopback(midi);
  const player = await midi.play(note(60, 1), output, { at: midi.now() + HOUR });
  const countIn = { output: await midi.openOutput() };
  expect(await codeOf(() => midi.record(input, { against: player, countIn }))).toBe("not-connected");
  expect(player.state).toBe("playing");
});
