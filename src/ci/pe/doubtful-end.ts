// JUCE may call a chunk the last when one more follows: it sends 1 of 3, 2 of 2 and 3 of 3. For a body that is a byte
// shorter it sends the same first two, and no third. So such a chunk ends a message only once nothing has followed it.

import { onAbort } from "../core/abort.js";
import { CIError, deviceName } from "../core/errors.js";
import { inquire } from "../core/inquiry.js";
import type { Message } from "../core/messages.js";
import type { CINode } from "../core/node.js";
import type { Peer } from "../core/peers.js";
import { pause } from "../core/timers.js";
import type { Assembler, ChunkType } from "./chunks.js";
import { decodeBody, encodingNamed } from "./encoding.js";
import { isJSONType, parseHeader, parseJSON } from "./json.js";

/** All that can follow whole JSON is white space, which is not worth a long wait. */
const AFTER_JSON_MS = 50;

interface Doubt {
  readonly node: CINode;
  readonly peer: Peer;
  readonly message: Assembler;
  readonly timeoutMs: number;
  readonly signal: AbortSignal;
}

/** Waits for a chunk after one that claims to be the last. Resolves with what became of the message. */
export async function settleDoubt(doubt: Doubt): Promise<"whole" | "cut" | "superseded"> {
  const { node, peer, message, timeoutMs, signal } = doubt;
  const { received } = message;
  const form = formOf(message);
  const over = new AbortController();
  const stopWatching = onAbort([signal], () => over.abort());
  if (node.sharesVersion2(peer)) {
    // JUCE writes all chunks before it reads again, so any answer to this comes after the last.
    inquire(node, peer, {
      body: { type: "endpointInquiry", status: 0 },
      read: ({ type }) => type === "endpointReply" || undefined,
      signal: over.signal,
      timeoutMs,
    }).then(
      () => over.abort(),
      (thrown) => thrown instanceof CIError && thrown.code === "nak" && over.abort(),
    );
  }
  await pause(node.settings.timers, form === "whole" ? AFTER_JSON_MS : timeoutMs, over.signal);
  stopWatching();
  over.abort();
  if (signal.aborted || message.received !== received) return "superseded";
  return form ?? "whole";
}

/** Only a JSON object, list or string shows by itself where it ends. */
function formOf({ header: headerBytes, body, maxBytes }: Assembler): "whole" | "cut" | undefined {
  let isDelimited = false;
  try {
    const header = parseHeader(headerBytes);
    const plain = decodeBody(body, encodingNamed(header.mutualEncoding), maxBytes);
    isDelimited = isJSONType(header.mediaType) && '{["'.includes(String.fromCharCode(plain[0] ?? 0));
    if (!isDelimited) return undefined;
    parseJSON(plain);
    return "whole";
  } catch {
    return isDelimited ? "cut" : undefined;
  }
}

/** Reports a chunk that continues a message after we have taken it as whole, which nothing could have foretold. */
export class LateChunks {
  readonly #node: CINode;
  readonly #nextNumbers = new Map<number, number>();

  constructor(node: CINode) {
    this.#node = node;
  }

  noteWhole(requestId: number, chunks: number): void {
    this.#nextNumbers.set(requestId, chunks + 1);
  }

  forget(requestId: number): void {
    this.#nextNumbers.delete(requestId);
  }

  check({ type, source, requestId, chunkNumber, data }: Message<ChunkType>): void {
    if (this.#nextNumbers.get(requestId) !== chunkNumber || data.length === 0) return;
    this.forget(requestId);
    const what = `chunk ${chunkNumber} of a ${type} after the one that it called the last`;
    this.#node.report(
      new CIError("invalid-response", `${deviceName(source)} sent ${what}; the value may be cut short`),
    );
  }
}
