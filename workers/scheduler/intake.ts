import { Message } from "../../src/ring/message.js";
import type { Outgoing, Sink } from "../../src/ring/packet.js";
import { type RingEnd, RingReader, type RingWriter } from "../../src/ring/ring.js";
import { FULL_TURN_PACKETS } from "../runtime/loop.js";

/** What the main thread may have waiting on the output ring, where players' notes must queue behind it. */
const MAX_UNREAD_COST = 1024;
/** An order is that much more work for the MIDI worker than a message. */
const ORDER_COST = 8;

/** Reads what the main thread sends, no faster than the MIDI worker takes the part that goes straight on. */
export class Intake {
  readonly ring: RingReader<Outgoing>;
  readonly #output: Pick<RingWriter<Outgoing>, "bookmark" | "wasRead">;
  readonly #sink: Sink<Outgoing>;
  #bookmark: number;
  #unreadCost = 0;

  constructor(end: RingEnd, output: RingWriter<Outgoing>, sink: Sink<Outgoing>) {
    this.ring = new RingReader(end);
    this.#output = output;
    this.#sink = sink;
    this.#bookmark = output.bookmark;
  }

  get isWaiting(): boolean {
    return this.#unreadCost >= MAX_UNREAD_COST;
  }

  /** Gives a bounded number of packets to the sink, and returns how many. */
  read(): number {
    const output = this.#output;
    if (this.#unreadCost > 0 && output.wasRead(this.#bookmark)) this.#unreadCost = 0;
    let count = 0;
    for (; count < FULL_TURN_PACKETS && !this.isWaiting; count++) {
      const packet = this.ring.read();
      if (packet === undefined) break;
      const before = output.bookmark;
      this.#sink.write(packet);
      if (output.bookmark === before) continue;
      this.#bookmark = output.bookmark;
      this.#unreadCost += packet instanceof Message ? 1 : ORDER_COST;
    }
    this.ring.release();
    return count;
  }
}
