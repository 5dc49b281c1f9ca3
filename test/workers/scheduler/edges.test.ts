import { beforeEach, describe, expect, test } from "bun:test";
import { SequenceBuilder } from "../../../src";
import { Rig } from "../rig";

let rig: Rig;
let port: ReturnType<Rig["port"]>;
beforeEach(() => {
  rig = new Rig();
  port = rig.port();
});

/** At 120 BPM a beat is 500 ms. Notes are [beat, beats, note]; players start at time 100. */
const song = (...notes) =>
  notes.reduce(
    (builder, [beat, durationBeats, note]) =>
      builder.addNote({ beat, durationBeats, note, velocity: 1, releaseVelocity: 1 }),
    new SequenceBuilder(),
  );
const commandAt = (time, job, type, fields = {}) => {
  rig.runUntil(time);
  return job.command(type, fields);
};
const rest = (from = port) => {
  rig.runUntil(20_000);
  return from.take().filter((line) => !line.endsWith(" f8"));
};

describe("a player whose last message is handed over but not written", () => {
  test("stops at once, and still sends Stop", () => {
    const player = rig.play(song([0, 1, 60]).build(), { clockRoutes: [0] });
    commandAt(595, player, "stop");
    expect(rest()).toEqual(["100 fa", "100 903c01", "595 803c00", "595 fc"]);
    expect(rig.delivered.filter(({ ticket }) => ticket === player.ended().ticket)).toHaveLength(1);
  });

  test("lets go of a destination that is disconnected", () => {
    const player = rig.play(song([0, 1, 60]).build());
    commandAt(595, player, "retarget", { route: 0, targets: [] });
    expect(rest()).toEqual(["100 903c01", "595 803c00"]);
  });

  test("settles a pause no sooner than its end, which keeps the process alive until then", () => {
    const player = rig.play(song([0, 1, 60]).build());
    const ticket = commandAt(595, player, "pause");
    rest();
    expect([rig.settled(ticket).time, player.ended().time]).toEqual([600, 600]);
  });
});

test("stop acts at once on an output with a negative latency, also after the end was handed over", () => {
  const player = rig.play(song([0, 1, 60]).build(), { leads: { 1: -400 }, clockRoutes: [0] });
  commandAt(700, player, "stop");
  expect(rest()).toEqual(["500 fa", "500 903c01", "700 803c00", "700 fc"]);
});

describe("a start time just past keeps its grid", () => {
  test("when resuming", () => {
    const player = rig.play(song([0, 0.5, 60], [1, 1, 62]).build(), { paused: true });
    commandAt(1000, player, "resume", { at: 980 });
    expect(rest()).toEqual(["1000 903c01", "1230 803c01", "1480 903e01", "1980 803e01"]);
  });

  test("for a beat clock", () => {
    rig.runUntil(1000);
    rig.beatClock(125, 995);
    rig.runUntil(1040);
    expect(port.take()).toEqual(["1000 fa", "1000 f8", "1015 f8", "1035 f8"]);
  });
});

test("a sequence that takes over in the silence after the end begins then, not in the past", () => {
  const player = rig.play(song([0, 1, 60]).build(), { loop: { toMs: 2000 } });
  rig.runUntil(1500);
  player.queue(song([0, 1, 62], [1, 1, 64]).build(), "loopEnd");
  player.command("loop", { songId: 0, loop: undefined });
  expect(rest().slice(2)).toEqual(["1500 903e01", "2000 803e01", "2000 904001", "2500 804001"]);
});

test("a seek before the start shows in the position at once", () => {
  const player = rig.play(song([0, 4, 60]).build(), { at: 5000 });
  commandAt(200, player, "seek", { toMs: 700 });
  expect(player.timeline.at(200).position).toBe(700);
});

test("a destination that gets its messages early gets a seam's chase with the seam's time", () => {
  const early = rig.port(2, { advanceMs: 30 });
  const sequence = song([1, 1, 60]).addMessage([0xb0, 64, 127]).build();
  rig.play(sequence, { routes: [[2]], leads: { 2: 30 }, advances: { 2: 30 }, loop: { fromMs: 500, times: 2 } });
  rig.runUntil(1200);
  expect(early.writes.slice(2).map(({ stamp, hex }) => `${stamp} ${hex}`)).toEqual([
    "1100 803c01",
    "1100 b04000",
    "1100 b0407f",
    "1100 903c01",
  ]);
});

describe("of two overlapping notes of one pitch", () => {
  const overlap = (first, second) => {
    rig.send([0x90, 60, 1], { ticket: first });
    rig.send([0x80, 60, 1], { at: 200, ticket: first });
    rig.send([0x90, 60, 2], { at: 100, ticket: second });
    rig.send([0x80, 60, 2], { at: 300, ticket: second });
    rig.runUntil(50);
    rig.withdraw(1);
    return rest();
  };

  test("withdrawing the queued one leaves the sounding one its length", () => {
    expect(overlap(2, 1)).toEqual(["0 903c01", "200 803c01"]);
  });

  test("withdrawing the sounding one ends it now, and leaves the queued one its length", () => {
    expect(overlap(1, 2)).toEqual(["0 903c01", "50 803c00", "100 903c02", "300 803c02"]);
  });
});

describe("while a player reads through a long sequence, another plays on", () => {
  const long = song(...Array.from({ length: 30_000 }, (_, step) => [step, 0.5, 40])).build();
  const farMs = long.durationMs - 1000;
  const startPaused = (data = {}) => rig.play(long, { routes: [[2]], paused: true, ...data });

  test.each([
    ["to start there", () => startPaused({ fromMs: farMs })],
    ["to seek", () => startPaused().command("seek", { toMs: farMs })],
    ["to loop", () => startPaused().command("loop", { songId: 0, loop: { fromMs: farMs, toMs: farMs + 9, times: 2 } })],
    ["to queue a loop", () => startPaused().queue(long, "bar", { fromMs: farMs })],
  ])("%s", (_, read) => {
    rig.play(song([0.1, 0.05, 60]).build());
    rig.runUntil(100);
    const turn = rig.scheduler.turn.bind(rig.scheduler);
    // Each stretch of the reading takes a millisecond.
    rig.scheduler.turn = () => {
      rig.time++;
      rig.dispatcher.turn();
      return turn();
    };
    read();
    rig.runUntil(200);
    expect(port.take()).toEqual(["150 903c01", "175 803c01"]);
  });
});
