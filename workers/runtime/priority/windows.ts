import { systemCalls } from "../../../src/system-calls.js";
import type { Grant } from "./grant.js";

const THREAD_PRIORITY_HIGHEST = 2;
const THREAD_PRIORITY_TIME_CRITICAL = 15;
const PROCESS_POWER_THROTTLING = 4;
const THROTTLE_SPEED = 1;
const THROTTLE_TIMERS = 4;

export function raiseOnWindows(realtime: boolean): Grant {
  const timers = systemCalls("winmm.dll", {
    timeBeginPeriod: { args: ["u32"], returns: "u32" },
    timeEndPeriod: { args: ["u32"], returns: "u32" },
  });
  const threads = systemCalls("kernel32.dll", {
    GetCurrentThread: { args: [], returns: "u64" },
    SetThreadPriority: { args: ["u64", "i32"], returns: "i32" },
  });
  refuseThrottling();
  timers?.timeBeginPeriod(1);
  const level = realtime ? THREAD_PRIORITY_TIME_CRITICAL : THREAD_PRIORITY_HIGHEST;
  const raised = threads?.SetThreadPriority(threads.GetCurrentThread(), level);
  return { priority: raised ? "raised" : "normal", release: () => timers?.timeEndPeriod(1) };
}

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
