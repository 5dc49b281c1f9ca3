// MIDI 1.0 SysEx in packets: six bytes to each, without F0 and F7.

import { limits } from "../../limits.js";
import { Status, SYSEX_END } from "../word.js";
import { Form, opcodeOf, PacketType, type UmpSink } from "./packet.js";

export const PACKET_BYTES = 6;
const NO_BYTES = new Uint8Array(0);
const FIRST_BYTES = 256;
const KEPT_BYTES = 65_536;

/**
 * Gives `sink` the packets of the SysEx in the first `length` of `bytes`. Without F0 the bytes continue an earlier
 * piece, and without F7 no end packet is written.
 */
export function cutSysex7(group: number, bytes: ArrayLike<number>, length: number, sink: UmpSink): void {
  const opens = bytes[0] === Status.sysex;
  const closes = bytes[length - 1] === SYSEX_END;
  const first = opens ? 1 : 0;
  const end = closes ? length - 1 : length;
  for (let at = first; at === first || at < end; at += PACKET_BYTES) {
    const count = Math.min(end - at, PACKET_BYTES);
    const isLast = closes && at + count === end;
    const form = opens && at === first ? (isLast ? Form.whole : Form.start) : isLast ? Form.end : Form.middle;
    let head = (PacketType.sysex7 << 28) | (group << 24) | (form << 20) | (count << 16);
    let rest = 0;
    for (let i = 0; i < count; i++) {
      if (i < 2) head |= bytes[at + i]! << (8 - 8 * i);
      else rest |= bytes[at + i]! << (40 - 8 * i);
    }
    sink.packet(head, rest >>> 0, 0, 0);
  }
}

/** Takes what a `Sysex7Joiner` makes of its packets. */
export interface JoinedSysexSink {
  /** The first `length` of `bytes` run from F0 to F7. They are only lent. */
  sysex(bytes: Uint8Array, length: number): void;
  /** This many packets made no whole SysEx. `bytes` is lent too, and holds what there was of it, from F0 on. */
  unfinished(packets: number, bytes: Uint8Array, length: number): void;
}

/** Joins the SysEx7 packets of one group from one sender. Allocates only to make room. */
export class Sysex7Joiner {
  readonly #sink: JoinedSysexSink;
  #bytes = NO_BYTES;
  #length = 0;
  #packets = 0;

  constructor(sink: JoinedSysexSink) {
    this.#sink = sink;
  }

  /** Whether a SysEx has begun and not ended. */
  get pending(): boolean {
    return this.#packets > 0;
  }

  push(word0: number, word1: number): void {
    const form = opcodeOf(word0);
    const count = (word0 >>> 16) & 15;
    const opens = form === Form.whole || form === Form.start;
    if (opens) this.abandon();
    const kept = this.#length;
    let isValid = form <= Form.end && count <= PACKET_BYTES && (opens || this.pending);
    if (isValid && opens) this.#append(Status.sysex);
    for (let i = 0; isValid && i < count; i++) {
      const byte = (i < 2 ? word0 >>> (8 - 8 * i) : word1 >>> (40 - 8 * i)) & 0xff;
      isValid = byte < 0x80 && this.#length < limits.sysexBytes - 1;
      if (isValid) this.#append(byte);
    }
    this.#packets++;
    if (!isValid) {
      this.#length = kept;
      this.abandon();
    } else if (form === Form.whole || form === Form.end) {
      this.#append(SYSEX_END);
      const bytes = this.#bytes;
      const length = this.#length;
      this.#reset();
      this.#sink.sysex(bytes, length);
    }
  }

  /** Gives up on the SysEx that has begun, if any. */
  abandon(): void {
    if (!this.pending) return;
    const bytes = this.#bytes;
    const length = this.#length;
    const packets = this.#packets;
    this.#reset();
    this.#sink.unfinished(packets, bytes, length);
  }

  #reset(): void {
    this.#length = 0;
    this.#packets = 0;
    if (this.#bytes.length > KEPT_BYTES) this.#bytes = NO_BYTES;
  }

  #append(byte: number): void {
    if (this.#length === this.#bytes.length) {
      const larger = new Uint8Array(Math.max(FIRST_BYTES, this.#length * 2));
      larger.set(this.#bytes);
      this.#bytes = larger;
    }
    this.#bytes[this.#length++] = byte;
  }
}

/** Cuts a SysEx that comes in pieces of any size into the packets that it would make whole. */
export class Sysex7Cutter {
  readonly #sink: UmpSink;
  /** One packet's worth, with its F0 or F7. It waits, because only the next byte tells whether it is the last. */
  readonly #bytes = new Uint8Array(PACKET_BYTES + 2);
  #length = 0;
  #group = 0;

  constructor(sink: UmpSink) {
    this.#sink = sink;
  }

  /** The group counts for the piece that has the F0. */
  push(piece: Uint8Array, length: number, group: number): void {
    if (piece[0] === Status.sysex) {
      this.#group = group;
      this.#length = 0;
    }
    for (let i = 0; i < length; i++) {
      const isFull = this.#length === PACKET_BYTES + (this.#bytes[0] === Status.sysex ? 1 : 0);
      if (isFull && piece[i] !== SYSEX_END) this.#cut();
      this.#bytes[this.#length++] = piece[i]!;
      if (piece[i] === SYSEX_END) this.#cut();
    }
  }

  #cut(): void {
    const length = this.#length;
    this.#length = 0;
    cutSysex7(this.#group, this.#bytes, length, this.#sink);
  }
}
