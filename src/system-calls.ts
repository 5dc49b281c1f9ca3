import type { ConvertFns, FFIFunction } from "bun:ffi";

/** Not imported, so that a bundle for the browser need not find it. */
export const ffi = (): typeof import("bun:ffi") => process.getBuiltinModule("bun:ffi") as typeof import("bun:ffi");

/** Functions of a system library, or undefined if the library, any of them or `bun:ffi` is missing. */
export function systemCalls<const Functions extends Record<string, FFIFunction>>(
  library: string,
  functions: Functions,
): ConvertFns<Functions> | undefined {
  try {
    return ffi().dlopen(library, functions).symbols;
  } catch {
    return undefined;
  }
}
