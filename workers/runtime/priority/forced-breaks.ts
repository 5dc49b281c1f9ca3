import type { Pointer } from "bun:ffi";
import { existsSync, readFileSync } from "node:fs";
import { openLibc } from "../../../src/libc.js";
import { linuxCall } from "./linux-calls.js";

/** The last real-time signal. */
const SIGNAL = 64;
const SIG_DFL = 0;
const SIGACTION_WORDS = 32;
const SIGEV_THREAD_ID = 4;
const SIGEVENT_WORDS = 16;
const OUR_TIMERS = new RegExp(String.raw`^ID: (\d+)\nsignal: ${SIGNAL}/\w+\nnotify: signal/tid\.(\d+)$`, "gm");

/**
 * Makes a thread sleep for an instant after each `everyUs` of its own CPU time, wherever it is: in a long turn, in
 * the garbage collector or in RtMidi. A timer on its CPU clock sends it a signal whose handler is the C library's
 * `usleep`, which takes the signal's number for its microseconds. This lasts as long as the thread, whose very end
 * may be a long collection. False if it cannot be done.
 */
export function forceBreaks(thread: number, everyUs: number): boolean {
  if (!installHandler()) return false;
  deleteTimersOfEndedThreads();
  const event = new Int32Array(SIGEVENT_WORDS);
  event.set([SIGNAL, SIGEV_THREAD_ID, thread], 2);
  const timer = new Int32Array(1);
  const period = [Math.floor(everyUs / 1e6), Math.floor(everyUs % 1e6) * 1000];
  return (
    linuxCall("timer_create", cpuClockOf(thread), event, timer) === 0 &&
    linuxCall("timer_settime", timer[0]!, 0, BigInt64Array.from([...period, ...period], BigInt), null) === 0
  );
}

/** False if the signal has another use. */
function installHandler(): boolean {
  const libc = openLibc({
    sigaction: { args: ["i32", "ptr", "ptr"], returns: "i32" },
    signal: { args: ["i32", "ptr"], returns: "i64" },
    usleep: { args: ["u32"] },
  });
  const usleep = (libc?.usleep as { ptr?: Pointer } | undefined)?.ptr;
  const action = new BigUint64Array(SIGACTION_WORDS);
  if (!usleep || libc?.sigaction(SIGNAL, null, action) !== 0) return false;
  return [SIG_DFL, usleep].includes(Number(action[0])) && libc.signal(SIGNAL, usleep) >= 0;
}

/** A timer belongs to the process, and outlives its thread. */
function deleteTimersOfEndedThreads(): void {
  const timers = existsSync("/proc/self/timers") ? readFileSync("/proc/self/timers", "latin1") : "";
  for (const [, timer, thread] of timers.matchAll(OUR_TIMERS)) {
    if (!existsSync(`/proc/self/task/${thread}`)) linuxCall("timer_delete", Number(timer));
  }
}

/** As `pthread_getcpuclockid` makes it. */
function cpuClockOf(thread: number): number {
  return (~thread << 3) | 6;
}
