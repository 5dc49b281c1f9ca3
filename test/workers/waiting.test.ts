import { describe, expect, test } from "bun:test";
import { IdleTime } from "../../workers/midi/idle-time";
import { Collections } from "../../workers/runtime/collections";
import { Duty } from "../../workers/runtime/duty";
import { LastWait } from "../../workers/runtime/last-wait";

/** Follows the plan to each deadline, oversleeping by a fixed amount. */
function approach(wait: LastWait, deadlines: number[], oversleepMs: number) {
  const log = { sleeps: [], spunMs: 0, lateMs: [] };
  let now = 0;
  for (const deadline of deadlines) {
    while (now < deadline) {
      const sleepMs = wait.sleepMs(now, deadline);
      if (sleepMs > 0) {
        log.sleeps.push(sleepMs);
        wait.slept(sleepMs, sleepMs + oversleepMs);
        now += sleepMs + oversleepMs;
      } else {
        wait.spun(deadline - now);
        log.spunMs += deadline - now;
        now = deadline;
      }
    }
    wait.met(deadline);
    log.lateMs.push(now - deadline);
  }
  return log;
}
const every = (intervalMs, count) => Array.from({ length: count }, (_, index) => (index + 1) * intervalMs);

function warm(share: number) {
  const wait = new LastWait(share, false);
  for (let count = 0; count < 3; count++) wait.met(0);
  return wait;
}

describe("the last wait", () => {
  test("is one long sleep, then naps, then a short spin", () => {
    const { sleeps, spunMs, lateMs } = approach(warm(0.25), [1000], 0.02);
    expect(sleeps[0]).toBeWithin(990, 999.9);
    expect(Math.max(...sleeps.slice(1))).toBeLessThan(0.2);
    expect([spunMs > 0 && spunMs < 0.3, lateMs]).toEqual([true, [0]]);
  });

  test("begins earlier for the first notes, and for those after a long rest", () => {
    const wait = new LastWait(0.25, false);
    const leads = [10, 20, 30, 40, 2000, 60_000, 60_010].map((deadline) => {
      wait.sleepMs(deadline - 5, deadline);
      const { prepareMs, napWindowMs } = wait;
      wait.met(deadline);
      expect(napWindowMs).toBeGreaterThan(prepareMs);
      return prepareMs;
    });
    expect(leads).toEqual([0.8, 0.4, 0.2, 0.1, 0.1, 0.8, 0.4]);
  });

  test("learns to spin for longer where timers are coarse", () => {
    const { lateMs } = approach(warm(0.25), every(20.3, 100), 0.75);
    expect(Math.max(...lateMs.slice(0, 5))).toBeGreaterThan(0);
    expect(Math.max(...lateMs.slice(50))).toBe(0);
  });

  test("naps for longer while long sleeps end late, and for less once they do not", () => {
    const wait = warm(0.25);
    const windowAfter = (oversleepMs, count) => {
      for (let sleep = 0; sleep < count; sleep++) wait.slept(10, 10 + (sleep % 10 === 0 ? oversleepMs : 0.04));
      return wait.napWindowMs;
    };
    expect(windowAfter(0.05, 1000)).toBeLessThan(0.5);
    expect(windowAfter(2.5, 300)).toBe(4);
    expect(windowAfter(0.05, 1500)).toBeLessThan(0.5);
  });

  test("never spins for more than its share, however dense the events", () => {
    expect(approach(new LastWait(0.1, false), every(0.05, 20_000), 0.01).spunMs).toBeLessThan(125);
  });
});

test("a collection is expected a whole number of seconds after the last one began", () => {
  const collections = new Collections();
  const meets = (...times) => times.map((time) => collections.mayMeet(time));
  expect(meets(1000)).toEqual([false]);
  collections.seen(501);
  expect(meets(502, 1400, 1500, 1502, 1600, 30_500)).toEqual([false, false, true, true, false, true]);
  // This one took ten milliseconds.
  collections.seen(1510);
  expect(meets(2500, 2510)).toEqual([true, false]);
});

test("a real-time thread with endless work rests for all but its share, after a first burst", () => {
  const duty = new Duty(0.3);
  const rests = Array.from({ length: 10_000 }, () => {
    duty.worked(0.5);
    const { restMs } = duty;
    duty.slept(restMs);
    return restMs;
  });
  expect(rests.findIndex((restMs) => restMs > 0)).toBe(57);
  expect(5000 / rests.reduce((sum, restMs) => sum + restMs, 5000)).toBeCloseTo(0.3, 2);
});

describe("a slow step", () => {
  async function startsAt(deadlines: number[]) {
    let now = 0;
    const task = {
      hasWork: false,
      stopped: false,
      get deadline() {
        return deadlines.find((deadline) => deadline > now) ?? Infinity;
      },
    };
    await new IdleTime({ now: () => now }, task, async (again) => {
      now += again ? 1 : 0;
    }).wait(4, 100);
    return now;
  }

  test("waits until nothing is due for as long as it needs", async () => {
    expect([await startsAt([50]), await startsAt([2, 4.5, 50])]).toEqual([0, 5]);
  });

  test("settles for the best gap when the music has none", async () => {
    expect(await startsAt(every(2, 500))).toBe(50);
  });
});
