import type { ConvertFns, FFIFunction } from "bun:ffi";
import { systemCalls } from "./system-calls.js";

export const LIB_SYSTEM = "/usr/lib/libSystem.B.dylib";

/** Functions of the C library of Linux or macOS, or nothing where they or `bun:ffi` cannot be had. */
export function openLibc<const Functions extends Record<string, FFIFunction>>(
  functions: Functions,
): ConvertFns<Functions> | undefined {
  // musl answers to glibc's name too.
  return systemCalls(process.platform === "darwin" ? LIB_SYSTEM : "libc.so.6", functions);
}
