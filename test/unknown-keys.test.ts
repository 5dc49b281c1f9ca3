import { expect, test } from "bun:test";
import { warnOfUnknownKeys } from "../src/unknown-keys";
import { warningsOf } from "./support/warnings";

const KNOWN = { at: true, signal: true, velocity: true };
const warnings = (owner, ...all) =>
  warningsOf(() => {
    for (const options of all) warnOfUnknownKeys(owner, options, KNOWN);
  });

test.each([
  [{ velocty: 1 }, 'ignores "velocty". Did you mean "velocity"?'],
  [{ vel: 1 }, 'ignores "vel". Did you mean "velocity"?'],
  [{ tyme: 1 }, 'ignores "tyme". Did you mean "at"?'],
  [{ constructor: 1 }, 'ignores "constructor". It takes { at, signal, velocity }.'],
  [500, "ignores 500, where it expects an object. It takes { at, signal, velocity }."],
])("%j is named once", async (options, text) => {
  expect(await warnings("f", options, options)).toEqual([`midiloom: f ${text}`]);
});

test("known keys, keys without a value and no options at all are fine", async () => {
  expect(await warnings("g", { at: 1, other: undefined }, undefined, null)).toEqual([]);
});

test("made-up keys do not flood the terminal", async () => {
  expect(await warnings("h", ...Array.from({ length: 1000 }, (_, i) => ({ [`key${i}`]: 1 })))).toHaveLength(20);
});
