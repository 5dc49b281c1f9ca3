import { openLibc } from "../../../src/libc.js";

/** Not every C library has a function for these. Each has its number on x64, then on arm64, and its arguments. */
const CALLS = {
  gettid: [186, 178, []],
  prctl: [157, 167, ["i64", "i64"]],
  prlimit: [302, 261, ["i64", "i64", "ptr", "ptr"]],
  sched_setattr: [314, 274, ["i64", "ptr", "i64"]],
  sched_getattr: [315, 275, ["i64", "ptr", "i64", "i64"]],
  timer_create: [222, 107, ["i64", "ptr", "ptr"]],
  timer_settime: [223, 110, ["i64", "i64", "ptr", "ptr"]],
  timer_delete: [226, 111, ["i64"]],
} as const;

type Argument = number | NodeJS.TypedArray | null;
type Call = (...args: Argument[]) => number;

const loaded = new Map<string, Call | undefined>();

/** Makes one of Linux's system calls. Gives -1 if it fails, or cannot be made. */
export function linuxCall(name: keyof typeof CALLS, ...args: Argument[]): number {
  const [x64, arm64, types] = CALLS[name];
  const number = ({ x64, arm64 } as Partial<Record<string, number>>)[process.arch];
  if (number === undefined) return -1;
  let call = loaded.get(name);
  call ??= openLibc({ syscall: { args: ["i64", ...types], returns: "i32" } })?.syscall as Call | undefined;
  loaded.set(name, call);
  return call?.(number, ...args) ?? -1;
}
