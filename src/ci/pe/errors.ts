import { MidiError } from "../../errors.js";
import { CIError, type NakDetails } from "../core/errors.js";

/** Why a Property Exchange call failed. */
export type PEErrorCode =
  | "timeout"
  | "cancelled"
  | "request-id-exhausted"
  | "device-error"
  | "device-not-found"
  | "invalid-response"
  | "transport-error"
  | "nak"
  | "unsupported"
  | "limit-exceeded"
  | "closed";

/** What a `PEError` may carry beside its code and message. */
export interface PEErrorOptions {
  readonly cause?: unknown;
  readonly resource?: string | undefined;
  readonly status?: number | undefined;
  readonly nak?: NakDetails | undefined;
}

/**
 * What a Property Exchange call throws. A resource of your own throws one to choose the status of its reply.
 *
 * @example
 * throw new PEError("device-error", "Still loading", { status: 341 });
 */
export class PEError extends MidiError<PEErrorCode> {
  override readonly name: string = "PEError";
  readonly resource: string | undefined;
  /** Set when `code` is `"device-error"`. */
  readonly status: number | undefined;
  /** Set when `code` is `"nak"`. */
  readonly nak: NakDetails | undefined;

  constructor(code: PEErrorCode, message: string, options: PEErrorOptions = {}) {
    super(code, message, options);
    this.resource = options.resource;
    this.status = options.status;
    this.nak = options.nak;
  }
}

export const status = {
  ok: 200,
  wait: 100,
  terminate: 144,
  unavailable: 341,
  tooManyRequests: 343,
  badRequest: 400,
  notFound: 404,
  notAllowed: 405,
  flowControlNotOffered: 406,
  flowControlRequired: 407,
  timedOut: 408,
  tooLarge: 413,
  unsupportedEncoding: 415,
  internalError: 500,
} as const;

/** Something received that cannot be used, with the status that refuses it. */
export class BadData extends Error {
  readonly status: number;

  constructor(message: string, refusal: number = status.badRequest) {
    super(message);
    this.status = refusal;
  }
}

/** Part of a reply went missing on the way, so asking again may help. */
export class DamagedReply extends BadData {}

/** Gives whatever went wrong beneath a call the form that its caller expects. */
export function toPEError(thrown: unknown, resource?: string): unknown {
  const about = resource === undefined ? "" : `${resource}: `;
  if (thrown instanceof BadData) {
    const code = thrown.status === status.tooLarge ? "limit-exceeded" : "invalid-response";
    return new PEError(code, about + thrown.message, { resource });
  }
  if (!(thrown instanceof CIError)) return thrown;
  const code = thrown.code === "muid-collision" ? "device-not-found" : thrown.code;
  return new PEError(code, about + thrown.message, { cause: thrown.cause, resource, nak: thrown.nak });
}
