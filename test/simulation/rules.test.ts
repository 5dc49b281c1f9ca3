// The core's rules one by one, through the public API on the simulated clock.
import { describe, expect, test } from "bun:test";
import { limits, PacketList, SequenceBuilder } from "../../src";
import { at, heard, open, play, runTo, start, useWorld, world } from "./stage";

useWorld();

const sysex = (length) => Uint8Array.of(0xf0, ...Array(length - 2).fill(1), 0xf7);

// It waits in the scheduler, in the MIDI worker, and not at all.
describe.each([60, 5, 1])("an abort %d ms ahead", (aheadMs) => {
  test("takes a note's end along, which would have cut another sender's", async () => {
    const [one, other] = await open("A", "A");
    const controller = new AbortController();
    other.send([0x90, 60, 1]);
    other.send([0x80, 60, 1], at(300));
    one.send([0x90, 60, 2], at(100, { signal: controller.signal }));
    one.send([0x80, 60, 2], at(200));
    await runTo(100 - aheadMs);
    controller.abort();
    await runTo(400);
    expect(heard()).toEqual(["0 903c01", "300 803c01"]);
  });

  test("leaves down a pedal that an earlier phrase is holding", async () => {
    const [output] = await open("A");
    const controller = new AbortController();
    output.send([0xb0, 64, 127]);
    output.send([0xb0, 64, 0], at(90));
    output.send([0xb0, 64, 100], at(100, { signal: controller.signal }));
    output.send([0xb0, 64, 0], at(101, { signal: controller.signal }));
    await runTo(90 - aheadMs);
    controller.abort();
    await runTo(400);
    expect(heard()).toEqual(["0 b0407f", "90 b04000"]);
  });

  test("takes both halves of a note whose end was sent first", async () => {
    const [one, other] = await open("A", "A");
    const controller = new AbortController();
    other.send([0x90, 60, 1]);
    await runTo(99 - aheadMs);
    one.send([0x80, 60, 2], at(103, { signal: controller.signal }));
    one.send([0x90, 60, 2], at(100, { signal: controller.signal }));
    controller.abort();
    await runTo(400);
    expect(heard()).toEqual(["0 903c01"]);
  });
});

describe("an end whose note is over", () => {
  test("writes nothing after a panic, so it cannot cut a later note", async () => {
    const [output] = await open("A");
    output.send([0x90, 60, 1]);
    output.send([0x80, 60, 1], at(200));
    await runTo(50);
    output.panic();
    await runTo(100);
    heard();
    output.send([0x90, 60, 2]);
    output.send([0x80, 60, 2], at(300));
    await runTo(400);
    expect(heard()).toEqual(["100 903c02", "300 803c02"]);
  });

  test("is not a lone note-off, which goes out as given", async () => {
    const [output] = await open("A");
    output.send([0x80, 60, 7]);
    output.send([0x90, 61, 0], at(50));
    await runTo(100);
    expect(heard()).toEqual(["0 803c07", "50 903d00"]);
  });
});

test.each([100, -100])("a change of latency to %d ms keeps a note's end after its beginning", async (latencyMs) => {
  const [output] = await open("A");
  output.send([0x90, 60, 1], at(200));
  output.latencyMs = latencyMs;
  output.send([0x80, 60, 1], at(250));
  await runTo(400);
  expect(heard()).toEqual([`${200 - latencyMs} 903c01`, `${250 - latencyMs} 803c01`]);
});

describe("a player", () => {
  test("does not press the pedal of a muted track when it seeks", async () => {
    const [output] = await open("A");
    const song = new SequenceBuilder()
      .addMessage([0xb0, 64, 127], { track: 1 })
      .addNote({ beat: 4, durationBeats: 1, note: 60 });
    const player = await play(song, output, { mute: [1] });
    await world.until(player.seek(1000));
    await runTo(200);
    expect(heard().filter((line) => line.endsWith("b0407f"))).toEqual([]);
    await world.until(player.mute(1, false));
    expect(heard()).toEqual(["200 b0407f"]);
  });

  test("keeps its notes when its clock's output to the same synth closes", async () => {
    const [output, clock] = await open("A", "A");
    await play(new SequenceBuilder().addNote({ durationBeats: 1, note: 60 }), output, { sendClock: clock });
    await runTo(200);
    await world.until(clock.close());
    await runTo(600);
    expect(heard().filter((line) => line.includes("03c"))).toEqual(["20 903c64", "520 803c40"]);
  });

  test("plays on through the abort of another sender's long queue, and no stall is reported", async () => {
    const [output, other] = await open("A", "B");
    const controller = new AbortController();
    for (let count = 0; count < 200_000; count++) other.send([0xb0, 1, 1], at(1e6, { signal: controller.signal }));
    await world.run(200);
    await open();
    await play(new SequenceBuilder().addNote({ beat: 0.06, durationBeats: 0.02, note: 60 }), output);
    await runTo(30);
    controller.abort();
    await runTo(100);
    expect([heard(), world.errors]).toEqual([["50 903c64", "60 803c40"], []]);
  });

  test("finds its place after a stall, however long the song takes to read", async () => {
    const [output] = await open("A");
    const song = new SequenceBuilder();
    for (let step = 0; step < 100_000; step++) song.addNote({ beat: step / 10, durationBeats: 0.05, note: 60 });
    await play(song, output, at(100));
    await runTo(200);
    // Each turn now takes a tenth of `stallMs`.
    const { task } = world.threads.scheduler;
    const turn = task.turn.bind(task);
    task.turn = () => {
      world.time += 10;
      return turn();
    };
    world.time += 4_900_000;
    await world.run(20_000);
    expect(heard().length).toBeGreaterThan(100);
    expect(world.errors.map(({ code }) => code)).toEqual(["stalled"]);
  });
});

describe("a dump", () => {
  test("of megabytes holds up nothing that is sent after it to another synth", async () => {
    const [slow, other] = await open("A", "B");
    slow.send(new Uint8Array(4 << 20).fill(0xf0, 0, 1).fill(0xf7, -1));
    other.send([0x90, 60, 1]);
    world.threads.main.blockedUntil = start + 100;
    await runTo(2);
    expect(heard("B")).toEqual(["0 903c01"]);
    slow.clear();
  });

  test.each(["clear", "disconnect"])("goes on to one synth when %s takes it from another", async (call) => {
    const [output] = await open("A");
    await world.until(output.connect("Synth B"));
    const transfer = output.sendSysex(sysex(320)).catch(({ code }) => code);
    await world.run(30);
    output[call]("Synth A");
    expect(await world.until(transfer)).toBe("aborted");
    const [a, b] = ["A", "B"].map((synth) =>
      world.studio
        .take(`Synth ${synth}`)
        .map(([, hex]) => hex)
        .join(""),
    );
    expect([a.length / 2, a.slice(-2), b]).toEqual([97, "f7", Buffer.from(sysex(320)).toString("hex")]);
  });

  test("of many messages lets a panic in after the one that is under way", async () => {
    const [output] = await open("A");
    const bank = output.sendSysex(
      Array(20)
        .fill([...sysex(64)])
        .flat(),
    );
    await runTo(5);
    output.panic();
    await runTo(15);
    expect(heard().slice(0, 3)).toEqual(["0 f00101", "10 010101", "10 b04000"]);
    await world.until(bank);
  });
});

test("the releases of a paced synth that goes offline hold up no other", async () => {
  const slow = await world.until(world.midi.createDestination("Slow"));
  slow.endpoint.setProperty("maxMessagesPerSecond", 1000);
  const crowded = await world.until(world.midi.openOutput(slow.endpoint));
  for (let key = 0; key < 512; key++) crowded.send([0x90 | (key >> 7), key & 127, 1]);
  await world.until(crowded.drain());
  const [other] = await open("B");
  other.send([0xb0, 1, 1], at(50));
  slow.endpoint.setProperty("offline", true);
  await runTo(60);
  expect(heard("B")).toEqual(["50 b00101"]);
});

test.each([0, 100])("drain reports a loss when it is called %d ms later, and only once", async (laterMs) => {
  const [output] = await open("A");
  await world.until(world.setPlugged("Synth A", false));
  output.send([0xc0, 5]);
  if (laterMs > 0) await world.run(laterMs);
  const outcome = () =>
    world.until(
      output.drain().then(
        () => "delivered",
        ({ code }) => code,
      ),
    );
  expect([await outcome(), await outcome()]).toEqual(["offline", "delivered"]);
});

test("clear makes room in a full queue at once", async () => {
  const [output] = await open("A");
  const dump = new Uint8Array(limits.sysexBytes).fill(0xf0, 0, 1).fill(0xf7, -1);
  const fill = () => {
    for (;;) output.send(dump, at(1e6));
  };
  expect(fill).toThrow("already queued");
  output.clear();
  output.send([0x80, 60, 0]);
  await runTo(5);
  expect(heard()).toEqual(["0 803c00"]);
});

test("a thru connection with a long delay leaves nothing that holds the process once it is closed", async () => {
  const thru = await world.until(world.midi.createThru({ from: "Keys A", to: "Synth A", delayMs: 9000 }));
  await open();
  world.arrive("Keys A", [0x90, 60, 1]);
  await runTo(10);
  await world.until(thru.close());
  expect([world.time - start < 20, world.holds]).toEqual([true, 0]);
});

describe("halves that are sent apart", () => {
  /** A note every 10 ms on one key, for longer than the short lists of unpaired halves. */
  const pass = (output, status, fromMs, options = {}) => {
    for (let step = 0; step < 100; step++) output.send([status, 60, 1], at(fromMs + 10 * step, options));
  };

  test("all note-offs first: an abort ends the note that sounds", async () => {
    const [output] = await open("A");
    const controller = new AbortController();
    pass(output, 0x80, 105, { signal: controller.signal });
    pass(output, 0x90, 100, { signal: controller.signal });
    await runTo(902);
    controller.abort();
    await runTo(1200);
    expect(heard().slice(-2)).toEqual(["900 903c01", "902 803c00"]);
  });

  test("all note-ons first: aborting them takes every note-off along", async () => {
    const [output] = await open("A");
    const controller = new AbortController();
    pass(output, 0x90, 100, { signal: controller.signal });
    pass(output, 0x80, 105);
    controller.abort();
    await runTo(1200);
    expect(heard()).toEqual([]);
  });

  test("more note-offs first than can be paired: an abort still leaves no note on", async () => {
    const [output] = await open("A");
    const controller = new AbortController();
    const { signal } = controller;
    for (let step = 0; step < 1100; step++) output.send([0x80, 60, 1], at(102 + 3 * step, { signal }));
    for (let step = 0; step < 1100; step++) output.send([0x90, 60, 1], at(100 + 3 * step, { signal }));
    await runTo(3250.5);
    controller.abort();
    await runTo(3500);
    expect(heard().at(-1)).toContain("803c");
  });

  test("all presses of a pedal first: an abort lifts it", async () => {
    const [output] = await open("A");
    const controller = new AbortController();
    for (const ms of [100, 300, 500]) output.send([0xb0, 64, 127], at(ms, { signal: controller.signal }));
    for (const ms of [200, 400, 600]) output.send([0xb0, 64, 0], at(ms, { signal: controller.signal }));
    await runTo(350);
    controller.abort();
    await runTo(700);
    expect(heard()).toEqual(["100 b0407f", "200 b04000", "300 b0407f", "350 b04000"]);
  });

  test.each([
    ["beginning", []],
    ["end", ["100 903c01", "200 803c01"]],
  ])("the end first, under another signal: aborting the %s leaves no half of the note", async (half, expected) => {
    const [output] = await open("A");
    const controllers = { beginning: new AbortController(), end: new AbortController() };
    output.send([0x80, 60, 1], at(200, { signal: controllers.end.signal }));
    output.send([0x90, 60, 1], at(100, { signal: controllers.beginning.signal }));
    await runTo(50);
    controllers[half].abort();
    await runTo(300);
    expect(heard()).toEqual(expected);
  });

  test("a pedal that a player pressed before a synth was connected is not lifted there under another's foot", async () => {
    const [output, other] = await open("A", "B");
    await play(new SequenceBuilder().addMessage([0xb0, 64, 127]).addMessage([0xb0, 64, 0], { beat: 1 }), output);
    other.send([0xb0, 64, 100]);
    await runTo(100);
    await world.until(output.connect("Synth B"));
    await runTo(600);
    expect(heard("B").map((line) => line.slice(-6))).toEqual(["b04064", "b0407f"]);
  });
});

test("aborting many notes on one key does not cut an older one", async () => {
  const [output] = await open("A");
  const controller = new AbortController();
  output.send([0x90, 60, 9]);
  output.send([0x80, 60, 9], at(300));
  for (let step = 0; step < 8; step++) {
    output.send([0x90, 60, 1], at(10 + step, { signal: controller.signal }));
    output.send([0x80, 60, 1], at(200 + step, { signal: controller.signal }));
  }
  await runTo(50);
  controller.abort();
  await runTo(400);
  expect(heard().find((line) => line.includes("803c"))).toBe("300 803c09");
});

describe("a pedal that is part of the way down", () => {
  test("is lifted when its output closes", async () => {
    const [output] = await open("A");
    output.send([0xb0, 64, 40]);
    await runTo(10);
    await world.until(output.close());
    expect(heard()).toEqual(["0 b04028", "10 b04000"]);
  });

  test("is lifted when the rest of its way up is aborted", async () => {
    const [output] = await open("A");
    const controller = new AbortController();
    for (const [step, value] of [127, 40, 0].entries())
      output.send([0xb0, 66, value], at(100 * step, { signal: controller.signal }));
    await runTo(150);
    controller.abort();
    await runTo(300);
    expect(heard()).toEqual(["0 b0427f", "100 b04228", "150 b04200"]);
  });

  test("is lifted when its keyboard is unplugged", async () => {
    await world.until(world.midi.createThru({ from: "Keys A", to: "Synth A" }));
    await open();
    world.arrive("Keys A", [0xb0, 64, 40]);
    await runTo(10);
    await world.until(world.setPlugged("Keys A", false));
    await runTo(50);
    expect(heard().map((line) => line.slice(-6))).toEqual(["b04028", "b04000"]);
  });

  test("is not left so by a value that had to wait for another sender's press", async () => {
    const [one, other] = await open("A", "A");
    one.send([0xb0, 64, 127]);
    for (const value of [127, 40, 0]) other.send([0xb0, 64, value]);
    one.send([0xb0, 121, 0], at(10));
    await runTo(50);
    expect(heard().slice(2)).toEqual(["10 b07900", "10 b04000"]);
  });

  test("is not heard from a muted track", async () => {
    const [output] = await open("A");
    const song = new SequenceBuilder();
    for (const [step, value] of [30, 127, 40, 0].entries())
      song.addMessage([0xb0, 64, value], { track: 1, beat: 0.1 * (step + 1) });
    await play(song, output, { mute: [1] });
    await runTo(300);
    expect(heard()).toEqual([]);
  });
});

describe("a reset", () => {
  test("by SysEx frees the keys that its sender held, so that they stick no one else's notes", async () => {
    const [one, other] = await open("A", "A");
    one.send([0x90, 60, 1]);
    one.send([0xf0, 0x7e, 0x7f, 9, 1, 0xf7]);
    other.send([0x90, 60, 2], at(100));
    other.send([0x80, 60, 2], at(200));
    await runTo(300);
    expect(heard().slice(2)).toEqual(["100 903c02", "200 803c02"]);
  });

  test("by another sender does not stand for a note-off, since the synth may ignore it", async () => {
    const [one, other] = await open("A", "A");
    one.send([0x90, 60, 1]);
    other.send([0xb0, 123, 0]);
    await runTo(10);
    one.clear();
    await runTo(20);
    expect(heard()).toEqual(["0 903c01", "0 b07b00", "10 803c00"]);
  });
});

describe("a SysEx in portions", () => {
  test("goes on to one synth when another is cleared", async () => {
    const [output] = await open("A");
    await world.until(output.connect("Synth B"));
    output.send(new PacketList().add(0, [0xf0, 1]));
    output.clear("Synth A");
    output.send(new PacketList({ continuesSysex: true }).add(0, [0xf7]));
    await runTo(20);
    expect(heard("B").map((line) => line.slice(-6))).toEqual(["f001f7"]);
  });

  test("that is aborted half way is never written", async () => {
    const [output] = await open("A");
    const controller = new AbortController();
    output.send(new PacketList().add(0, [0xf0, 1]), { signal: controller.signal });
    controller.abort();
    output.send(new PacketList().add(0, [0x90, 60, 1]));
    await runTo(20);
    expect(heard()).toEqual(["0 903c01"]);
  });
});

test("once it is told to halt, the MIDI worker does not sleep before it has released the notes", async () => {
  await open("A");
  const { main, midi } = world.threads;
  main.task.orderHalt();
  await world.run(10, () => midi.task.stopped);
  expect(midi.task.wakeAt).toBeLessThanOrEqual(world.time);
  // So that the world can close.
  midi.task.stopped = false;
});

describe("a synth that is disconnected", () => {
  test("from a player has its bend and half pedal put at rest, and its clock stopped", async () => {
    const [output] = await open("A");
    await world.until(output.connect("Synth B"));
    const song = new SequenceBuilder().addMessage([0xe0, 0, 0]).addMessage([0xb0, 64, 40]);
    await play(song.addNote({ durationBeats: 4, note: 60 }), output, { sendClock: output });
    await runTo(90);
    heard("A");
    heard("B");
    await world.until(output.disconnect("Synth A"));
    expect(
      heard("A")
        .map((line) => line.split(" ")[1])
        .sort(),
    ).toEqual(["803c00", "b04000", "e00040", "fc"]);
    expect(heard("B").filter((line) => !line.endsWith("f8"))).toEqual([]);
  });

  test("from a beat clock is sent Stop", async () => {
    const [output] = await open("A");
    await world.until(world.midi.sendClock(output, { bpm: 60, ...at(20) }));
    await runTo(30);
    await world.until(output.disconnect("Synth A"));
    expect(heard()).toEqual(["20 fa", "20 f8", "30 fc"]);
  });
});

test("a beat clock's Stop is written even if the port is busy just then", async () => {
  const [output] = await open("A");
  const clock = await world.until(world.midi.sendClock(output, { bpm: 120 }));
  await runTo(40);
  world.studio.isBusy = true;
  const stopped = clock.stop();
  await runTo(45);
  world.studio.isBusy = false;
  await world.until(stopped);
  expect(heard().at(-1)).toEndWith(" fc");
});
