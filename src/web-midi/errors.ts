import { reasonOf } from "../errors";

/** One of the standard's exceptions, with the engine's own error as its `cause`. */
export function domError(name: "InvalidAccessError" | "InvalidStateError", what: string, cause: unknown): DOMException {
  return Object.assign(new DOMException(`${what}: ${reasonOf(cause)}`, name), { cause });
}

/** For trouble that the standard gives no channel. Names of devices must not steer the terminal. */
export function warn(text: string): void {
  console.error("%s", `midiloom: ${text}`.replace(/\p{Cc}/gu, " "));
}

/** For a failure that no caller awaits. */
export function report(thrown: unknown): void {
  warn(reasonOf(thrown));
}
