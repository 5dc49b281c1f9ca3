import { join } from "../core/fields.js";
import type { Body, Message } from "../core/messages.js";
import { BadData, status } from "./errors.js";
import { peLimits } from "./limits.js";

export const replyTypes = { peGet: "peGetReply", peSet: "peSetReply", peSubscription: "peSubscriptionReply" } as const;

export type RequestType = keyof typeof replyTypes;
export type ReplyType = (typeof replyTypes)[RequestType];
export type ChunkType = RequestType | ReplyType | "peNotify";
export type Chunk = Pick<Message<ChunkType>, "header" | "chunkCount" | "chunkNumber" | "data">;

export const NO_DATA: Uint8Array = new Uint8Array();

/** F0, F7, the MIDI-CI header and a chunk's own five fields. */
export const CHUNK_OVERHEAD = 24;

/** Cuts a message into chunks that the peer accepts. The whole header goes in the first. */
export function splitMessage(header: Uint8Array, body: Uint8Array, maxSysexBytes: number): Chunk[] {
  const room = Math.min(maxSysexBytes, peLimits.chunkBytes) - CHUNK_OVERHEAD;
  if (header.length > room) {
    throw new BadData(`the header has ${header.length} bytes, and a chunk has room for ${room}`, status.tooLarge);
  }
  const chunkCount = Math.max(1, Math.ceil((header.length + body.length) / room));
  if (chunkCount > peLimits.chunks) {
    throw new BadData(`${body.length} bytes do not fit in ${peLimits.chunks} chunks of ${room}`, status.tooLarge);
  }
  return Array.from({ length: chunkCount }, (_, index) => ({
    header: index === 0 ? header : NO_DATA,
    chunkCount,
    chunkNumber: index + 1,
    data: body.subarray(Math.max(0, index * room - header.length), (index + 1) * room - header.length),
  }));
}

export function chunkBody(type: ChunkType, requestId: number, chunk: Chunk): Body {
  return { type, requestId, ...chunk };
}

/** Whether nothing follows this chunk. Number 0 means that the sender has given up. */
export function isLast({ chunkNumber, chunkCount }: Chunk): boolean {
  return chunkNumber === 0 || chunkNumber === chunkCount;
}

/**
 * What a chunk did to a message. After `conflict`, `abandoned` or `too-large`, the message is lost.
 * `doubtful` is a last chunk that comes sooner than an earlier one promised: see `settleDoubt`.
 */
export type Progress = "more" | "doubtful" | "complete" | "duplicate" | "gap" | "conflict" | "abandoned" | "too-large";

/** Joins the chunks of one message, which must come in order. */
export class Assembler {
  readonly maxBytes: number;
  readonly #chunks: Chunk[] = [];
  #bodyBytes = 0;
  #headerBytes = 0;
  #highestCount = 0;

  constructor(maxBytes: number) {
    this.maxBytes = maxBytes;
  }

  /** The number of the last good chunk. */
  get received(): number {
    return this.#chunks.length;
  }

  get header(): Uint8Array {
    return join(this.#chunks.map(({ header }) => header));
  }

  get body(): Uint8Array {
    return join(this.#chunks.map(({ data }) => data));
  }

  add(arrived: Chunk): Progress {
    const chunk =
      isBareHeader(arrived) && this.received === 0 ? { ...arrived, chunkCount: 1, chunkNumber: 1 } : arrived;
    const { chunkNumber, chunkCount, header, data } = chunk;
    if (chunkNumber === 0) return "abandoned";
    const earlier = this.#chunks[chunkNumber - 1];
    if (earlier) return equal(earlier.header, header) && equal(earlier.data, data) ? "duplicate" : "conflict";
    if (chunkCount !== 0 && chunkNumber > chunkCount) return "conflict";
    if (chunkNumber > this.received + 1) return "gap";

    this.#bodyBytes += data.length;
    this.#headerBytes += header.length;
    if (this.#bodyBytes > this.maxBytes || this.#headerBytes > MAX_HEADER_BYTES) return "too-large";
    this.#chunks.push(chunk);
    this.#highestCount = Math.max(this.#highestCount, chunkCount);
    if (chunkNumber === chunkCount) return chunkCount < this.#highestCount ? "doubtful" : "complete";
    return chunkNumber === peLimits.chunks ? "too-large" : "more";
  }
}

/** What one length field can state. The standard puts the whole header in the first chunk. */
const MAX_HEADER_BYTES = 0x3fff;

/** Some devices number a message without data 0 of 0. */
function isBareHeader({ chunkNumber, chunkCount, header, data }: Chunk): boolean {
  return chunkNumber === 0 && chunkCount === 0 && header.length > 0 && data.length === 0;
}

function equal(a: Uint8Array, b: Uint8Array): boolean {
  return Buffer.compare(a, b) === 0;
}
