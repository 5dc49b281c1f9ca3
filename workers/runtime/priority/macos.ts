import { openLibc } from "../../../src/libc.js";
import type { Grant } from "./grant.js";

const QOS_CLASS_USER_INTERACTIVE = 0x21;
const THREAD_TIME_CONSTRAINT_POLICY = 2;

export function raiseOnMacOS(realtime: boolean): Grant | undefined {
  const system = openLibc({
    pthread_set_qos_class_self_np: { args: ["u32", "i32"], returns: "i32" },
    mach_timebase_info: { args: ["ptr"], returns: "i32" },
    mach_thread_self: { args: [], returns: "u32" },
    thread_policy_set: { args: ["u32", "u32", "ptr", "u32"], returns: "i32" },
  });
  if (!system) return undefined;
  const timebase = new Uint32Array(2);
  if (realtime && system.mach_timebase_info(timebase) === 0) {
    // This policy also exempts the thread's timers from coalescing. No period; 1 ms of work within 2; preemptible.
    const unitsPerMs = (1e6 * timebase[1]!) / timebase[0]!;
    const policy = Uint32Array.of(0, unitsPerMs, 2 * unitsPerMs, 1);
    const thread = system.mach_thread_self();
    if (system.thread_policy_set(thread, THREAD_TIME_CONSTRAINT_POLICY, policy, policy.length) === 0) {
      return { priority: "realtime" };
    }
  }
  return system.pthread_set_qos_class_self_np(QOS_CLASS_USER_INTERACTIVE, 0) === 0 ? { priority: "raised" } : undefined;
}
