import { MidiError } from "../../errors.js";
import { limits } from "../../limits.js";
import { Counter } from "../../protocol/counters.js";
import type { MainMemory } from "../../protocol/memory.js";
import { Message } from "../../ring/message.js";
import type { Incoming, Outgoing } from "../../ring/packet.js";
import { RingReader, RingWriter } from "../../ring/ring.js";

/** Between batches the event loop turns, so timers fire and `for await` loops keep up. */
const DELIVERY_BATCH = 2048;

/** The main thread's ends of the rings, and the count that keeps it within `limits.queuedMessages`. */
export class Link {
  /** For building the message to `post`. */
  readonly message = new Message();
  readonly #counters: Float64Array;
  readonly #sends: RingWriter<Outgoing>;
  readonly #delivery: RingReader<Incoming>;
  #postedWeight = 0;
  /** Of the batches that are neither settled nor withdrawn. */
  #liveWeight = 0;
  #closed = false;

  constructor({ rings, counters }: MainMemory) {
    this.#counters = counters;
    this.#sends = new RingWriter(rings.sends);
    this.#delivery = new RingReader(rings.delivery);
  }

  get hasMore(): boolean {
    return this.#delivery.hasMore;
  }

  /** The workers know soonest what is written, and this thread what is withdrawn, so either count will do. */
  checkRoom(): void {
    if (this.#liveWeight < limits.queuedMessages) return;
    const retired = this.#counters[Counter.retiredInMidiWorker]! + this.#counters[Counter.retiredInScheduler]!;
    if (this.#postedWeight - retired < limits.queuedMessages) return;
    throw new MidiError("queue-full", `${limits.queuedMessages} messages are already queued; await drain() first`);
  }

  takeRoom(weight: number): void {
    this.#postedWeight += weight;
    this.#liveWeight += weight;
  }

  freeRoom(weight: number): void {
    this.#liveWeight -= weight;
  }

  /** The scheduler sees nothing until `publish`. */
  post(packet: Outgoing): void {
    if (!this.#closed) this.#sends.write(packet);
  }

  publish(): void {
    this.#sends.publish();
  }

  /** Gives a bounded number of the packets that have come to `deliver`. */
  read(deliver: (packet: Incoming) => void): void {
    for (let count = 0; count < DELIVERY_BATCH && !this.#closed; count++) {
      const packet = this.#delivery.read();
      if (packet === undefined) break;
      deliver(packet);
    }
    this.#delivery.release();
  }

  close(): void {
    this.#closed = true;
  }
}
