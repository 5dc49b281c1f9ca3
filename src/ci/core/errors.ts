import { MidiError } from "../../errors.js";
import { hexByte, hexNumber } from "../../message/hex.js";
import { type Message, nakCode } from "./messages.js";

/** What a device said when it refused. A MIDI-CI 1.1 NAK says nothing, so all of it may be missing. */
export interface NakDetails {
  /** The sub-ID of the refused message. */
  readonly originalSubId?: number | undefined;
  readonly statusCode?: number | undefined;
  readonly statusData?: number | undefined;
  readonly details?: readonly number[] | undefined;
  readonly text?: string | undefined;
}

/** Why a MIDI-CI call failed. */
export type CIErrorCode =
  | "timeout"
  | "cancelled"
  | "nak"
  | "device-not-found"
  | "invalid-response"
  | "transport-error"
  | "unsupported"
  | "limit-exceeded"
  | "muid-collision"
  | "closed";

/** What a `CIManager` throws or reports. */
export class CIError extends MidiError<CIErrorCode> {
  override readonly name: string = "CIError";
  /** Set when `code` is `"nak"`. */
  readonly nak: NakDetails | undefined;

  constructor(code: CIErrorCode, message: string, options?: { readonly cause?: unknown; readonly nak?: NakDetails }) {
    super(code, message, options);
    this.nak = options?.nak;
  }
}

const nakMeanings = new Map<number | undefined, string>([
  [nakCode.unsupportedMessage, "message not supported"],
  [nakCode.unsupportedVersion, "version not supported"],
  [nakCode.addressNotInUse, "channel, group or block not in use"],
  [nakCode.unsupportedProfile, "profile not supported there"],
  [nakCode.terminate, "transaction ended"],
  [nakCode.outOfSequence, "chunks out of sequence"],
  [nakCode.retry, "try again"],
  [nakCode.malformed, "malformed message"],
  [nakCode.timedOut, "timed out"],
  [nakCode.busy, "busy"],
]);

export function nakError({ source, originalSubId, statusCode, statusData, details, text }: Message<"nak">): CIError {
  const code = statusCode === undefined ? "a NAK" : `NAK ${hexByte(statusCode)}`;
  const reason = text || nakMeanings.get(statusCode) || "no reason given";
  const nak = { originalSubId, statusCode, statusData, details, text };
  return new CIError("nak", `${deviceName(source)} refused with ${code}: ${reason}`, { nak });
}

export function cancelledBy(signal: AbortSignal): CIError {
  return new CIError("cancelled", "The request was cancelled", { cause: signal.reason });
}

export function deviceName(muid: number): string {
  return `Device 0x${hexNumber(muid, 7)}`;
}
