import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { fuzzing, NO_TIME_LIMIT } from "../support/fuzzing";
import { runScenario, scenarios } from "./scenario";

test(
  "whatever senders do to each other, no note is stuck, cut, lost, doubled or reordered",
  async () => {
    const options = fuzzing(400);
    let heard = 0;
    const property = fc.asyncProperty(scenarios, async (scenario) => {
      heard += await runScenario(scenario);
    });
    await fc.assert(property, options);
    expect(heard).toBeGreaterThan(5 * options.numRuns);
  },
  NO_TIME_LIMIT,
);
