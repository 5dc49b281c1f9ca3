import { decodeMessage, encodeMessage } from "../ci/core/codec.js";
import { layouts, type Message, nakCode } from "../ci/core/messages.js";
import { pause, type Timers } from "../ci/core/timers.js";
import { replyTypes } from "../ci/pe/chunks.js";
import type { ReceivedData, Transport } from "../ci/transport/transport.js";
import { intercepted } from "./intercept.js";
import { type MockSelf, NO_DETAILS } from "./quirks.js";

/** Ways for a `MockDevice` to misbehave. Change them at any time. */
export interface MockFaults {
  /** Holds back each message that it sends for this long. */
  delayMs: number;
  /** Loses the chunks of Property Exchange replies for which this returns true. */
  dropChunk: ((chunk: { readonly number: number; readonly count: number }) => boolean) | undefined;
  /** Refuses each Get, Set and subscription request with a NAK. A MIDI-CI 1.1 NAK carries none of these fields. */
  nak: boolean | { readonly statusCode: number; readonly statusData?: number; readonly text?: string };
}

interface FaultyDevice extends MockSelf {
  readonly faults: MockFaults;
  readonly anonymousNaks: boolean | undefined;
  readonly timers: Timers;
  readonly closed: AbortSignal;
}

/** The transport as a faulty device uses it. The faults sit here, so that the code behind them is the real responder. */
export function withFaults(inner: Transport, device: FaultyDevice): Transport {
  const { faults, timers, closed } = device;

  async function send(data: ArrayLike<number>, destinationId: string): Promise<void> {
    if (faults.delayMs > 0) await pause(timers, faults.delayMs, closed);
    const message = faults.dropChunk && decodeMessage(Uint8Array.from(data));
    const isReply = message && "chunkNumber" in message && Object.values<string>(replyTypes).includes(message.type);
    if (isReply && faults.dropChunk?.({ number: message.chunkNumber, count: message.chunkCount })) return;
    await inner.send(data, destinationId);
  }

  /** Returns true if the message was a request, and has been refused. */
  function refuse({ data, sourceId }: ReceivedData): boolean {
    const message = faults.nak && decodeMessage(data);
    if (!message || !("chunkNumber" in message) || !(message.type in replyTypes)) return false;
    if (message.destination !== device.muid()) return false;
    const destinationId = inner.findMatchingDestination(sourceId) ?? inner.destinations[0]?.id;
    // A port that has just closed loses the NAK, as it would a real device's.
    if (destinationId && message.chunkNumber <= 1) send(nakFor(message), destinationId).catch(() => {});
    return true;
  }

  function nakFor({ type, address, source, destination, requestId }: Extract<Message, { requestId: number }>) {
    const chosen = typeof faults.nak === "object" ? faults.nak : { statusCode: nakCode.unspecified };
    const { statusCode, statusData = 0, text = "" } = chosen;
    const outcome = {
      originalSubId: layouts[type].subId,
      statusCode,
      statusData,
      details: [requestId, 1, 0, 0, 0],
      text,
      ...(device.anonymousNaks && NO_DETAILS),
    };
    return encodeMessage({
      type: "nak",
      address,
      version: device.version,
      source: destination,
      destination: source,
      ...outcome,
    });
  }

  return intercepted(inner, { send, swallows: refuse });
}
