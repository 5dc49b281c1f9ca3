import { dlopen } from "bun:ffi";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { getPriority } from "node:os";
import type { ThreadPriority } from "../../src/protocol/worker-api";
import { systemCalls } from "../../src/system-calls";

export interface Grant {
  readonly priority: ThreadPriority;
  /** Gives back what would outlive the thread. */
  readonly release?: () => void;
  /** Calls `start`, and asks the same for the thread that it starts, if any. */
  readonly raiseStartedThread?: (start: () => void) => void;
}

/**
 * Asks the system to wake the calling thread promptly, and settles for what it gets.
 * `level` is the real-time priority on Linux; keep it below that of audio threads.
 */
export function raisePriority(realtime: boolean, level: number): Grant {
  try {
    if (process.platform === "linux") return onLinux(realtime, level);
    if (process.platform === "darwin") return onMacOS(realtime);
    if (process.platform === "win32") return onWindows(realtime);
  } catch {
    // No bun:ffi, or no such library. `stats()` shows the outcome.
  }
  return { priority: "normal" };
}

const SCHED_SETATTR: Partial<Record<string, number>> = { x64: 314, arm64: 274 };
const SCHED_OTHER = 0;
const SCHED_FIFO = 1;
/** Without it the JIT's and the garbage collector's helper threads could inherit our policy. */
const RESET_ON_FORK = 1;
const PR_SET_TIMERSLACK = 29;
const SLICE_NS = 100_000;
const SCHED_ATTR_BYTES = 48;
const SCHED_ATTR_RUNTIME = 6;

function onLinux(realtime: boolean, level: number): Grant {
  const setAttributes = SCHED_SETATTR[process.arch];
  if (setAttributes === undefined) return { priority: "normal" };
  const { syscall, prctl } = openLibc();
  prctl(PR_SET_TIMERSLACK, 1, 0, 0, 0);
  const request = (thread: number, policy: number, nice: number, priority: number, sliceNs: number): boolean => {
    const attributes = new Int32Array(SCHED_ATTR_BYTES / 4);
    attributes.set([SCHED_ATTR_BYTES, policy, RESET_ON_FORK, 0, nice, priority, sliceNs]);
    return syscall(setAttributes, thread, attributes, 0, 0) === 0;
  };
  /** True if the thread, or for 0 this one, became real-time. */
  const raise = (thread: number, priority: number): boolean => {
    if (realtime && request(thread, SCHED_FIFO, 0, priority, 0)) return true;
    request(thread, SCHED_OTHER, getPriority(), 0, SLICE_NS);
    return false;
  };
  const raiseStartedThread = (start: () => void): void => {
    const earlier = listThreads();
    start();
    const started = listThreads().filter((thread) => !earlier.includes(thread));
    // With more than one, the other is the runtime's, and they cannot be told apart.
    if (started.length === 1 && nameOfThread(started[0]) === nameOfThread()) raise(Number(started[0]), level + 1);
  };
  if (raise(0, level)) return { priority: "realtime", raiseStartedThread };

  // Before Linux 6.12 the request for a slice succeeds and does nothing, so read it back.
  const granted = new Int32Array(SCHED_ATTR_BYTES / 4);
  syscall(setAttributes + 1, 0, granted, SCHED_ATTR_BYTES, 0);
  return { priority: granted[SCHED_ATTR_RUNTIME] === SLICE_NS ? "raised" : "normal", raiseStartedThread };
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

function openLibc() {
  const functions = {
    syscall: { args: ["i64", "i64", "ptr", "i64", "i64"], returns: "i32" },
    prctl: { args: ["i32", "u64", "u64", "u64", "u64"], returns: "i32" },
  } as const;
  try {
    return dlopen("libc.so.6", functions).symbols;
  } catch {
    return dlopen("libc.so", functions).symbols; // musl
  }
}

const QOS_CLASS_USER_INTERACTIVE = 0x21;
const THREAD_TIME_CONSTRAINT_POLICY = 2;

function onMacOS(realtime: boolean): Grant {
  const { symbols } = dlopen("/usr/lib/libSystem.B.dylib", {
    pthread_set_qos_class_self_np: { args: ["u32", "i32"], returns: "i32" },
    mach_timebase_info: { args: ["ptr"], returns: "i32" },
    mach_thread_self: { args: [], returns: "u32" },
    thread_policy_set: { args: ["u32", "u32", "ptr", "u32"], returns: "i32" },
  });
  const timebase = new Uint32Array(2);
  if (realtime && symbols.mach_timebase_info(timebase) === 0) {
    // This policy also exempts the thread's timers from coalescing. No period; 1 ms of work within 2; preemptible.
    const unitsPerMs = (1e6 * timebase[1]!) / timebase[0]!;
    const policy = Uint32Array.of(0, unitsPerMs, 2 * unitsPerMs, 1);
    const thread = symbols.mach_thread_self();
    if (symbols.thread_policy_set(thread, THREAD_TIME_CONSTRAINT_POLICY, policy, policy.length) === 0) {
      return { priority: "realtime" };
    }
  }
  return { priority: symbols.pthread_set_qos_class_self_np(QOS_CLASS_USER_INTERACTIVE, 0) === 0 ? "raised" : "normal" };
}

const THREAD_PRIORITY_HIGHEST = 2;
const THREAD_PRIORITY_TIME_CRITICAL = 15;

function onWindows(realtime: boolean): Grant {
  const timers = dlopen("winmm.dll", {
    timeBeginPeriod: { args: ["u32"], returns: "u32" },
    timeEndPeriod: { args: ["u32"], returns: "u32" },
  }).symbols;
  const threads = dlopen("kernel32.dll", {
    GetCurrentThread: { args: [], returns: "u64" },
    SetThreadPriority: { args: ["u64", "i32"], returns: "i32" },
  }).symbols;
  refuseThrottling();
  timers.timeBeginPeriod(1);
  const level = realtime ? THREAD_PRIORITY_TIME_CRITICAL : THREAD_PRIORITY_HIGHEST;
  const raised = threads.SetThreadPriority(threads.GetCurrentThread(), level) !== 0;
  return { priority: raised ? "raised" : "normal", release: () => timers.timeEndPeriod(1) };
}

const PROCESS_POWER_THROTTLING = 4;
const THROTTLE_SPEED = 1;
const THROTTLE_TIMERS = 4;

/** Windows 11 slows a process without a visible window, and ignores its request for fine timers, unless told not to. */
function refuseThrottling(): void {
  const kernel = systemCalls("kernel32.dll", {
    GetCurrentProcess: { args: [], returns: "u64" },
    SetProcessInformation: { args: ["u64", "i32", "ptr", "u32"], returns: "i32" },
  });
  // Windows 10 refuses the whole request for the kind that it does not know.
  for (const kinds of [THROTTLE_SPEED | THROTTLE_TIMERS, THROTTLE_SPEED]) {
    const state = Uint32Array.of(1, kinds, 0); // the version, the kinds that we decide, those that are on
    if (kernel?.SetProcessInformation(kernel.GetCurrentProcess(), PROCESS_POWER_THROTTLING, state, state.byteLength))
      return;
  }
}
