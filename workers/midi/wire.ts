import { MidiError, reasonOf } from "../../src/errors.js";
import { wordCountOf } from "../../src/message/ump/packet.js";
import { untranslatedError } from "../../src/message/ump/untranslated.js";
import { SYSEX_END, shortLength, statusOf } from "../../src/message/word.js";
import { addTo, Counter, recordLateness } from "../../src/protocol/counters.js";
import type { Carriage } from "../../src/protocol/ports.js";
import { Flag, groupFlags, Kind, Message } from "../../src/ring/message.js";
import type { Clock } from "../../src/time/shared-clock.js";
import type { Discards } from "../runtime/queue/discards.js";
import type { OutputPort } from "./backends/backend.js";
import type { Inbox } from "./inbox.js";
import type { Tickets } from "./tickets.js";

/** A rehearsal takes a few microseconds. With less time left than this, it would only be in the way. */
const REHEARSAL_MS = 0.01;

/** What all of the MIDI worker's lanes and wires share. */
export interface WireContext {
  readonly clock: Clock;
  readonly counters: Float64Array;
  readonly inbox: Inbox;
  readonly tickets: Tickets;
  readonly discards: Discards;
  /** Notes that were due before this are too late to play. */
  stallEndedAt: number;
  report(error: MidiError): void;
}

/** Writes to whichever port stands for a destination now, and reports the first failure of each outage. */
export class Wire {
  readonly label: string;
  /** A cable carries what its endpoint says. Any other port says for itself. */
  carriage: Carriage | undefined;
  readonly #endpoint: number;
  readonly #context: WireContext;
  readonly #bytes = new Uint8Array(3);
  readonly #words = new Uint32Array(4);
  #hasReportedUntranslated = false;
  #port: OutputPort | undefined;
  #failing = false;
  #wroteAt = 0;
  #unflushed = false;

  constructor(endpoint: number, label: string, context: WireContext) {
    this.label = label;
    this.#endpoint = endpoint;
    this.#context = context;
  }

  set port(port: OutputPort | undefined) {
    this.flush();
    this.#port = port;
    this.#failing = false;
  }

  get isOpen(): boolean {
    return this.#port !== undefined;
  }

  get carries(): Carriage {
    const packets = this.#port?.packets;
    return packets ? (this.carriage ?? packets.protocol ?? "packets") : "bytes";
  }

  get hasAllGroups(): boolean {
    return this.#port?.hasAllGroups ?? (this.carries === "midi1" || this.carries === "midi2");
  }

  get sysexPieceBytes(): number {
    return this.#port?.sysexPieceBytes ?? Infinity;
  }

  freeCells(): number {
    return this.#port?.freeCells?.() ?? Infinity;
  }

  isBusy(): boolean {
    return this.#port?.busy?.() ?? false;
  }

  /** False if it was not delivered. With a `dueTime`, it is not written before, and its lateness is recorded. */
  writeShort(word: number, stamp: number, dueTime?: number): boolean {
    const bytes = this.#bytes;
    bytes[0] = word;
    bytes[1] = word >> 8;
    bytes[2] = word >> 16;
    if (!this.write(bytes, shortLength(statusOf(word)), stamp, dueTime)) return false;
    this.#context.inbox.wrote(this.#endpoint, this.#wroteAt, word);
    return true;
  }

  /** The same for a piece of a SysEx. */
  write(bytes: Uint8Array, length: number, stamp = Number.NaN, dueTime?: number, group = 0): boolean {
    const port = this.#port;
    if (!port) return this.reportOffline();
    const { clock } = this.#context;
    const portGroup = group === 0 || this.carries === "bytes" ? 0 : group;
    let now: number;
    try {
      // After a sleep the way to the system is out of the cache, which makes a write several times as slow.
      if (port.rehearses && dueTime !== undefined && dueTime - clock.now() > REHEARSAL_MS) port.write(bytes, 0, 0);
      now = spinUntil(clock, dueTime ?? -Infinity);
      port.write(bytes, length, Number.isNaN(stamp) ? now : stamp, portGroup);
    } catch (cause) {
      return this.#fail("io-error", `refused a message: ${reasonOf(cause)}`, cause);
    }
    this.#wrote(now, dueTime);
    return true;
  }

  /** The same for a packet, if the port `carries` them. */
  writePacket(word0: number, word1: number, word2: number, word3: number, stamp: number, dueTime?: number): boolean {
    const packets = this.#port?.packets;
    if (!packets) return this.reportOffline();
    const words = this.#words;
    words[0] = word0;
    words[1] = word1;
    words[2] = word2;
    words[3] = word3;
    const now = spinUntil(this.#context.clock, dueTime ?? -Infinity);
    try {
      packets.writePacket(words, wordCountOf(word0), Number.isNaN(stamp) ? now : stamp);
    } catch (cause) {
      return this.#fail("io-error", `refused a message: ${reasonOf(cause)}`, cause);
    }
    this.#wrote(now, dueTime);
    this.#context.inbox.wrotePacket(this.#endpoint, now, words);
    return true;
  }

  /** Counts packets, like the one that begins with `head`, that had no translation. The first is reported. */
  readonly untranslated = (head: number, packets = 1): void => {
    addTo(this.#context.counters, Counter.untranslated, packets);
    if (!this.#hasReportedUntranslated) this.#context.report(untranslatedError(`"${this.label}"`, head >>> 0));
    this.#hasReportedUntranslated = true;
  };

  /** Call after the last piece. */
  wroteSysex(message: Message): void {
    this.#context.inbox.wrote(this.#endpoint, this.#wroteAt, 0, message, this.carries === "bytes" ? 0 : message.group);
  }

  /** Call after the F7 that ended a SysEx of which `length` bytes were written. */
  wroteCutSysex({ bytes, group }: Message, length: number): void {
    const message = new Message().set(Kind.sysex, 0, 0, 0, 0, Flag.shared | groupFlags(group));
    if (this.#context.inbox.isMonitored) {
      message.with(new Uint8Array(new SharedArrayBuffer(length + 1)).fill(SYSEX_END, length));
      message.bytes.set(bytes.subarray(0, length));
    }
    this.wroteSysex(message);
  }

  flush(): void {
    if (!this.#unflushed) return;
    this.#unflushed = false;
    try {
      this.#port?.flush?.();
    } catch (cause) {
      this.#fail("io-error", `refused a message: ${reasonOf(cause)}`, cause);
    }
  }

  reportOffline(): false {
    return this.#fail("offline", "is offline, so messages to it are not delivered");
  }

  #wrote(now: number, dueTime: number | undefined): void {
    this.#wroteAt = now;
    this.#unflushed = true;
    this.#failing = false;
    if (dueTime !== undefined) recordLateness(this.#context.counters, now - dueTime);
  }

  #fail(code: "offline" | "io-error", what: string, cause?: unknown): false {
    if (!this.#failing) this.#context.report(new MidiError(code, `"${this.label}" ${what}`, { cause }));
    this.#failing = true;
    return false;
  }
}

/** Returns the first reading of the clock that is not before `time`. */
export function spinUntil(clock: Clock, time: number): number {
  let now = clock.now();
  while (now < time) now = clock.now();
  return now;
}
