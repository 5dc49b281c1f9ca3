import { wordCountOf } from "../../../../../src/message/ump/packet.js";
import { DATAGRAM_BYTES, distance } from "../station.js";
import { MAX_DATA_WORDS, SIGNATURE_BYTES, sizeOfData, writeData, writeSignature } from "./commands.js";

/** Commands that can be sent again. */
export const HISTORY = 4096;
/** After the last data, empty commands carry its repeats and show its loss. These are the pauses before each. */
const IDLE_PAUSES_MS = [10, 10, 10, 40, 160];
/** Peers that cannot take error correction also take only small datagrams, and one packet in a command. */
const PLAIN_DATAGRAM_BYTES = 256;
const NO_WORDS: readonly number[] = [];
const NO_OPERATION: readonly number[] = [0];

const datagram = Buffer.alloc(DATAGRAM_BYTES);

/** Numbers the data commands, repeats the last few with each new one, and keeps them for a retransmission. */
export class Sender {
  /** While true, what is written waits. */
  paused = false;
  #fec: number;
  /** What a command holds when there is nothing to say. */
  #filler = NO_WORDS;
  readonly #send: (datagram: Uint8Array) => void;
  readonly #history: (readonly number[])[] = [];
  #waiting: number[][] = [];
  /** These numbers do not wrap. */
  #next = 0;
  #lastWithData = -1;
  #confirmed = -1;
  #idleCount = IDLE_PAUSES_MS.length;
  #sentAt = 0;

  constructor(fec: number, send: (datagram: Uint8Array) => void) {
    this.#fec = fec;
    this.#send = send;
  }

  /** True if the peer is known to have heard of all data. */
  get settled(): boolean {
    return this.#confirmed >= this.#lastWithData && this.#waiting.length === 0;
  }

  /** When `advance` is due. */
  get wakeAt(): number {
    return this.paused ? Infinity : this.#sentAt + (IDLE_PAUSES_MS[this.#idleCount] ?? Infinity);
  }

  /** From now on each command holds exactly one packet, and goes out once. The smallest peers take nothing else. */
  simplify(): void {
    this.#fec = 0;
    this.#filler = NO_OPERATION;
  }

  /** Takes one whole packet. */
  write(words: ArrayLike<number>): void {
    const count = wordCountOf(words[0]!);
    let command = this.#waiting.at(-1);
    if (!command || this.#fec === 0 || command.length + count > MAX_DATA_WORDS) {
      command = [];
      this.#waiting.push(command);
    }
    for (let at = 0; at < count; at++) command.push(words[at]!);
  }

  flush(now: number): void {
    if (this.paused || this.#waiting.length === 0) return;
    const waiting = this.#waiting;
    this.#waiting = [];
    if (this.#fec === 0) {
      for (const words of waiting) this.#add(words);
      this.#transmit(this.#next - waiting.length, this.#next);
    } else {
      for (const words of waiting) this.#send(this.#withRepeats(words));
    }
    this.#lastWithData = this.#next - 1;
    this.#idleCount = 0;
    this.#sentAt = now;
  }

  advance(now: number): void {
    if (now < this.wakeAt) return;
    this.#idleCount++;
    this.#sentAt = now;
    this.#send(this.#withRepeats(this.#filler));
  }

  /**
   * The protocol has no acknowledgement. But a ping that shares a datagram with an empty command proves, when it is
   * answered, that the peer knows what it lacks. It also shows up a peer that has restarted, which answers any ping,
   * but data with a goodbye. This gives the start of that datagram, and what to call when the answer comes.
   */
  witness(evenIfSettled: boolean): { readonly start: Uint8Array | undefined; confirm(): void } {
    const upTo = this.#lastWithData;
    const isWanted = (evenIfSettled || !this.settled) && !this.paused;
    const start = isWanted ? this.#withRepeats(this.#filler) : undefined;
    return { start, confirm: () => (this.#confirmed = Math.max(this.#confirmed, upTo)) };
  }

  /** Sends what it still has of the commands asked for, while `mayResend` allows. False if the first is gone. */
  resend(sequence: number, count: number, mayResend: () => boolean): boolean {
    const first = this.#next + distance(this.#next, sequence);
    const start = Math.max(first, this.#next - HISTORY, 0);
    const last = Math.min(this.#next, count === 0 ? Infinity : first + count);
    let end = start;
    while (end < last && mayResend()) end++;
    this.#transmit(start, end);
    return start === first && first < this.#next;
  }

  /** Numbers from 0 again. What has not been sent yet stays. */
  restart(): void {
    this.#history.length = this.#next = 0;
    this.#lastWithData = this.#confirmed = -1;
    this.#idleCount = IDLE_PAUSES_MS.length;
  }

  #add(words: readonly number[]): void {
    this.#history[this.#next++ % HISTORY] = words;
  }

  #withRepeats(words: readonly number[]): Uint8Array {
    this.#add(words);
    let at = writeSignature(datagram);
    for (let number = Math.max(0, this.#next - 1 - this.#fec); number < this.#next; number++) {
      at = writeData(datagram, at, number, this.#history[number % HISTORY]!);
    }
    return datagram.subarray(0, at);
  }

  #transmit(start: number, end: number): void {
    const limit = this.#fec === 0 ? PLAIN_DATAGRAM_BYTES : DATAGRAM_BYTES;
    let at = writeSignature(datagram);
    for (let number = start; number < end; number++) {
      const words = this.#history[number % HISTORY]!;
      if (at + sizeOfData(words) > limit) {
        this.#send(datagram.subarray(0, at));
        at = SIGNATURE_BYTES;
      }
      at = writeData(datagram, at, number, words);
    }
    if (at > SIGNATURE_BYTES) this.#send(datagram.subarray(0, at));
  }
}
