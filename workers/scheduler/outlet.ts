import { addTo, Counter } from "../../src/protocol/counters.js";
import type { Message } from "../../src/ring/message.js";
import type { OrderOf, Outgoing } from "../../src/ring/packet.js";
import type { RingWriter } from "../../src/ring/ring.js";
import { Discards } from "../runtime/queue/discards.js";

/** Bulk keeps the ring short, because all others must wait behind what is on it. */
const BULK_SLOTS = 2048;
const MAX_SLOTS = 16_384;

type Ring = Pick<RingWriter<Outgoing>, "write" | "publish" | "hasFewerUnread">;

/** The way to the lanes of the MIDI worker, and what all streams share on it. */
export class Outlet {
  readonly ring: Ring;
  readonly discards = new Discards();
  /** The clock at the start of this turn. */
  now = 0;
  /** What must be written by this time is handed over. */
  horizon = 0;
  readonly #counters: Float64Array;
  readonly #dropped: OrderOf<"expect"> = { type: "expect", ticket: 0, count: 0 };
  #serial = 0;

  constructor(ring: Ring, counters: Float64Array) {
    this.ring = ring;
    this.#counters = counters;
  }

  hasRoom(forBulk: boolean): boolean {
    return this.ring.hasFewerUnread(forBulk ? BULK_SLOTS : MAX_SLOTS);
  }

  nextSerial(): number {
    this.#serial = (this.#serial + 1) | 0;
    return this.#serial;
  }

  /** The message goes no further. The MIDI worker is told not to expect it. */
  drop(message: Message): void {
    if (message.ticket === 0) return;
    if (message.ticket !== this.#dropped.ticket) this.#reportDropped();
    this.#dropped.ticket = message.ticket;
    this.#dropped.count--;
    addTo(this.#counters, Counter.retiredInScheduler, message.weight);
  }

  publish(): void {
    this.#reportDropped();
    this.ring.publish();
  }

  #reportDropped(): void {
    if (this.#dropped.count !== 0) this.ring.write(this.#dropped);
    this.#dropped.count = 0;
  }
}
