import { checkFinite, checkNumber } from "../check.js";
import { MidiError } from "../errors.js";
import { warnOfUnknownKeys } from "../unknown-keys.js";
import { hexByte } from "./hex.js";
import { fits, isArrayLike, type MidiMessage } from "./message.js";
import { MessageParser } from "./parser.js";
import { type Sendable, splitSendable } from "./sendable.js";
import { checkByteAt, invalidMessage } from "./wire.js";
import { Status, SYSEX_END } from "./word.js";

/** Whole messages that share a time, or one SysEx, or a portion of one. */
export interface Packet {
  /** Milliseconds on the `performance.now()` clock; 0 means now. */
  readonly time: number;
  readonly bytes: Uint8Array;
  /** The messages that end in this packet. A SysEx in portions comes with its last, if it began in this list. */
  readonly messages: readonly MidiMessage[];
}

const MAX_BYTES = 65_536;

/**
 * Timed packets by CoreMIDI's rules: ascending times, whole messages, no running status, a SysEx alone
 * in its packet, and at most 65,536 bytes of MIDI data.
 *
 * @example
 * const list = new PacketList().add(0, [0x90, 60, 100]).add(performance.now() + 500, [0x80, 60, 0]);
 * for (const { time, messages } of list) console.log(time, messages);
 */
export class PacketList implements Iterable<Packet> {
  readonly #packets: { readonly time: number; readonly bytes: number[]; readonly isSysex: boolean }[] = [];
  #byteLength = 0;
  #inSysex: boolean;

  /** With `continuesSysex`, the list begins in the middle of a SysEx that an earlier list left open. */
  constructor(options?: { readonly continuesSysex?: boolean }) {
    warnOfUnknownKeys("PacketList", options, { continuesSysex: true });
    this.#inSysex = Boolean(options?.continuesSysex);
  }

  /** The number of packets. */
  get length(): number {
    return this.#packets.length;
  }

  /** The bytes of MIDI data in all packets. */
  get byteLength(): number {
    return this.#byteLength;
  }

  /**
   * Appends whole messages, or the bytes of a portion of SysEx; only realtime messages may come between
   * portions. Messages of equal time share a packet. If it throws, the list is unchanged.
   */
  add(time: number, data: Sendable): this {
    checkNumber("time", checkFinite("time", time), 0, Infinity);
    const latest = this.#packets.at(-1)?.time ?? 0;
    if (time < latest) {
      throw new MidiError("invalid-argument", `Times in a packet list must ascend, but ${time} follows ${latest}`);
    }
    if (this.#isPortion(data)) this.#addPortion(time, data);
    else this.#addMessages(time, splitSendable(data));
    return this;
  }

  *[Symbol.iterator](): IterableIterator<Packet> {
    const parser = new MessageParser();
    for (const { time, bytes } of this.#packets) {
      yield { time, bytes: new Uint8Array(bytes), messages: parser.feed(bytes) };
    }
  }

  #isPortion(data: unknown): data is ArrayLike<number> {
    if (!isArrayLike(data)) return false;
    if (this.#inSysex) return fits(data[0], 127) || data[0] === SYSEX_END;
    return data[0] === Status.sysex && !Array.prototype.includes.call(data, SYSEX_END);
  }

  #addPortion(time: number, portion: ArrayLike<number>): void {
    const ends = portion[portion.length - 1] === SYSEX_END;
    for (let offset = this.#inSysex ? 0 : 1; offset < portion.length - (ends ? 1 : 0); offset++) {
      const byte = checkByteAt(portion, offset);
      if (byte > 127) throw invalidMessage(`${hexByte(byte)} at offset ${offset} cannot be in a portion of SysEx`);
    }
    this.#reserve(portion.length);
    this.#packets.push({ time, bytes: Array.from(portion), isSysex: true });
    this.#inSysex = !ends;
  }

  #addMessages(time: number, messages: readonly Uint8Array[]): void {
    if (this.#inSysex && messages.some((bytes) => bytes[0]! < Status.clock)) {
      throw invalidMessage("Only realtime messages may come between the portions of a SysEx; end it with F7 first");
    }
    this.#reserve(messages.reduce((sum, bytes) => sum + bytes.length, 0));
    for (const bytes of messages) {
      const isSysex = bytes[0] === Status.sysex;
      const last = this.#packets.at(-1);
      if (last?.time === time && !last.isSysex && !isSysex) last.bytes.push(...bytes);
      else this.#packets.push({ time, bytes: Array.from(bytes), isSysex });
    }
  }

  #reserve(bytes: number): void {
    const total = this.#byteLength + bytes;
    if (total > MAX_BYTES) {
      throw new MidiError("limit-exceeded", `A packet list holds ${MAX_BYTES} bytes, and this would make ${total}`);
    }
    this.#byteLength = total;
  }
}
