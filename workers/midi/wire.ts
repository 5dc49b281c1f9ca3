import { MidiError, reasonOf } from "../../src/errors";
import { shortLength, statusOf } from "../../src/message/word";
import { recordLateness } from "../../src/protocol/counters";
import type { Clock } from "../../src/time/shared-clock";
import type { OutputPort } from "./backends/backend";
import type { Inbox } from "./inbox";
import type { Tickets } from "./tickets";

/** What all of the MIDI worker's lanes and wires share. */
export interface WireContext {
  readonly clock: Clock;
  readonly counters: Float64Array;
  readonly inbox: Inbox;
  readonly tickets: Tickets;
  report(error: MidiError): void;
  /** Stops the thread. Only for shutting down. */
  block(durationMs: number): void;
}

/** Writes to whichever port stands for a destination now, and reports the first failure of each outage. */
export class Wire {
  readonly label: string;
  enabled = true;
  readonly #endpoint: number;
  readonly #context: WireContext;
  readonly #bytes = new Uint8Array(3);
  #port: OutputPort | undefined;
  #failing = false;
  #wroteAt = 0;

  constructor(endpoint: number, label: string, context: WireContext) {
    this.label = label;
    this.#endpoint = endpoint;
    this.#context = context;
  }

  set port(port: OutputPort | undefined) {
    this.#port = port;
    this.#failing = false;
  }

  get online(): boolean {
    return this.#port !== undefined && this.enabled;
  }

  get sysexPieceBytes(): number {
    return this.#port?.sysexPieceBytes ?? Infinity;
  }

  freeCells(): number {
    return this.#port?.freeCells?.() ?? Infinity;
  }

  /** False if it was not delivered. With a `dueTime`, it is not written before, and its lateness is recorded. */
  writeShort(word: number, stamp: number | undefined, dueTime?: number): boolean {
    const bytes = this.#bytes;
    bytes[0] = word;
    bytes[1] = word >> 8;
    bytes[2] = word >> 16;
    if (!this.write(bytes, shortLength(statusOf(word)), stamp, dueTime)) return false;
    this.#context.inbox.wrote(this.#endpoint, this.#wroteAt, word);
    return true;
  }

  /** The same for a piece of a SysEx. */
  write(bytes: Uint8Array, length: number, stamp?: number, dueTime?: number): boolean {
    const port = this.#port;
    if (!port || !this.enabled) return this.#fail("offline", "is offline, so messages to it are not delivered");
    const now = spinUntil(this.#context.clock, dueTime ?? -Infinity);
    try {
      port.write(bytes, length, stamp ?? now);
    } catch (cause) {
      return this.#fail("io-error", `refused a message: ${reasonOf(cause)}`, cause);
    }
    this.#wroteAt = now;
    this.#failing = false;
    if (dueTime !== undefined) recordLateness(this.#context.counters, now - dueTime);
    return true;
  }

  /** Call after the last piece. */
  wroteSysex(bytes: Uint8Array): void {
    if (!this.#failing) this.#context.inbox.wrote(this.#endpoint, this.#wroteAt, 0, bytes);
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
