// Whatever is played over a loop, and on whatever grid, the take can be looped and each note sounds as it did.
import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { type Sequence, SequenceBuilder } from "../../src/sequence";
import { fuzzing, NO_TIME_LIMIT } from "../support/fuzzing";
import { toHex } from "../support/hex";
import { recorded } from "./takes";

const LOOP_MS = 2000;
const PASSES = 4;
const ZONE = ["0 b06500", "0 b06406", "0 b0060f"];

const note = fc.record({
  restMs: fc.oneof(fc.integer({ min: 3, max: 60 }), fc.integer({ min: 3, max: 900 })),
  lengthMs: fc.integer({ min: 2, max: 700 }),
  key: fc.integer({ min: 60, max: 63 }),
});
const session = fc.record({
  fingers: fc.array(fc.array(note, { maxLength: 8 }), { minLength: 1, maxLength: 3 }),
  pedalMs: fc.array(fc.nat(PASSES * LOOP_MS - 1), { maxLength: 4 }),
  quantizeBeats: fc.constantFrom(undefined, 0.25, 1 / 3, 1, 1.5),
  fromMs: fc.constantFrom(0, 1000),
});

/** Each finger has an MPE channel. A note has a velocity of its own, starts on a bend of that value, and slides to 127. */
function performance({ fingers, pedalMs }) {
  const notes = [];
  const events = pedalMs.toSorted((a, b) => a - b).map((ms, at) => [ms, 0xb0, 64, at % 2 ? 0 : 127]);
  for (const [finger, own] of fingers.entries()) {
    let ms = 0;
    for (const { restMs, lengthMs, key } of own) {
      ms += restMs;
      if (ms + lengthMs >= PASSES * LOOP_MS) break;
      const [channel, id] = [finger + 1, notes.length + 1];
      notes.push({ id, ms, channel });
      events.push([ms - 1, 0xe0 + channel, 0, id], [ms, 0x90 + channel, key, id]);
      events.push([ms + lengthMs / 2, 0xe0 + channel, 0, 127], [ms + lengthMs, 0x80 + channel, key, 0]);
      ms += lengthMs;
    }
  }
  const played = events.sort((a, b) => a[0] - b[0]).map(([ms, ...bytes]) => `${ms} ${toHex(bytes)}`);
  return { notes, played: [...ZONE, ...played] };
}

/** What a synth makes of the take: each note's start and first bend, by its velocity, and what is down at the end. */
function listenTo(take: Sequence) {
  const bends = [];
  const starts = new Map();
  const down = new Set();
  for (const { ms, bytes, meta } of take.events()) {
    const [kind, channel, key] = [meta ? 0 : bytes[0] >> 4, bytes[0] & 15, `${bytes[0] & 15} ${bytes[1]}`];
    if (kind === 0xe) bends[channel] = bytes[2];
    if (kind === 9) starts.set(bytes[2], { ms, channel, bend: bends[channel], isRestruck: down.has(key) });
    if (kind === 9 || (kind === 0xb && bytes[1] === 64 && bytes[2] > 0)) down.add(key);
    else if (kind === 8 || kind === 0xb) down.delete(key);
  }
  return { starts, down };
}

test(
  "a take over a loop",
  () => {
    const holds = ({ quantizeBeats, fromMs, ...playing }) => {
      const { notes, played } = performance(playing);
      const toMs = fromMs + LOOP_MS;
      const take = recorded(played, {
        loop: { fromMs, toMs, times: Infinity },
        jumps: Array.from({ length: PASSES }, (_, pass) => [pass * LOOP_MS, fromMs]),
        endTime: PASSES * LOOP_MS - 0.5,
        quantizeBeats,
      });
      const { starts, down } = listenTo(take);
      expect([take.durationMs, [...down]]).toEqual([toMs, []]);
      expect(new SequenceBuilder(take).setLength(toMs / 500).build().eventCount).toBe(take.eventCount);

      const reachMs = quantizeBeats ? quantizeBeats * 250 + 1 : 63;
      const isNear = (start, ms) =>
        [0, LOOP_MS].some((lap) => Math.abs(start.ms - fromMs + lap - (ms % LOOP_MS)) <= reachMs);
      for (const { id, ms, channel } of notes) {
        // Two notes that land on one key at one moment become one.
        const start =
          starts.get(id) ?? [...starts.values()].find((other) => other.channel === channel && isNear(other, ms));
        expect([id, isNear(start, ms), start.ms >= fromMs && start.ms < toMs]).toEqual([id, true, true]);
      }
      for (const [id, { ms, channel, bend, isRestruck }] of starts) {
        const isAlone =
          [...starts.values()].filter((other) => other.ms === ms && other.channel === channel).length === 1;
        expect([isAlone ? bend : id, isRestruck]).toEqual([id, false]);
      }
    };
    fc.assert(fc.property(session, holds), fuzzing(300));
  },
  NO_TIME_LIMIT,
);
