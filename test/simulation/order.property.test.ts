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
  upset: fc.constantFrom("none", "abort", "clear", "panic", "replug"),
  afterStep: fc.constantFrom(...STEPS),
});

test(
  "in whatever order a phrase on one key is sent, it is heard as written, and no upset leaves the key down",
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
      if (upset === "panic") output.panic();
      if (upset === "replug")
        for (const plugged of [false, true]) await world.until(world.setPlugged("Synth A", plugged));
      await world.until(output.drain());

      const heard = world.studio.take("Synth A").map(([, hex]) => hex);
      const onKey = heard.filter((hex) => [...halves, "803c00"].includes(hex));
      if (upset === "none") expect(heard).toEqual(STEPS.map((step) => halves[step % 2]));
      expect(onKey.at(-1)).not.toBe(halves[0]);
      // After those two, a note that was given a later note's end may run into the next.
      if (upset === "panic" || upset === "replug") return;
      expect(onKey.filter((hex, index) => hex === halves[0] && hex === onKey[index + 1])).toEqual([]);
    });
    await fc.assert(property, fuzzing(200));
  },
  NO_TIME_LIMIT,
);
