import { expect, test } from "bun:test";
import { decodeProbe, encodeProbe, probeOffsetMs } from "../../src/latency/probe";
import { Tally } from "../../src/latency/tally";

/** Probes written 10 ms apart that take this long, or are lost. */
function tallyOf(roundTrips: readonly (number | null)[], timeoutMs = 1000): Tally {
  const tally = new Tally(roundTrips.length, timeoutMs);
  for (const [index, ms] of roundTrips.entries()) {
    tally.wrote(index, 500 + index * 10);
    if (ms !== null) tally.heard(index, 500 + index * 10 + ms);
  }
  return tally;
}

test("jitter is the standard deviation", () => {
  expect(tallyOf([2, 4, 4, 4, 5, 5, 7, 9]).report()).toMatchObject({ minMs: 2, meanMs: 5, maxMs: 9, jitterMs: 2 });
});

test("a percentile is the nearest rank", () => {
  const descending = Array.from({ length: 200 }, (_, index) => 200 - index);
  expect(tallyOf(descending).report()).toMatchObject({ p50Ms: 100, p95Ms: 190, p99Ms: 198, maxMs: 200 });
  expect(tallyOf([3]).report()).toMatchObject({ p50Ms: 3, p99Ms: 3, jitterMs: 0 });
});

test("a probe that is missing or past the time-out is lost, and counts in no figure", () => {
  const report = tallyOf([1, null, 51, 50], 50).report();
  expect(report).toMatchObject({ sent: 4, received: 2, lost: 2, meanMs: 25.5, maxMs: 50 });
  expect(report!.samples).toEqual([
    { offsetMs: 0, roundTripMs: 1 },
    { offsetMs: 10, roundTripMs: null },
    { offsetMs: 20, roundTripMs: null },
    { offsetMs: 30, roundTripMs: 50 },
  ]);
});

test("there is no report if nothing came back in time", () => {
  expect(tallyOf([null, 51], 50).report()).toBeUndefined();
});

test("only the first write and the first return of a probe are timed", () => {
  const tally = tallyOf([2]);
  tally.wrote(0, 501);
  tally.heard(0, 509);
  expect(tally.report()).toMatchObject({ sent: 1, received: 1, duplicates: 1, maxMs: 2 });
});

test("probes that overtake each other keep their own times, even if heard of before their writes", () => {
  const tally = new Tally(2, 1000);
  tally.heard(1, 12);
  tally.heard(0, 15);
  tally.wrote(0, 0);
  tally.wrote(1, 10);
  expect(tally.report()).toMatchObject({ reordered: 1, samples: [{ roundTripMs: 15 }, { roundTripMs: 2 }] });
});

test("a return that is stamped before its write took no time", () => {
  expect(tallyOf([-0.25]).report()!.minMs).toBe(0);
});

test("a probe is a non-commercial SysEx that names its run and its index", () => {
  expect([...encodeProbe(130, 100_000)]).toEqual([0xf0, 0x7d, 1, 2, 6, 13, 32, 0xf7]);
  expect(decodeProbe(130, encodeProbe(130, 100_000))).toBe(100_000);
  expect(decodeProbe(131, encodeProbe(130, 5))).toBeUndefined();
  expect(decodeProbe(130, Uint8Array.of(0xf0, 0x41, 1, 2, 0, 0, 5, 0xf7))).toBeUndefined();
});

test("probes meet every phase of a USB frame", () => {
  const tenths = Array.from({ length: 20 }, (_, index) => Math.floor((probeOffsetMs(index, 10) - index * 10) * 10));
  expect(new Set(tenths)).toEqual(new Set([0, 1, 2, 3, 4, 5, 6, 7, 8, 9]));
});
