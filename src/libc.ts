import type { ConvertFns, FFIFunction } from "bun:ffi";

/** On Linux: glibc, then musl. */
const NAMES = process.platform === "darwin" ? ["/usr/lib/libSystem.B.dylib"] : ["libc.so.6", "libc.so"];

/** Functions of the C library of Linux or macOS, or nothing where they or `bun:ffi` cannot be had. */
export function openLibc<const Functions extends Record<string, FFIFunction>>(
  functions: Functions,
): ConvertFns<Functions> | undefined {
  for (const name of NAMES) {
    try {
      // Not imported, so that a bundle for the browser need not find it.
      return (process.getBuiltinModule("bun:ffi") as typeof import("bun:ffi")).dlopen(name, functions).symbols;
    } catch {
      // The next name may do.
    }
  }
  return undefined;
}
