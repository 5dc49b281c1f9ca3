import { decodeMessage } from "./core/codec.js";
import { addressOf, type CIAddress } from "./core/device.js";
import { BROADCAST } from "./core/messages.js";
import { copyBytes } from "./transport/base-transport.js";

/** A MIDI-CI message taken apart, for a log or a monitor. */
export interface CIMessageInfo {
  /** As in `"discovery"`, `"peGetReply"` or `"nak"`. It is `"unreadable"`, with a `reason` field, for a damaged one. */
  readonly kind: string;
  /** 1 for MIDI-CI 1.1, 2 for 1.2. */
  readonly version: number;
  readonly address: CIAddress;
  readonly sourceMuid: number;
  readonly destinationMuid: number | "all";
  /** The rest, in wire order. The `header` of a Property Exchange chunk is text, and its `data` is bytes. */
  readonly fields: Readonly<Record<string, unknown>>;
}

/**
 * Takes one SysEx message apart. Returns undefined if it is not MIDI-CI.
 *
 * @example
 * input.on("message", ({ bytes }) => console.log(inspectCIMessage(bytes) ?? bytes));
 */
export function inspectCIMessage(bytes: ArrayLike<number>): CIMessageInfo | undefined {
  const message = decodeMessage(copyBytes("bytes", bytes));
  if (!message) return undefined;
  const { type, version, address, source, destination, ...rest } = message;
  const fields =
    message.type === "unreadable"
      ? { subId: message.subId, reason: message.reason }
      : { ...rest, ...("header" in message && { header: new TextDecoder().decode(message.header) }) };
  const destinationMuid = destination === BROADCAST ? "all" : destination;
  return { kind: type, version, address: addressOf(address), sourceMuid: source, destinationMuid, fields };
}
