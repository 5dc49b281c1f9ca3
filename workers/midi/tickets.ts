import { addTo, Counter } from "../../src/protocol/counters";
import { Kind, type Packet } from "../../src/ring/packet";
import type { Inbox } from "./inbox";

/**
 * Tells the main thread when all the packets of a ticket are written or withdrawn. The number to expect arrives
 * after the packets, so a balance runs below zero until then and reaches zero only once.
 */
export class Tickets {
  readonly #inbox: Inbox;
  readonly #counters: Float64Array;
  /** For each ticket: its balance, then how many of its packets were not delivered. */
  #books: Int32Array = new Int32Array(2048);

  constructor(inbox: Inbox, counters: Float64Array) {
    this.#inbox = inbox;
    this.#counters = counters;
  }

  /** A negative amount stands for messages that the scheduler withdrew. */
  expect(ticket: number, slots: number): void {
    if (slots < 0) addTo(this.#counters, Counter.retired, -slots);
    this.#adjust(ticket, slots, 0);
  }

  /** The packet is finished with, one way or another. */
  retire(packet: Packet, undelivered = false): void {
    if (undelivered) addTo(this.#counters, Counter.undelivered);
    if (packet.ticket === 0) return;
    if (packet.isMessage) addTo(this.#counters, Counter.retired, packet.slots);
    this.#adjust(packet.ticket, -packet.slots, undelivered ? 1 : 0);
  }

  #adjust(ticket: number, slots: number, undelivered: number): void {
    const at = ticket * 2;
    if (at >= this.#books.length) {
      const grown = new Int32Array(at * 2);
      grown.set(this.#books);
      this.#books = grown;
    }
    const books = this.#books;
    books[at]! += slots;
    books[at + 1]! += undelivered;
    if (books[at] !== 0) return;
    this.#inbox.tell(Kind.settled, 0, books[at + 1]!, ticket);
    books[at + 1] = 0;
  }
}
