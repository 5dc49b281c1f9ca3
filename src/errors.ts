// The package ships as source, which an app's compiler checks. Every entry imports this file, and so gets these.
/// <reference lib="esnext" />
/// <reference types="bun" />

/** Why a call failed. Codes are stable, and a `switch` may list them all; messages are for people and may change. */
export type MidiErrorCode =
  | "invalid-argument"
  | "invalid-message"
  | "invalid-file"
  | "file-error"
  | "limit-exceeded"
  | "queue-full"
  | "not-found"
  | "ambiguous"
  | "wrong-endpoint-kind"
  | "not-connected"
  | "duplicate-id"
  | "unknown-property"
  | "wrong-property-type"
  | "read-only-property"
  | "invalid-setup"
  | "offline"
  | "io-error"
  | "native-unavailable"
  | "feedback-loop"
  | "input-dropped"
  | "stalled"
  | "listener-failed"
  | "aborted"
  | "closed"
  | "worker-failed"
  | "unsupported-runtime";

/** Every error that midiloom throws or reports. Branch on `code`; `cause` holds what lay beneath. */
export class MidiError<Code extends string = MidiErrorCode> extends Error {
  override readonly name: string = "MidiError";
  readonly code: Code;

  constructor(code: Code, message: string, options?: { readonly cause?: unknown }) {
    super(message, options);
    this.code = code;
  }
}

/** The text of whatever was thrown. */
export function reasonOf(thrown: unknown): string {
  return thrown instanceof Error ? thrown.message : String(thrown);
}
