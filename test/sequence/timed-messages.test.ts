import { expect, test } from "bun:test";
import { SequenceBuilder, timedMessages } from "../../src/sequence";
import { MusicalClock } from "../../src/time/musical-clock";
import { failure } from "./files";

const song = new SequenceBuilder()
  .addNote({ beat: 2, durationBeats: 3, note: 60, channel: 1, velocity: 90, releaseVelocity: 10 })
  .build();
const [note] = song.notes();
const clock = new MusicalClock();
clock.sync({ beat: 0, time: 1000, bpm: 60 });

test("a note becomes a note-on and a note-off at the clock's times", () => {
  expect(timedMessages(note!, clock.view)).toEqual([
    { at: 3000, message: { type: "noteOn", channel: 1, note: 60, velocity: 90 } },
    { at: 6000, message: { type: "noteOff", channel: 1, note: 60, velocity: 10 } },
  ]);
});

test("an event becomes its message, and a meta event nothing", () => {
  expect(timedMessages(song.eventAt(1), clock)).toEqual([{ at: 6000, message: song.eventAt(1).message! }]);
  expect(timedMessages(song.eventAt(2), clock)).toEqual([]);
});

test("with no clock a note starts now and lasts as at 120 BPM", () => {
  const before = performance.now();
  const [on, off] = timedMessages(note!);
  expect(on!.at).toBeGreaterThanOrEqual(before);
  expect(on!.at).toBeLessThanOrEqual(performance.now());
  expect(off!.at - on!.at).toBeCloseTo(1500, 6);
});

test("a clock that is not ready is refused", () => {
  expect(() => timedMessages(note!, new MusicalClock())).toThrow(failure("invalid-argument", "not ready"));
});
