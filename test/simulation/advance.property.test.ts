import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { fuzzing, NO_TIME_LIMIT } from "../support/fuzzing";
import { World } from "./world";

const LIVE = 127;
/** The threads take a message for now a little sooner or later. */
const SLACK_MS = 2;

const ms = fc.nat(60);
const actions = fc.array(
  fc.record({
    type: fc.constantFrom("queue", "queue", "finger", "finger", "abort", "clear", "advance"),
    afterMs: fc.nat(25),
    aheadMs: ms,
    lengthMs: ms,
  }),
  { maxLength: 16, size: "max" },
);

test(
  "for a receiver that gets its messages early, no note is stuck, and a finger's note lasts as long as it was held",
  async () => {
    let checked = 0;
    const property = fc.asyncProperty(actions, fc.noShrink(fc.nat()), async (steps, seed) => {
      await using world = await World.open({ seed });
      const { midi } = world;
      const early = await world.until(midi.createDestination("Early", { properties: { advanceScheduleTimeMs: 40 } }));
      const [song, live] = await world.until(Promise.all([0, 1].map(() => midi.openOutput(early.endpoint))));
      const told = [];
      early.on("message", ({ message, time }) => told.push({ ...message, time }));
      /** The times at which the finger went down and up, in turn. */
      const moves = [];
      const finger = () => live.send(moves.push(world.time) % 2 === 1 ? [0x90, 60, LIVE] : [0x80, 60, 0]);
      let phrase = new AbortController();
      for (const { type, afterMs, aheadMs, lengthMs } of steps) {
        await world.run(afterMs);
        if (type === "finger") finger();
        if (type === "clear") song.clear();
        if (type === "advance") early.endpoint.setProperty("advanceScheduleTimeMs", aheadMs);
        if (type === "abort") phrase.abort();
        if (type === "abort") phrase = new AbortController();
        if (type !== "queue") continue;
        song.send([0x90, 60, 1], { at: world.time + aheadMs, signal: phrase.signal });
        song.send([0x80, 60, 1], { at: world.time + aheadMs + lengthMs, signal: phrase.signal });
      }
      if (moves.length % 2 === 1) finger();
      await world.run(300);

      const played = told.toSorted((a, b) => a.time - b.time);
      expect(played.at(-1)?.type).not.toBe("noteOn");
      const presses = played.flatMap(({ velocity }, index) => (velocity === LIVE ? [index] : []));
      expect(presses.length).toBe(moves.length / 2);
      for (const [count, index] of presses.entries()) {
        const end = played.slice(index).find(({ type }) => type === "noteOff");
        expect(end.time - played[index].time).toBeGreaterThan(moves[2 * count + 1] - moves[2 * count] - SLACK_MS);
        checked++;
      }
    });
    const options = fuzzing(150);
    await fc.assert(property, options);
    expect(checked).toBeGreaterThan(options.numRuns / 2);
  },
  NO_TIME_LIMIT,
);
