import { reasonOf } from "../errors.js";
import { warn } from "../warn.js";

/** One of the standard's exceptions, with the engine's own error as its `cause`. */
export function domError(name: "InvalidAccessError" | "InvalidStateError", what: string, cause: unknown): DOMException {
  return Object.assign(new DOMException(`${what}: ${reasonOf(cause)}`, name), { cause });
}

/** For a failure that no caller awaits. */
export function report(thrown: unknown): void {
  warn(reasonOf(thrown));
}
