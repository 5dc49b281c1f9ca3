import { decodeMessage, encodeMessage } from "../ci/core/codec.js";
import { join } from "../ci/core/fields.js";
import { type Body, BROADCAST, FUNCTION_BLOCK, layouts, type Message, nakCode } from "../ci/core/messages.js";
import { CHUNK_OVERHEAD, type Chunk, type ChunkType, isLast, NO_DATA } from "../ci/pe/chunks.js";
import { headerIn } from "../ci/pe/json.js";
import type { ReceivedData, Transport } from "../ci/transport/transport.js";
import { intercepted } from "./intercept.js";

/** Habits of real MIDI-CI programs that a `MockDevice` can take on. The `juce` preset has them all. */
export interface MockQuirks {
  /** Sends chunks two bytes too long and leaves the header out of their count, so that some lengths go 1/3, 2/2, 3/3. */
  readonly miscountsChunks?: boolean | undefined;
  /** Its NAKs do not say which request or profile they refuse. */
  readonly anonymousNaks?: boolean | undefined;
  /** Takes no notice of a NAK, so that one alone cancels nothing. */
  readonly ignoresNaks?: boolean | undefined;
  /** Refuses each chunk of a Set or subscription from a MUID that has taken part in no Discovery. */
  readonly needsDiscovery?: boolean | undefined;
  /** Invalidates a MUID that replies to a Discovery when it is already known. */
  readonly invalidatesSecondReply?: boolean | undefined;
}

/** What the layers around a `MockDevice` know of it. */
export interface MockSelf {
  readonly version: number;
  muid(): number;
  maxSysexBytesOf(muid: number): number;
}

export const NO_DETAILS = { details: [0, 0, 0, 0, 0], text: "" } as const;

/** The transport as a device with these quirks uses it. */
export function withQuirks(inner: Transport, quirks: MockQuirks, self: MockSelf): Transport {
  if (!Object.values(quirks).includes(true)) return inner;
  const known = new Set<number>();
  /** The chunks of each message that is being sent, until its last. */
  const held = new Map<string, Chunk[]>();
  /** Chunks that wait for acknowledgements cannot be held back. */
  const flowControlled = new Set<string>();
  let written: Promise<unknown> = Promise.resolve();

  /** Like JUCE, it writes all of one answer before any of the next. */
  function write(messages: readonly ArrayLike<number>[], destinationId: string): Promise<void> {
    const writing = written.then(async () => {
      for (const data of messages) await inner.send(data, destinationId);
    });
    written = writing.catch(() => {});
    return writing;
  }

  function send(data: ArrayLike<number>, destinationId: string): Promise<void> {
    const message = decodeMessage(Uint8Array.from(data));
    if (message?.type === "discovery") known.clear();
    if (message?.type === "nak" && quirks.anonymousNaks) {
      const { originalSubId = 0, statusCode = 0, statusData = 0 } = message;
      return write(
        [encodeMessage({ ...message, originalSubId, statusCode, statusData, ...NO_DETAILS })],
        destinationId,
      );
    }
    const isChunk = message && "chunkNumber" in message;
    return write((isChunk && quirks.miscountsChunks && recut(message)) || [data], destinationId);
  }

  /** What goes out in place of a chunk, or undefined if it goes as it is. */
  function recut(chunk: Message<ChunkType>): Uint8Array[] | undefined {
    const key = `${chunk.type} ${chunk.destination} ${chunk.requestId}`;
    if (chunk.type === "peSet" && chunk.chunkNumber === 1) noteFlowControl(key, chunk);
    if (flowControlled.has(key)) return undefined;
    const chunks = [...(chunk.chunkNumber === 1 ? [] : (held.get(key) ?? [])), chunk];
    held.set(key, chunks);
    if (!isLast(chunk)) return [];
    held.delete(key);
    if (chunk.chunkNumber === 0) return [];
    const body = join(chunks.map(({ data }) => data));
    const parts = splitAsJuce(chunks[0]!.header, body, self.maxSysexBytesOf(chunk.destination));
    return parts.map((part) => encodeMessage({ ...chunk, ...part }));
  }

  function noteFlowControl(key: string, { header }: Chunk): void {
    if (headerIn(header).flowControl) flowControlled.add(key);
    else flowControlled.delete(key);
  }

  function swallows({ data, sourceId }: ReceivedData): boolean {
    const message = decodeMessage(data);
    if (!message || (message.destination !== self.muid() && message.destination !== BROADCAST)) return false;
    const { type, source } = message;
    const answer = (body: Body, destination: number): true => {
      const envelope = { address: FUNCTION_BLOCK, version: self.version, source: self.muid(), destination };
      const destinationId = inner.findMatchingDestination(sourceId) ?? inner.destinations[0]?.id;
      // A port that has just closed loses the answer, as it would a real device's.
      if (destinationId) write([encodeMessage({ ...body, ...envelope })], destinationId).catch(() => {});
      return true;
    };
    if (type === "discoveryReply" && quirks.invalidatesSecondReply && known.delete(source)) {
      return answer({ type: "invalidateMuid", target: source }, BROADCAST);
    }
    if (type === "discovery" || type === "discoveryReply") known.add(source);
    if ((type === "peSet" || type === "peSubscription") && quirks.needsDiscovery && !known.has(source)) {
      const outcome = { originalSubId: layouts[type].subId, statusCode: nakCode.unspecified, statusData: 0 };
      return answer({ type: "nak", ...outcome, ...NO_DETAILS }, source);
    }
    if (type === "peGet") noteFlowControl(`peGetReply ${source} ${message.requestId}`, message);
    return type === "nak" && quirks.ignoresNaks === true;
  }

  return intercepted(inner, { send, swallows });
}

/** Each chunk but the last gives as the count the whole length over its own room. F0 and F7 are left out of the size. */
function splitAsJuce(header: Uint8Array, body: Uint8Array, maxSysexBytes: number): Chunk[] {
  const chunks: Chunk[] = [];
  for (let start = 0; start < body.length || chunks.length === 0; ) {
    const ownHeader = chunks.length === 0 ? header : NO_DATA;
    const room = Math.min(maxSysexBytes + 2 - CHUNK_OVERHEAD, 2 ** 14 - 1) - ownHeader.length;
    const data = body.subarray(start, start + room);
    start += room;
    const chunkNumber = chunks.length + 1;
    const chunkCount = start < body.length ? Math.ceil(body.length / room) : chunkNumber;
    chunks.push({ header: ownHeader, chunkCount, chunkNumber, data });
  }
  return chunks;
}
