import { ackCode, chunkDetails, layouts, nakCode } from "../core/messages.js";
import type { CINode } from "../core/node.js";
import type { Peer } from "../core/peers.js";
import { type ChunkType, NO_DATA, type RequestType } from "./chunks.js";
import { status } from "./errors.js";
import { writeJSON } from "./json.js";

/** The status data of a NAK that ends a transaction says which side sent it. */
export const FROM_INITIATOR = 0x01;
const FROM_RESPONDER = 0x00;
const LONGEST_WAIT = 0x7f;

/** The messages that steer one transaction: ACK and NAK in MIDI-CI 1.2, Notify in 1.1. */
export class Control {
  readonly node: CINode;
  readonly peer: Peer;
  readonly requestId: number;
  readonly #type: RequestType;

  constructor(node: CINode, peer: Peer, type: RequestType, requestId: number) {
    this.node = node;
    this.peer = peer;
    this.#type = type;
    this.requestId = requestId;
  }

  sendNext(received: number): void {
    this.#outcome("ack", ackCode.sendNext, 0, received);
  }

  resendAfter(received: number): void {
    this.#outcome("nak", nakCode.resend, 0, received);
  }

  outOfSequence(type: ChunkType, received: number): void {
    if (this.node.sharesVersion2(this.peer)) this.#outcome("nak", nakCode.outOfSequence, 0, received, type);
    else this.#notify(status.terminate);
  }

  keepWaiting(waitMs: number): void {
    const units = Math.min(Math.ceil(waitMs / 100), LONGEST_WAIT);
    if (this.node.sharesVersion2(this.peer)) this.#outcome("ack", ackCode.wait, units, 0);
    else this.#notify(status.wait);
  }

  terminate(side: "initiator" | "responder"): void {
    const statusData = side === "initiator" ? FROM_INITIATOR : FROM_RESPONDER;
    if (this.node.sharesVersion2(this.peer)) this.#outcome("nak", nakCode.terminate, statusData, 0);
    else this.#notify(status.terminate);
  }

  #outcome(type: "ack" | "nak", statusCode: number, statusData: number, chunk: number, about: ChunkType = this.#type) {
    const details = chunkDetails(this.requestId, chunk);
    this.node.post(this.peer, { type, originalSubId: layouts[about].subId, statusCode, statusData, details, text: "" });
  }

  #notify(code: number): void {
    const chunk = { header: writeJSON({ status: code }), chunkCount: 1, chunkNumber: 1, data: NO_DATA };
    this.node.post(this.peer, { type: "peNotify", requestId: this.requestId, ...chunk });
  }
}
