import { describe, expect, test } from "bun:test";
import { LastWait } from "../../workers/runtime/last-wait";

/** Follows the plan as Windows would: a sleep ends with the first tick after it, and its fraction is a spin. */
function play(intervalMs: number, count: number) {
  const wait = new LastWait(0.2, true);
  const log = { spunMs: 0, lateMs: [] };
  let now = 0;
  for (let deadline = intervalMs; log.lateMs.length < count; deadline += intervalMs) {
    while (now < deadline) {
      const sleepMs = wait.sleepMs(now, deadline);
      const spinMs = sleepMs > 0 ? sleepMs % 1 : deadline - now;
      if (sleepMs === 0) wait.spun(spinMs);
      log.spunMs += spinMs;
      now = sleepMs >= 1 ? Math.ceil(now + sleepMs - spinMs) + spinMs : now + spinMs;
    }
    wait.met(deadline);
    log.lateMs.push(now - deadline);
  }
  return { share: log.spunMs / now, worstMs: Math.max(...log.lateMs) };
}

describe("the last wait, where sleeps are whole milliseconds", () => {
  test("meets every deadline of ordinary music", () => {
    const { share, worstMs } = play(20.37, 1000);
    expect(worstMs).toBeCloseTo(0, 6);
    expect(share).toBeLessThan(0.1);
  });

  test.each([4.01, 1.3, 0.05])("keeps to its share with events %p ms apart, and is late by under two ticks", (ms) => {
    const { share, worstMs } = play(ms, 50_000);
    expect(share).toBeLessThan(0.21);
    expect(worstMs).toBeLessThan(2);
  });
});
