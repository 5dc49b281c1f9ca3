import { decodeText, encodeText } from "./text.js";

/** Reads a message body from left to right. Throws a `RangeError` at the end. */
export class Cursor {
  readonly #bytes: Uint8Array;
  #offset = 0;

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
  }

  get left(): number {
    return this.#bytes.length - this.#offset;
  }

  take(length: number): Uint8Array {
    const { left } = this;
    if (length > left) throw new RangeError(`needs ${length} bytes where ${left} are left`);
    this.#offset += length;
    return this.#bytes.subarray(this.#offset - length, this.#offset);
  }
}

/** How one value is laid out in seven-bit bytes. */
export interface Field<T> {
  read(cursor: Cursor): T;
  write(value: T): ArrayLike<number>;
}

/** A number in seven-bit bytes, least significant first. */
function unsigned(length: number): Field<number> {
  const shifts = Array.from({ length }, (_, index) => 7 * index);
  return {
    read: (cursor) => cursor.take(length).reduceRight((value, byte) => (value << 7) | byte, 0),
    write(value) {
      if (value >>> (7 * length) !== 0) throw new RangeError(`${value} does not fit in ${7 * length} bits`);
      return shifts.map((shift) => (value >> shift) & 0x7f);
    },
  };
}

export const u7 = unsigned(1);
export const u14 = unsigned(2);
export const u28 = unsigned(4);

export function fixed(length: number): Field<readonly number[]> {
  return { read: (cursor) => [...cursor.take(length)], write: (value) => value };
}

/** Bytes that follow their count. */
export function counted(count: Field<number>): Field<Uint8Array> {
  return {
    read: (cursor) => cursor.take(count.read(cursor)),
    write: (value) => join([count.write(value.length), value]),
  };
}

export function listOf<T>(item: Field<T>): Field<readonly T[]> {
  return {
    read(cursor) {
      const items: T[] = [];
      for (let left = u14.read(cursor); left > 0; left--) items.push(item.read(cursor));
      return items;
    },
    write: (items) => join([u14.write(items.length), ...items.map(item.write)]),
  };
}

/** The data that ends a chunk. JUCE fills a chunk past what 14 bits can count, and then writes only the low ones. */
export const chunkData: Field<Uint8Array> = {
  read(cursor) {
    const length = u14.read(cursor);
    return cursor.take(cursor.left % 2 ** 14 === length ? cursor.left : length);
  },
  write: counted(u14).write,
};

/** Protocols of five bytes each, after a count that AM_MIDI2.0Lib leaves out. */
export const protocolList: Field<readonly (readonly number[])[]> = {
  read(cursor) {
    const length = cursor.left % 5 === 0 ? cursor.left / 5 : u7.read(cursor);
    return Array.from({ length }, () => fixed(5).read(cursor));
  },
  write: (protocols) => [protocols.length, ...protocols.flat()],
};

export const text: Field<string> = {
  read: (cursor) => decodeText(counted(u14).read(cursor)),
  write: (value) => counted(u14).write(encodeText(value)),
};

export function join(parts: readonly ArrayLike<number>[]): Uint8Array {
  const joined = new Uint8Array(parts.reduce((length, part) => length + part.length, 0));
  let offset = 0;
  for (const part of parts) {
    joined.set(part, offset);
    offset += part.length;
  }
  return joined;
}
