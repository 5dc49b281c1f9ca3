import { describe, expect, test } from "bun:test";
import { controlChange, defineMessageType, limits, noteOn, openEngine, PacketList } from "../../src";
import { blockUntil, codeOf, collect, failure, hex, loopback, sysexOf, until, useEngine } from "./support";

const context = useEngine();
const HOUR = 3_600_000;

describe("sending", () => {
  test("takes a message, a list of them, or bytes, and drain waits until listeners have them", async () => {
    const { output, heard } = await loopback(context.midi);
    output.send(noteOn({ channel: 1, note: 60, velocity: 100 }));
    output.send([controlChange({ channel: 0, controller: 7, value: 1 })]);
    output.send(Uint8Array.of(0xc0, 5, 0xf0, 1, 0xf7, 0xf8));
    await output.drain();
    expect(heard).toEqual(["913c64", "b00701", "c005", "f001f7", "f8"]);
    expect(context.midi.stats()).toMatchObject({ written: 5, received: 5, undelivered: 0, dropped: 0 });
  });

  test("a timed message is never early, and past times mean now, in order", async () => {
    const { midi } = context;
    const { input, output, heard } = await loopback(midi);
    const times = [];
    input.on("message", ({ time }) => times.push(time));
    output.send([0xc0, 1], { at: midi.now() - 10 });
    output.send([0xc0, 2], { at: -500 });
    const at = midi.now() + 200;
    output.send([0xc0, 3], { at });
    await output.drain();
    expect(heard).toEqual(["c001", "c002", "c003"]);
    expect(times[2]).toBeGreaterThanOrEqual(at);
  });

  test("a signal withdraws its messages from any tick, and drain does not wait for them", async () => {
    const { midi } = context;
    const { output, heard } = await loopback(midi);
    const abort = new AbortController();
    output.send([0x90, 60, 100]);
    output.send([0x80, 60, 0], { at: midi.now() + HOUR, signal: abort.signal });
    await until(() => heard.length === 1);
    output.send([0xc0, 1], { at: midi.now() + HOUR, signal: abort.signal });
    const drained = output.drain();
    abort.abort();
    output.send([0xc0, 2], { signal: abort.signal });
    await drained;
    expect(heard).toEqual(["903c64", "803c00"]);
  });

  test("drain waits only for what was queued before it", async () => {
    const { output, heard } = await loopback(context.midi);
    output.send([0xc0, 1]);
    const drained = output.drain();
    output.send([0xc0, 2], { at: context.midi.now() + HOUR });
    await drained;
    expect(heard).toEqual(["c001"]);
  });

  test("clear withdraws one output's queue and releases its notes", async () => {
    const { midi } = context;
    const { output, heard } = await loopback(midi);
    const other = await midi.openOutput("Loopback");
    output.send([0x90, 60, 100]);
    output.send([0x90, 61, 100], { at: midi.now() + HOUR });
    other.send([0x90, 62, 100]);
    output.clear();
    output.send([0xc0, 1]);
    await output.drain();
    expect(heard).toEqual(["903c64", "903e64", "803c00", "c001"]);
  });

  test("a packet list is sent by its times, and a SysEx may span lists", async () => {
    const { midi } = context;
    const { output, heard } = await loopback(midi);
    const [first, second] = [new PacketList(), new PacketList({ continuesSysex: true })];
    first.add(0, [0xc0, 1, 0xc0, 2]);
    first.add(0, [0xf0, 1]);
    second.add(0, [2, 0xf7]);
    second.add(midi.now() + HOUR, [0xc0, 3]);
    output.send(first);
    output.send(second);
    await until(() => midi.stats().queued.scheduler === 1 && heard.length === 3);
    expect(heard).toEqual(["c001", "c002", "f00102f7"]);
  });

  test("panic ends known notes, then silences all sixteen channels", async () => {
    const { output, heard } = await loopback(context.midi);
    output.send([0x95, 60, 100]);
    context.midi.panic();
    await until(() => heard.length === 66);
    expect(heard.slice(1, 6)).toEqual(["853c00", "b04000", "b04200", "b07800", "b07b00"]);
    expect(heard.at(-1)).toBe("bf7b00");
  });

  test("bad input is refused whole, with its own code", async () => {
    const { midi } = context;
    const { output, heard } = await loopback(midi);
    const unconnected = await midi.openOutput();
    expect(await codeOf(() => output.send([0xc0, 1, 0x90, 60]))).toBe("invalid-message");
    expect(await codeOf(() => output.send([0xc0, 1], { at: Number.NaN }))).toBe("invalid-argument");
    expect(await codeOf(() => output.send([0xc0, 1], 500))).toBe("invalid-argument");
    expect(await codeOf(() => output.send(sysexOf(limits.sysexBytes + 1)))).toBe("limit-exceeded");
    expect(await codeOf(() => output.sendSysex([0xc0, 1]))).toBe("invalid-message");
    expect(await codeOf(() => unconnected.send([0xc0, 1]))).toBe("not-connected");
    expect(await codeOf(() => openEngine({ backend: "alsa" }))).toBe("invalid-argument");
    await output.drain();
    expect(heard).toEqual([]);
  });

  test("past the queue's limit a send is refused, and clearing makes room", async () => {
    const output = await context.midi.openOutput("Loopback");
    const dump = sysexOf(limits.sysexBytes);
    const later = { at: context.midi.now() + HOUR };
    for (let count = 0; count < 8; count++) output.send(dump, later);
    expect(await codeOf(() => output.send([0xf8]))).toBe("queue-full");
    output.clear();
    await output.drain();
    output.send([0xf8]);
    await output.drain();
    expect(context.midi.stats().written).toBe(1);
  });

  test("a million sends in one synchronous loop all arrive, in order", async () => {
    const input = await context.midi.openInput("Loopback");
    const output = await context.midi.openOutput("Loopback");
    let inOrder = 0;
    input.on("message", ({ bytes }) => {
      if (bytes[1] + bytes[2] * 128 === inOrder % 16384) inOrder++;
    });
    for (let index = 0; index < 1e6; index++) output.send([0xe0, index & 127, (index >> 7) & 127]);
    await output.drain();
    expect([inOrder, context.midi.stats().received]).toEqual([1e6, 1e6]);
  });
});

describe("sendSysex", () => {
  test("delivers a megabyte whole, and a bank of messages in order with rising progress", async () => {
    const { output, heard } = await loopback(context.midi);
    await output.sendSysex(sysexOf(1_000_000));
    expect(heard.splice(0)).toEqual([hex(sysexOf(1_000_000))]);
    const progress = [];
    await output.sendSysex([...sysexOf(300), ...sysexOf(5)], {
      bytesPerSecond: 3125,
      onProgress: (step) => progress.push(step),
    });
    expect(heard).toEqual([hex(sysexOf(300)), hex(sysexOf(5))]);
    expect(progress.length).toBeGreaterThan(2);
    expect(progress).toEqual(progress.toSorted((a, b) => a.sentBytes - b.sentBytes));
    expect(progress.at(-1)).toEqual({ sentBytes: 305, totalBytes: 305 });
  });

  test.each([
    ["aborted", (abort) => abort.abort()],
    ["aborted", (_, output) => output.clear()],
    ["closed", (_, output) => output.close()],
  ])("when interrupted it ends in F7 and rejects as %s", async (code, interrupt) => {
    const { output, heard } = await loopback(context.midi);
    const abort = new AbortController();
    const options = { signal: abort.signal, bytesPerSecond: 1000, onProgress: () => interrupt(abort, output) };
    expect(await codeOf(() => output.sendSysex(sysexOf(100_000), options))).toBe(code);
    expect(heard).toEqual([expect.stringMatching(/^f00102([0-7].)+f7$/)]);
    expect(heard[0].length).toBeLessThan(200_000);
  });

  test("the destination's speed applies from the next send, and two outputs never mix their SysEx", async () => {
    const { midi } = context;
    const { output, heard } = await loopback(midi);
    const other = await midi.openOutput("Loopback");
    midi.destinations[0].setProperty("maxSysexBytesPerSecond", 3200);
    const start = midi.now();
    const first = output.sendSysex(sysexOf(352));
    other.send([0x90, 60, 100]);
    await Promise.all([first, other.sendSysex(sysexOf(40))]);
    expect(midi.now() - start).toBeGreaterThan(100);
    expect(heard).toEqual([hex(sysexOf(352)), "903c64", hex(sysexOf(40))]);
  });
});

describe("receiving", () => {
  test("times are those of arrival, however late the main thread reads", async () => {
    const { midi } = context;
    const { input, output } = await loopback(midi);
    const reader = input[Symbol.asyncIterator]();
    const sentAt = midi.now();
    output.send([0xf8]);
    blockUntil(() => midi.stats().received === 1);
    const arrivedBy = midi.now();
    Bun.sleepSync(100);
    const { time } = (await reader.next()).value;
    // The slack is for the offset between the threads' clocks.
    expect(time).toBeGreaterThan(sentAt - 5);
    expect(time).toBeLessThan(arrivedBy + 5);
  });

  test("an input tells its sources apart, and can leave one", async () => {
    const { midi } = context;
    const [keys, pads] = [await midi.createSource("Keys"), await midi.createSource("Pads")];
    const input = await midi.openInput("keys", { context: 1 });
    await input.connect(pads.endpoint, { context: 2 });
    const seen = [];
    input.on("message", ({ source, context, message }) => seen.push([source.name, context, message.type]));
    keys.send([0xfa]);
    pads.send([0xfc]);
    await pads.drain();
    await input.disconnect("Keys");
    keys.send([0xfb]);
    await keys.drain();
    expect(seen).toEqual([
      ["Keys", 1, "start"],
      ["Pads", 2, "stop"],
    ]);
    expect(input.sources).toEqual([pads.endpoint]);
    expect(await codeOf(() => input.disconnect(keys.endpoint))).toBe("not-connected");
  });

  test("an output reaches all of its destinations or one, and releases its notes on one that it leaves", async () => {
    const { midi } = context;
    const synths = [await midi.createDestination("A"), await midi.createDestination("B")];
    const heard = synths.map(collect);
    const output = await midi.openOutput("A");
    await output.connect("B");
    await output.connect("B");
    output.send([0x90, 60, 100]);
    output.send([0xc0, 1], { to: "B" });
    await output.disconnect("A");
    output.send([0xc0, 2]);
    await output.drain();
    expect(heard).toEqual([
      ["903c64", "803c00"],
      ["903c64", "c001", "c002"],
    ]);
  });

  test("a for await loop gets a large burst whole, and ends when the input closes", async () => {
    const { midi } = context;
    const [input, output] = [await midi.openInput("Loopback"), await midi.openOutput("Loopback")];
    for (let count = 0; count < 200_000; count++) output.send([0xf8]);
    output.drain().then(() => input.close());
    let count = 0;
    for await (const _ of input) count++;
    expect(count).toBe(200_000);
  });

  test("a reader that never reads keeps only the newest, and its drops are counted and reported", async () => {
    const { midi, errors } = context;
    const [input, output] = [await midi.openInput("Loopback"), await midi.openOutput("Loopback")];
    const reader = input[Symbol.asyncIterator]();
    for (let index = 0; index < limits.unreadMessages + 10; index++) output.send([0xc0, index & 127]);
    await output.drain();
    expect(midi.stats().dropped).toBe(10);
    expect((await reader.next()).value.message.program).toBe(10);
    expect(errors.splice(0).map(({ code }) => code)).toEqual(["input-dropped"]);
  });

  test("a main thread that never reads costs bounded memory, and its drops are counted", async () => {
    const { midi, errors } = context;
    const [input, output] = [await midi.openInput("Loopback"), await midi.openOutput("Loopback")];
    let heard = 0;
    input.on("message", () => heard++);
    const dump = sysexOf(1_000_000);
    for (let count = 1; count <= 80; count++) {
      output.send(dump);
      blockUntil(() => midi.stats().received === count);
    }
    await output.drain();
    // Two million slots hold 64 of them, and the ring part of another.
    expect(heard).toBeWithin(64, 68);
    expect(heard + midi.stats().dropped).toBe(80);
    expect(errors.splice(0)[0].code).toBe("input-dropped");
  });

  test("a listener that throws or rejects disturbs no other", async () => {
    const input = await context.midi.openInput("Loopback");
    input.on("message", () => {
      throw new Error("one");
    });
    input.on("message", () => Promise.reject(new Error("two")));
    const heard = collect(input);
    const output = await context.midi.openOutput("Loopback");
    output.send([0xf8]);
    await output.drain();
    expect(heard).toEqual(["f8"]);
    expect(context.errors.splice(0).map(({ code, cause }) => [code, cause.message])).toEqual([
      ["listener-failed", "one"],
      ["listener-failed", "two"],
    ]);
  });

  test("an app's own message type arrives decoded", async () => {
    const { input, output } = await loopback(context.midi);
    const patch = defineMessageType({
      name: "patch",
      decode: (bytes) => (bytes[1] === 0x7d ? { slot: bytes[2] } : undefined),
      encode: ({ slot }) => [0xf0, 0x7d, slot, 0xf7],
    });
    const values = [];
    input.on(patch, ({ value }) => values.push(value));
    output.send([0xf0, 0x41, 1, 0xf7]);
    output.send(patch.encode({ slot: 9 }));
    await output.drain();
    expect(values).toEqual([{ slot: 9 }]);
  });

  test("a learnt control is attached to later messages, and learning can be given up", async () => {
    const { input, output } = await loopback(context.midi);
    const learning = input.learn("play");
    output.send([0x90, 40, 127, 0x80, 40, 0]);
    expect(await learning).toMatchObject({ name: "play", kind: "button" });
    await output.drain();
    const controls = [];
    input.on("message", ({ control }) => controls.push(control));
    output.send([0x90, 40, 127, 0x90, 41, 127]);
    await output.drain();
    expect(controls).toEqual([{ kind: "button", item: input.mapping.items[0], pressed: true }, undefined]);
    expect(await codeOf(() => input.learn("stop", { signal: AbortSignal.timeout(1) }))).toBe("aborted");
  });

  test("an NRPN knob that was selected earlier is learnt, and gives all 14 bits", async () => {
    const [input, output] = [await context.midi.openInput("Loopback"), await context.midi.openOutput("Loopback")];
    output.send([0xb0, 99, 1, 0xb0, 98, 2]);
    await output.drain();
    const learning = input.learn("decay");
    output.send([0xb0, 6, 10, 0xb0, 38, 1, 0xb0, 38, 2, 0xb0, 38, 3]);
    expect(await learning).toMatchObject({ name: "decay", kind: "knob", channel: 0, number: 6, nrpn: 130 });
    const values = [];
    input.on("message", ({ control }) => values.push(control.value));
    output.send([0xb0, 38, 4]);
    await output.drain();
    expect(values).toEqual([1284 / 16383]);
  });

  test("a connection is an input and an output to one device", async () => {
    const connection = await context.midi.openConnection("loop");
    const heard = collect(connection);
    connection.send([0x90, 60, 100]);
    await connection.close();
    expect(heard).toEqual(["903c64", "803c00"]);
    expect([connection.input.closed, connection.output.closed]).toEqual([true, true]);
  });
});

describe("closing", () => {
  test("writes what is due, releases notes, withdraws the rest, and is harmless twice", async () => {
    const { midi } = context;
    const { output, heard } = await loopback(midi);
    const untracked = await midi.openOutput("Loopback", { releaseNotes: false });
    untracked.send([0x91, 1, 1]);
    output.send([0xb0, 64, 127, 0x90, 60, 100]);
    output.send([0x90, 61, 100], { at: midi.now() + HOUR });
    await Promise.all([midi.close(), midi.close()]);
    await midi.close();
    expect(heard).toEqual(["910101", "b0407f", "903c64", "803c00", "b04000"]);
    expect(await codeOf(() => output.send([0xf8]))).toBe("closed");
    expect(await codeOf(() => midi.openInput())).toBe("closed");
  });

  test("rejects a port that was still opening", async () => {
    const opening = failure(() => context.midi.openOutput("Loopback"));
    await context.midi.close();
    expect((await opening).code).toBe("closed");
  });

  test("a client takes its own ports and endpoints with it, and no others", async () => {
    const { midi } = context;
    const { output, heard } = await loopback(midi);
    const client = midi.createClient("Plug-in");
    const [own, source] = [await client.openOutput("Loopback"), await client.createSource("Keys")];
    own.send([0x90, 60, 100]);
    await client.close();
    output.send([0xf8]);
    await output.drain();
    expect(heard).toEqual(["903c64", "803c00", "f8"]);
    expect([own.closed, source.closed, midi.sources.map(({ name }) => name)]).toEqual([true, true, ["Loopback"]]);
    expect(await codeOf(() => client.openInput())).toBe("closed");
    expect(await codeOf(() => midi.openInput(source.endpoint))).toBe("closed");
  });
});
