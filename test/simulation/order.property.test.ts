import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { fuzzing, NO_TIME_LIMIT } from "../support/fuzzing";
import { World } from "./world";

const STEP_MS = 10;
const STEPS = Array.from({ length: 12 }, (_, step) => step);
/** A beginning and an end. */
const HALVES = [
  ["903c01", "803c00"],
  ["903c01", "903c00"],
  ["b0407f", "b04000"],
];

const phrases = fc.record({
  halves: fc.constantFrom(...HALVES),
  order: fc.shuffledSubarray(STEPS, { minLength: STEPS.length }),
  upset: fc.constantFrom("none", "abort", "clear"),
  afterStep: fc.constantFrom(...STEPS),
});

test(
  "in whatever order a phrase on one key is sent, it is heard as written, and taking it back leaves the key up",
  async () => {
    const property = fc.asyncProperty(phrases, async ({ halves, order, upset, afterStep }) => {
      await using world = await World.open();
      const output = await world.until(world.midi.openOutput("Synth A"));
      const controller = new AbortController();
      const start = world.time + 30;
      for (const step of order)
        output.send(Buffer.from(halves[step % 2], "hex"), { at: start + step * STEP_MS, signal: controller.signal });
      await world.run(30 + (afterStep + 0.5) * STEP_MS);
      if (upset === "abort") controller.abort();
      if (upset === "clear") output.clear();
      await world.until(output.drain());

      const heard = world.studio.take("Synth A").map(([, hex]) => hex);
      const onKey = heard.filter((hex) => [...halves, "803c00"].includes(hex));
      if (upset === "none") expect(heard).toEqual(STEPS.map((step) => halves[step % 2]));
      expect(onKey.at(-1)).not.toBe(halves[0]);
      expect(onKey.filter((hex, index) => hex === halves[0] && hex === onKey[index + 1])).toEqual([]);
    });
    await fc.assert(property, fuzzing(200));
  },
  NO_TIME_LIMIT,
);
