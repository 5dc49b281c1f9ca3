import { expect, test } from "bun:test";
import { type ClockView, MusicalClock } from "../../src/time";
import { expectError } from "../message/support";

function synced(...points: [beat: number, time: number, bpm: number][]) {
  const clock = new MusicalClock();
  for (const [beat, time, bpm] of points) clock.sync({ beat, time, bpm });
  return clock;
}

const answers = (c: ClockView) => [c.bpm, c.beatAt(2000), c.timeAt(4), c.durationMs(3), c.bpmAtTime(1), c.bpmAtBeat(1)];

test("a clock gives 0 until it is synced, and again once unsynced", () => {
  const clock = synced();
  expect([clock.ready, ...answers(clock)]).toEqual([false, 0, 0, 0, 0, 0, 0]);
  clock.sync({ beat: 0, time: 1000, bpm: 120 });
  expect([clock.ready, ...answers(clock)]).toEqual([true, 120, 2, 3000, 1500, 120, 120]);
  clock.unsync();
  expect([clock.ready, ...answers(clock)]).toEqual([false, 0, 0, 0, 0, 0, 0]);
});

test("what lies before a tempo change keeps the old tempo", () => {
  const clock = synced([0, 0, 120], [4, 2000, 60]);
  expect([clock.beatAt(1500), clock.timeAt(3), clock.bpmAtTime(1999), clock.bpmAtBeat(3.9)]).toEqual([
    3, 1500, 120, 120,
  ]);
  expect([clock.beatAt(3000), clock.timeAt(5), clock.bpmAtTime(2000), clock.bpmAtBeat(4)]).toEqual([5, 3000, 60, 60]);
});

test("a tempo that ended over a second before the latest sync is forgotten", () => {
  expect(synced([0, 0, 120], [4, 2000, 60], [4.9, 2900, 90]).bpmAtTime(0)).toBe(120);
  expect(synced([0, 0, 120], [4, 2000, 60], [5.1, 3100, 90]).bpmAtTime(0)).toBe(60);
});

test("after a jump back, a beat means its latest pass", () => {
  const clock = synced([0, 0, 120], [0, 2000, 120]);
  expect([clock.timeAt(1), clock.beatAt(1500)]).toEqual([2500, 3]);
});

test("a sync replaces those for later times", () => {
  expect(synced([0, 0, 120], [1, 500, 60], [0.5, 250, 240]).bpmAtTime(600)).toBe(240);
});

test("the view follows the clock and cannot set it", () => {
  const clock = synced();
  const { view } = clock;
  clock.sync({ beat: 0, time: 1000, bpm: 120 });
  expect([view.ready, ...answers(view)]).toEqual([true, 120, 2, 3000, 1500, 120, 120]);
  expect("sync" in view || "unsync" in view).toBe(false);
});

test("a tempo is above 0, and a time is finite", () => {
  expectError(() => synced([0, 0, 0]), "invalid-argument", "bpm must be above 0");
  expectError(() => synced([0, 0, 120]).beatAt(Number.NaN), "invalid-argument", "time must be a finite number");
});
