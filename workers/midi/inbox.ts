import { limits } from "../../src/limits.js";
import { Framer } from "../../src/message/framer.js";
import { forEachPacket, type UmpSink } from "../../src/message/ump/packet.js";
import { addTo, Counter } from "../../src/protocol/counters.js";
import { type MidiMemory, Switch } from "../../src/protocol/memory.js";
import { BoundedWriter } from "../../src/ring/bounded-writer.js";
import { Flag, framedSysex, groupFlags, Kind, Message } from "../../src/ring/message.js";
import type { Clock } from "../../src/time/shared-clock.js";
import type { PacketReceiver, Receiver } from "./backends/backend.js";
import type { DirectThrus } from "./direct-thrus.js";
import { Taps } from "./taps.js";

/** All that the MIDI worker sends towards the main thread: stamped input, and news of what it wrote. */
export class Inbox {
  /** News is never dropped: someone waits for it, and there is at most a little for each request. */
  readonly ring: BoundedWriter;
  readonly taps: Taps;
  readonly #counters: Float64Array;
  readonly #switches: Int32Array;
  readonly #listening: Uint8Array;
  readonly #clock: Clock;
  readonly #thrus: DirectThrus;
  /** For monitors. Each receiver has its own, since passing a message on may bring another. */
  readonly #copy = new Message();

  constructor(memory: MidiMemory, clock: Clock, thrus: DirectThrus) {
    this.ring = new BoundedWriter(memory.rings.input, limits.undeliveredMessages);
    this.taps = new Taps(memory.counters);
    this.#counters = memory.counters;
    this.#switches = memory.switches;
    this.#listening = memory.listening;
    this.#clock = clock;
    this.#thrus = thrus;
  }

  get isMonitored(): boolean {
    return this.#switches[Switch.monitoring] === 1;
  }

  /** Takes one byte stream. Streams that merge into one endpoint each need their own. The caller publishes. */
  receiver(endpoint: number): Receiver {
    const message = new Message();
    const arrival = { time: 0, group: 0 };
    const framer = new Framer({
      sharesLongSysex: true,
      short: (word) => this.#receive(message.set(Kind.short, arrival.time, endpoint, 0, word)),
      sysex: (bytes, length) =>
        this.#receive(
          framedSysex(message.set(Kind.sysex, arrival.time, endpoint, 0, 0, groupFlags(arrival.group)), bytes, length),
        ),
    });
    return (bytes, length, time, sysexGroup = 0) => {
      arrival.time = time ?? this.#clock.now();
      arrival.group = sysexGroup;
      const skipped = framer.skippedBytes;
      framer.push(bytes, length);
      if (framer.skippedBytes !== skipped) this.countStray(framer.skippedBytes - skipped);
    };
  }

  /** The same for packets. */
  packetReceiver(endpoint: number): PacketReceiver {
    const message = new Message();
    const arrival = { time: 0 };
    const sink: UmpSink = {
      packet: (word0, word1, word2, word3) => {
        message.setPacket(arrival.time, word0, word1, word2, word3);
        message.endpoint = endpoint;
        this.#receive(message);
      },
    };
    return (words, length, time) => {
      arrival.time = time ?? this.#clock.now();
      forEachPacket(words, sink, 0, length);
    };
  }

  readonly countStray = (bytes: number): void => addTo(this.#counters, Counter.strayBytes, bytes);

  /** Counts a message that was written, and copies it to monitors. */
  wrote(endpoint: number, time: number, word: number, sysex?: Message, group = 0): void {
    addTo(this.#counters, Counter.written);
    if (!this.isMonitored) return;
    const copy = this.#copy.set(sysex ? Kind.sysex : Kind.short, time, endpoint, 0, word, Flag.outgoing);
    if (sysex) copy.with(sysex.bytes).flags |= (sysex.flags & Flag.shared) | groupFlags(group);
    this.#offer(copy);
  }

  wrotePacket(endpoint: number, time: number, words: Uint32Array): void {
    addTo(this.#counters, Counter.written);
    if (!this.isMonitored) return;
    const copy = this.#copy.setPacket(time, words[0]!, words[1]!, words[2]!, words[3]!, Flag.outgoing);
    copy.endpoint = endpoint;
    this.#offer(copy);
  }

  sourceLost(endpoint: number): void {
    this.#thrus.sourceLost(endpoint);
    this.ring.write({ type: "sourceLost", time: this.#clock.now(), endpoint });
  }

  destinationBack(endpoint: number): void {
    this.ring.write({ type: "destinationBack", time: this.#clock.now(), endpoint });
  }

  #receive(message: Message): void {
    addTo(this.#counters, Counter.received);
    if (this.#thrus.receive(message)) return;
    this.taps.collect(message);
    // Waking the scheduler for nothing would take a core from the next key.
    if (this.#listening[message.endpoint] === 1 || this.#switches[Switch.routing] === 1) this.#offer(message);
  }

  #offer(message: Message): void {
    if (!this.ring.offer(message)) addTo(this.#counters, Counter.droppedInMidiWorker);
  }
}
