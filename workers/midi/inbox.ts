import { limits } from "../../src/limits";
import { Framer } from "../../src/message/framer";
import { addTo, Counter } from "../../src/protocol/counters";
import { type EngineMemory, Switch } from "../../src/protocol/memory";
import { Flag, Kind, Packet } from "../../src/ring/packet";
import { RingWriter } from "../../src/ring/ring";
import type { Clock } from "../../src/time/shared-clock";
import type { Receiver } from "./backends/backend";

/** All that the MIDI worker sends towards the scheduler: stamped input, and news of what it wrote. */
export class Inbox {
  readonly ring: RingWriter;
  readonly #counters: Float64Array;
  readonly #switches: Int32Array;
  readonly #clock: Clock;
  readonly #packet = new Packet();

  constructor(memory: EngineMemory, clock: Clock) {
    this.ring = new RingWriter(memory.input);
    this.#counters = memory.counters;
    this.#switches = memory.switches;
    this.#clock = clock;
  }

  /** Takes one byte stream. Streams that merge into one endpoint each need their own. The caller publishes. */
  receiver(endpoint: number): Receiver {
    const packet = this.#packet;
    const arrival = { time: 0 };
    const framer = new Framer({
      short: (word) => this.#receive(packet.set(Kind.short, arrival.time, endpoint, 0, word)),
      sysex: (bytes, length) =>
        this.#receive(packet.set(Kind.sysex, arrival.time, endpoint).with(bytes.subarray(0, length))),
    });
    return (bytes, length, time) => {
      arrival.time = time ?? this.#clock.now();
      const skipped = framer.skippedBytes;
      framer.push(bytes, length);
      if (framer.skippedBytes !== skipped) addTo(this.#counters, Counter.strayBytes, framer.skippedBytes - skipped);
    };
  }

  /** Counts a message that was written, and copies it to monitors. */
  wrote(endpoint: number, time: number, word: number, sysex?: Uint8Array): void {
    addTo(this.#counters, Counter.written);
    if (this.#switches[Switch.monitoring] === 0) return;
    this.#packet.set(sysex ? Kind.sysex : Kind.short, time, endpoint, 0, word, 0, Flag.outgoing);
    this.#offer(sysex ? this.#packet.with(sysex) : this.#packet);
  }

  /** News is never dropped: someone waits for it, and there is at most a little for each request. */
  tell(kind: Kind, endpoint: number, word: number, ticket: number): void {
    this.ring.write(this.#packet.set(kind, this.#clock.now(), endpoint, 0, word, ticket));
  }

  #receive(packet: Packet): void {
    addTo(this.#counters, Counter.received);
    this.#offer(packet);
  }

  #offer(packet: Packet): void {
    if (this.ring.overflowSlots < limits.undeliveredMessages) this.ring.write(packet);
    else addTo(this.#counters, Counter.droppedInMidiWorker);
  }
}
