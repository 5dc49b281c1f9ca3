import { addTo, Counter } from "../../src/protocol/counters.js";
import type { Message } from "../../src/ring/message.js";
import type { News, NewsOf, Sink } from "../../src/ring/packet.js";
import type { Clock } from "../../src/time/shared-clock.js";

/**
 * Tells the main thread when all the packets of a ticket are written or withdrawn. The number to expect arrives
 * after the packets, so a balance runs below zero until then and reaches zero only once.
 */
export class Tickets {
  readonly #sink: Sink<News>;
  readonly #counters: Float64Array;
  readonly #clock: Clock;
  readonly #settled: NewsOf<"settled"> = { type: "settled", time: 0, ticket: 0, undelivered: 0 };
  /** For each ticket: its balance, then how many of its messages were not delivered. */
  #books: Int32Array = new Int32Array(2048);

  constructor(sink: Sink<News>, counters: Float64Array, clock: Clock) {
    this.#sink = sink;
    this.#counters = counters;
    this.#clock = clock;
  }

  /** A negative count stands for messages that the scheduler dropped. */
  expect(ticket: number, count: number): void {
    this.#adjust(ticket, count, false);
  }

  /** The message is finished with, one way or another. */
  retire(message: Pick<Message, "ticket" | "weight">, undelivered = false): void {
    if (message.ticket !== 0) addTo(this.#counters, Counter.retiredInMidiWorker, message.weight);
    this.retireOrder(message.ticket, undelivered);
  }

  /** An order with a ticket counts as one packet. */
  retireOrder(ticket: number, undelivered = false): void {
    if (undelivered) addTo(this.#counters, Counter.undelivered);
    if (ticket !== 0) this.#adjust(ticket, -1, undelivered);
  }

  #adjust(ticket: number, count: number, undelivered: boolean): void {
    const at = ticket * 2;
    if (at >= this.#books.length) {
      const grown = new Int32Array(at * 2);
      grown.set(this.#books);
      this.#books = grown;
    }
    const books = this.#books;
    books[at]! += count;
    if (undelivered) books[at + 1]!++;
    if (books[at] !== 0) return;
    const news = this.#settled;
    news.time = this.#clock.now();
    news.ticket = ticket;
    news.undelivered = books[at + 1]!;
    books[at + 1] = 0;
    this.#sink.write(news);
  }
}
