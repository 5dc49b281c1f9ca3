import { MidiError } from "../../errors";
import { limits } from "../../limits";
import { Counter } from "../../protocol/counters";
import { type EngineMemory, requestHalt, Switch } from "../../protocol/memory";
import { Doorbell } from "../../ring/doorbell";
import { Kind, Packet } from "../../ring/packet";
import { RingReader, RingWriter } from "../../ring/ring";

/** Between batches the event loop turns, so timers fire and `for await` loops keep up. */
const DELIVERY_BATCH = 2048;
/** At exit: how long to wait for what was just sent, and then for the notes to be released without it. */
const EXIT_FLUSH_MS = 250;
const EXIT_HALT_MS = 1000;

const openLinks = new Set<Link>();

function haltAllAtExit(): void {
  for (const link of openLinks) link.haltNow();
}

/** The main thread's ends of the rings. */
export class Link {
  /** For building the packet to `post`. */
  readonly packet = new Packet();
  readonly #memory: EngineMemory;
  readonly #sends: RingWriter;
  readonly #delivery: RingReader;
  readonly #bell: Doorbell;
  #postedSlots = 0;
  #knownRetired = 0;
  #closed = false;

  constructor(memory: EngineMemory) {
    this.#memory = memory;
    this.#sends = new RingWriter(memory.sends);
    this.#delivery = new RingReader(memory.delivery);
    this.#bell = new Doorbell(memory.delivery.readerBell);
  }

  /** Slots' worth of messages that are sent and neither written nor withdrawn. */
  get queued(): number {
    return this.#postedSlots - this.#memory.counters[Counter.retired]!;
  }

  checkRoom(): void {
    // Only near the limit is it worth reading a counter that another core keeps changing.
    if (this.#postedSlots - this.#knownRetired < limits.queuedMessages) return;
    this.#knownRetired = this.#postedSlots - this.queued;
    if (this.queued < limits.queuedMessages) return;
    throw new MidiError("queue-full", `${limits.queuedMessages} messages are already queued; await drain() first`);
  }

  /** The scheduler sees nothing until `publish`. A message must have a ticket. */
  post(packet: Packet): void {
    if (this.#closed) return;
    if (packet.isMessage) this.#postedSlots += packet.slots;
    this.#sends.write(packet);
  }

  publish(): void {
    this.#sends.publish();
  }

  /** Gives each delivered packet to `deliver`, until `close`. */
  async run(deliver: (packet: Packet) => void, afterBatch: () => void): Promise<void> {
    if (openLinks.size === 0) process.on("exit", haltAllAtExit);
    openLinks.add(this);
    while (!this.#closed) {
      for (let count = 0; count < DELIVERY_BATCH && !this.#closed; count++) {
        const packet = this.#delivery.read();
        if (packet === undefined) break;
        deliver(packet);
      }
      this.#delivery.release();
      this.#sends.publish();
      afterBatch();
      this.#bell.listen();
      const idle = !this.#delivery.hasMore && !this.#sends.canFlush && !this.#closed;
      if (!idle) this.#bell.stopListening();
      await ((idle ? this.#bell.sleep(Infinity) : undefined) ?? new Promise(setImmediate));
    }
  }

  /** The process is exiting with the engine still open: blocks until its notes are released. */
  haltNow(): void {
    const { switches } = this.#memory;
    this.post(this.packet.set(Kind.halt, 0));
    this.publish();
    if (Atomics.wait(switches, Switch.halted, 0, EXIT_FLUSH_MS) !== "timed-out") return;
    requestHalt(this.#memory);
    Atomics.wait(switches, Switch.halted, 0, EXIT_HALT_MS);
  }

  close(): void {
    this.#closed = true;
    this.#bell.ring();
    openLinks.delete(this);
    if (openLinks.size === 0) process.off("exit", haltAllAtExit);
  }
}
