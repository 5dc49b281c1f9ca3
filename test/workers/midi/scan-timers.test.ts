import { afterEach, beforeEach, expect, jest, test } from "bun:test";
import { ScanTimers } from "../../../workers/midi/scan-timers";

beforeEach(() => jest.useFakeTimers());
afterEach(() => jest.useRealTimers());

/** Each scan is over at once, and finds all quiet or not. */
function scanning(quiet: boolean) {
  const scans = [];
  const timers = new ScanTimers((cause) => {
    scans.push(cause);
    timers.began(cause);
    timers.ended(quiet);
  });
  timers.ended(quiet);
  return { timers, during: (ms) => jest.advanceTimersByTime(ms) && scans.splice(0) };
}

test("ports are polled twice a second, or once a minute while all is quiet", () => {
  expect(scanning(false).during(1000)).toEqual(["poll", "poll"]);
  expect(scanning(true).during(120_000)).toEqual(["poll", "poll"]);
});

test("announcements that come together make one scan", () => {
  const { timers, during } = scanning(true);
  for (let count = 0; count < 100; count++) timers.announced();
  expect([during(5), during(1000)]).toEqual([["announcement"], []]);
});

test("a change brings the next poll forward, and announcements do not put it off", () => {
  const { timers, during } = scanning(true);
  timers.ended(false);
  for (let count = 0; count < 4; count++) {
    timers.announced();
    expect(during(100)).toEqual(["announcement"]);
  }
  expect(during(100)).toEqual(["poll"]);
});

test("scans do not pile up behind one that has yet to begin", () => {
  const scan = jest.fn();
  const timers = new ScanTimers(scan);
  for (let count = 0; count < 10; count++) {
    timers.announced();
    jest.advanceTimersByTime(10);
  }
  expect(scan).toHaveBeenCalledTimes(1);
});

test("nothing is scanned after the stop", () => {
  const { timers, during } = scanning(false);
  timers.stop();
  timers.announced();
  timers.ended(false);
  expect(during(20_000)).toEqual([]);
});
