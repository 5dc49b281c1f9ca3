import { MidiError, type MidiErrorCode, reasonOf } from "../errors.js";

/**
 * Comlink drops an error's `code`, and its table of transfer handlers is shared with the app that embeds us.
 * So errors cross threads as plain data, and that table stays untouched.
 */
export interface ErrorData {
  readonly code: MidiErrorCode;
  readonly message: string;
  readonly cause?: { readonly message: string; readonly stack: string | undefined };
}

export type Outcome<T> = { readonly value: T } | { readonly error: ErrorData };

/** An interface as it is exposed through Comlink. */
export type Enveloped<Api> = {
  [Name in keyof Api]: Api[Name] extends (...args: infer Args) => infer Result
    ? (...args: Args) => Promise<Outcome<Awaited<Result>>>
    : never;
};

/** Anything but a `MidiError` is a fault of the worker itself. */
export function errorToData(thrown: unknown, worker = "A worker"): ErrorData {
  const known = thrown instanceof MidiError;
  const cause = known ? thrown.cause : thrown;
  return {
    code: known ? thrown.code : "worker-failed",
    message: known ? thrown.message : `${worker} failed: ${reasonOf(thrown)}`,
    ...(cause !== undefined && { cause: { message: reasonOf(cause), stack: (cause as Error | null)?.stack } }),
  };
}

export function errorFromData({ code, message, cause }: ErrorData): MidiError {
  return new MidiError(code, message, cause && { cause: Object.assign(new Error(cause.message), cause) });
}
