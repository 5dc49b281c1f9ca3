/**
 * How packets lie in a ring's 64-byte slots. Byte 0 says what a slot holds.
 *
 *   message         bytes 1-3 flags, 4 endpoint, 8 stream, 12 ticket, 16 part, 20 note, 24-39 four words,
 *                   40 time, 48 sentAt, 56 stamp. For a SysEx the first two words are its length and its pace.
 *   order or news   from byte 8, its fields as 64-bit numbers, in the order of its table
 */
import { Kind, type Message } from "./message.js";
import { NEWS_FIELDS, type News, ORDER_FIELDS, type Order } from "./packet.js";

export const SLOT_BYTES = 64;
const INTEGERS = SLOT_BYTES / 4;
const NUMBERS = SLOT_BYTES / 8;

/** Message kinds have the codes below this, orders and news those above. */
export const NEXT_SEGMENT = 16;
const LAYOUTS = Object.entries<readonly string[]>({ ...ORDER_FIELDS, ...NEWS_FIELDS }).map(([type, fields], index) => ({
  type,
  fields,
  code: NEXT_SEGMENT + 1 + index,
}));
const LAYOUT_BY_TYPE = new Map(LAYOUTS.map((layout) => [layout.type, layout]));

type Fields = Record<string, number>;

/** One object for each type of order and news, for a reader to fill again and again. */
export function blankRecords(): readonly (Order | News)[] {
  return LAYOUTS.map(({ type }) => ({ type }) as Order | News);
}

/** Slots on shared memory. Any index will do: it wraps round. */
export class Slots {
  readonly capacity: number;
  readonly #integers: Int32Array;
  readonly #numbers: Float64Array;
  readonly #bytes: Uint8Array;

  /** Its size in slots must be a power of two. */
  constructor(memory: SharedArrayBuffer) {
    this.capacity = memory.byteLength / SLOT_BYTES;
    this.#integers = new Int32Array(memory);
    this.#numbers = new Float64Array(memory);
    this.#bytes = new Uint8Array(memory);
  }

  codeAt(index: number): number {
    return this.#integers[this.#wrap(index) * INTEGERS]! & 0xff;
  }

  putCode(index: number, code: number): void {
    this.#integers[this.#wrap(index) * INTEGERS] = code;
  }

  putMessage(index: number, message: Message): void {
    const integers = this.#integers;
    const numbers = this.#numbers;
    const slot = this.#wrap(index);
    const at = slot * INTEGERS;
    const isSysex = message.kind === Kind.sysex;
    integers[at] = message.kind | (message.flags << 8);
    integers[at + 1] = message.endpoint;
    integers[at + 2] = message.stream;
    integers[at + 3] = message.ticket;
    integers[at + 4] = message.part;
    integers[at + 5] = message.note;
    integers[at + 6] = isSysex ? message.bytes.length : message.word;
    integers[at + 7] = isSysex ? message.bytesPerSecond : message.word1;
    integers[at + 8] = message.word2;
    integers[at + 9] = message.word3;
    numbers[slot * NUMBERS + 5] = message.time;
    numbers[slot * NUMBERS + 6] = message.sentAt;
    numbers[slot * NUMBERS + 7] = message.stamp;
  }

  /** Fills in all but the bytes of a SysEx, and returns how many those are. */
  getMessage(index: number, into: Message): number {
    const integers = this.#integers;
    const numbers = this.#numbers;
    const slot = this.#wrap(index);
    const at = slot * INTEGERS;
    const head = integers[at]!;
    into.set((head & 0xff) as Kind, numbers[slot * NUMBERS + 5]!, integers[at + 1], integers[at + 2], 0, head >>> 8);
    into.ticket = integers[at + 3]!;
    into.part = integers[at + 4]!;
    into.note = integers[at + 5]!;
    into.sentAt = numbers[slot * NUMBERS + 6]!;
    into.stamp = numbers[slot * NUMBERS + 7]!;
    if (into.kind === Kind.sysex) {
      into.bytesPerSecond = integers[at + 7]!;
      return integers[at + 6]!;
    }
    into.word = integers[at + 6]!;
    into.word1 = integers[at + 7]!;
    into.word2 = integers[at + 8]!;
    into.word3 = integers[at + 9]!;
    return 0;
  }

  putRecord(index: number, record: Order | News): void {
    const { code, fields } = LAYOUT_BY_TYPE.get(record.type)!;
    const first = this.#wrap(index) * NUMBERS + 1;
    this.putCode(index, code);
    for (let at = 0; at < fields.length; at++) this.#numbers[first + at] = (record as unknown as Fields)[fields[at]!]!;
  }

  getRecord(index: number, blanks: readonly (Order | News)[]): Order | News {
    const which = this.codeAt(index) - NEXT_SEGMENT - 1;
    const { fields } = LAYOUTS[which]!;
    const record = blanks[which]!;
    const first = this.#wrap(index) * NUMBERS + 1;
    for (let at = 0; at < fields.length; at++) (record as unknown as Fields)[fields[at]!] = this.#numbers[first + at]!;
    return record;
  }

  putBytes(index: number, bytes: Uint8Array): void {
    const start = this.#wrap(index) * SLOT_BYTES;
    const beforeWrap = this.#bytes.length - start;
    this.#bytes.set(bytes.subarray(0, beforeWrap), start);
    if (bytes.length > beforeWrap) this.#bytes.set(bytes.subarray(beforeWrap));
  }

  getBytes(index: number, length: number): Uint8Array {
    const start = this.#wrap(index) * SLOT_BYTES;
    const beforeWrap = this.#bytes.length - start;
    const bytes = new Uint8Array(length);
    bytes.set(this.#bytes.subarray(start, start + length));
    if (length > beforeWrap) bytes.set(this.#bytes.subarray(0, length - beforeWrap), beforeWrap);
    return bytes;
  }

  #wrap(index: number): number {
    return index & (this.capacity - 1);
  }
}
