import { existsSync, readdirSync, readFileSync } from "node:fs";
import { getPriority } from "node:os";
import type { RealtimeChoice } from "../../../src/protocol/worker-api.js";
import type { Grant } from "./grant.js";
import { linuxCall } from "./linux-calls.js";
import { RealtimeKit } from "./realtime-kit.js";

const THIS_THREAD = 0;
const SCHED_OTHER = 0;
const SCHED_FIFO = 1;
/** Without it the JIT's and the garbage collector's helper threads could inherit our policy. */
const RESET_ON_FORK = 1;
const PR_SET_TIMERSLACK = 29;
const SLICE_NS = 100_000;
const SCHED_ATTR_BYTES = 48;
const SCHED_ATTR_RUNTIME = 6;

export function raiseOnLinux(realtime: RealtimeChoice, level: number): Grant {
  linuxCall("prctl", PR_SET_TIMERSLACK, 1);
  const raise = (thread: number, priority: number): boolean => {
    if (realtime && setPolicy(thread, SCHED_FIFO, 0, priority, 0)) return true;
    setPolicy(thread, SCHED_OTHER, getPriority(), 0, SLICE_NS);
    return false;
  };
  const permitted = raise(THIS_THREAD, level);
  const kit = !permitted && realtime === "rtkit" ? RealtimeKit.raiseThisThread(level) : undefined;
  return {
    priority: permitted || kit ? "realtime" : hasShortSlice() ? "raised" : "normal",
    raiseStartedThread(start) {
      const thread = threadStartedBy(start);
      if (thread !== undefined && !raise(thread, level + 1)) kit?.raiseSoon(thread, level + 1);
    },
  };
}

function setPolicy(thread: number, policy: number, nice: number, priority: number, sliceNs: number): boolean {
  const attributes = new Int32Array(SCHED_ATTR_BYTES / 4);
  attributes.set([SCHED_ATTR_BYTES, policy, RESET_ON_FORK, 0, nice, priority, sliceNs]);
  return linuxCall("sched_setattr", thread, attributes, 0) === 0;
}

/** Before Linux 6.12 the request for a slice succeeds and does nothing. */
function hasShortSlice(): boolean {
  const granted = new Int32Array(SCHED_ATTR_BYTES / 4);
  linuxCall("sched_getattr", THIS_THREAD, granted, SCHED_ATTR_BYTES, 0);
  return granted[SCHED_ATTR_RUNTIME] === SLICE_NS;
}

function threadStartedBy(start: () => void): number | undefined {
  const earlier = listThreads();
  start();
  const started = listThreads().filter((thread) => !earlier.includes(thread));
  // With more than one, the other is the runtime's, and they cannot be told apart.
  return started.length === 1 && nameOfThread(started[0]) === nameOfThread() ? Number(started[0]) : undefined;
}

function listThreads(): string[] {
  return existsSync("/proc/self/task") ? readdirSync("/proc/self/task") : [];
}

/** A thread inherits the name of the one that started it. */
function nameOfThread(thread?: string): string | undefined {
  try {
    return readFileSync(thread ? `/proc/self/task/${thread}/comm` : "/proc/thread-self/comm", "utf8");
  } catch {
    return thread;
  }
}
