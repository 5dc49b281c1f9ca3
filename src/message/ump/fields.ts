// The kinds of field that packets are made of. Bit 0 is the top bit of the first word, and byte 0 its top byte.

import { shown } from "../../check.js";
import { messageFromWord, wordFromMessage } from "../codec.js";
import { isArrayLike, type MidiMessage } from "../message.js";
import { packetFromWord, packetTypeOf, wordFromPacket } from "./packet.js";

/** What `read` gives for bits that the field cannot have. The packet is then an unknown one. */
export const UNDEFINED_BITS = Symbol("undefined bits");

export interface Field<Value = unknown> {
  /** What a value must be, for an error message. */
  readonly expected: string;
  /** What a constructor takes when the field is left out. */
  readonly fallback?: Value;
  /** Reads the packet that starts at `words[at]`. */
  read(words: ArrayLike<number>, at: number): Value | typeof UNDEFINED_BITS;
  /** Adds the value's bits to a packet. Returns false if the value is not what is expected. */
  write(value: unknown, packet: Uint32Array): boolean;
}

/** The bytes of a message that may take several packets. */
export interface DataField extends Field<Uint8Array> {
  readonly capacity: number;
  readonly maxByte: number;
}

function readBits(words: ArrayLike<number>, at: number, bit: number, width: number): number {
  return (words[at + (bit >> 5)]! << (bit & 31)) >>> (32 - width);
}

function writeBits(packet: Uint32Array, bit: number, width: number, value: number): true {
  packet[bit >> 5]! |= (value << (32 - width)) >>> (bit & 31);
  return true;
}

function isWithin(value: unknown, min: number, max: number): value is number {
  return Number.isInteger(value) && (value as number) >= min && (value as number) <= max;
}

export function orElse<Value>(field: Field<Value>, fallback: Value): Field<Value> {
  return { ...field, fallback };
}

export function unsigned(bit: number, width: number): Field<number> {
  const max = 2 ** width - 1;
  return {
    expected: `an integer from 0 to ${max}`,
    read: (words, at) => readBits(words, at, bit, width),
    write: (value, packet) => isWithin(value, 0, max) && writeBits(packet, bit, width, value),
  };
}

export function signed(bit: number, width: number): Field<number> {
  const half = 2 ** (width - 1);
  return {
    expected: `an integer from ${-half} to ${half - 1}`,
    read: (words, at) => (readBits(words, at, bit, width) << (32 - width)) >> (32 - width),
    write: (value, packet) => isWithin(value, -half, half - 1) && writeBits(packet, bit, width, value),
  };
}

/** The low `width` bits of a byte. */
export function byte(index: number, width = 8): Field<number> {
  return unsigned(8 * index + 8 - width, width);
}

/** A field that `inner` stores in another shape. `toInner` gives undefined for a value that has none. */
function converted<Inner, Value>(
  inner: Field<Inner>,
  expected: string,
  fromInner: (inner: Inner) => Value | typeof UNDEFINED_BITS,
  toInner: (value: unknown) => Inner | undefined,
): Field<Value> {
  return {
    expected,
    read: (words, at) => fromInner(inner.read(words, at) as Inner),
    write: (value, packet) => inner.write(toInner(value), packet),
  };
}

export function choice<const Name extends string>(code: Field<number>, codes: Record<Name, number>): Field<Name> {
  const byName = new Map<unknown, number>(Object.entries<number>(codes));
  const byCode = new Map([...byName].map(([name, bits]) => [bits, name as Name]));
  const expected = `one of ${[...byName.keys()].map(shown).join(", ")}`;
  return converted(
    code,
    expected,
    (bits) => byCode.get(bits) ?? UNDEFINED_BITS,
    (name) => byName.get(name),
  );
}

/** The bit of a byte that `mask` selects. False unless given. */
export function flag(index: number, mask: number): Field<boolean> {
  const bit = unsigned(8 * index + Math.clz32(mask) - 24, 1);
  const toBit = (value: unknown) => (typeof value === "boolean" ? Number(value) : undefined);
  return orElse(converted(bit, "true or false", Boolean, toBit), false);
}

export function powerOfTwo(index: number): Field<number> {
  const toPower = (value: unknown) => (typeof value === "number" ? Math.log2(value) : undefined);
  return converted(byte(index), "a power of two", (power) => 2 ** power, toPower);
}

/** Two bytes of seven bits, the low ones first. */
export function fourteenBits(index: number): Field<number> {
  return converted(
    unsigned(8 * index, 16),
    "an integer from 0 to 16383",
    (bits) => ((bits >> 8) & 127) | ((bits & 127) << 7),
    (value) => (isWithin(value, 0, 16383) ? ((value & 127) << 8) | (value >> 7) : undefined),
  );
}

/** The low `width` bits of byte 1 in flex data: a channel, or 16 and up for the whole group. */
export function flexChannel(width: number): Field<number | undefined> {
  return converted(
    byte(1, width),
    "an integer from 0 to 15, or left out for the whole group",
    (bits) => (bits < 16 ? bits : bits < 32 ? undefined : UNDEFINED_BITS),
    (value) => (value === undefined ? 16 : isWithin(value, 0, 15) ? value : undefined),
  );
}

export function list<Item>(length: number, itemAt: (index: number) => Field<Item>): Field<readonly Item[]> {
  const items = Array.from({ length }, (_, index) => itemAt(index));
  return {
    expected: `a list of ${length}, each ${items[0]!.expected}`,
    read: (words, at) => items.map((item) => item.read(words, at) as Item),
    write: (value, packet) =>
      isArrayLike(value) && value.length === length && items.every((item, i) => item.write(value[i], packet)),
  };
}

export function record<Name extends string>(fields: Record<Name, Field<number>>): Field<Record<Name, number>> {
  const entries = Object.entries<Field<number>>(fields);
  return {
    expected: `an object with ${entries.map(([name, { expected }]) => `${name} (${expected})`).join(" and ")}`,
    read: (words, at) => Object.fromEntries(entries.map(([name, field]) => [name, field.read(words, at)])) as never,
    write(value, packet) {
      for (let i = 0; i < entries.length; i++) {
        if (!entries[i]![1].write((value as Record<string, unknown> | null)?.[entries[i]![0]], packet)) return false;
      }
      return true;
    },
  };
}

/** A field that is there only while a flag is set. */
export function flagged<Value>(isThere: Field<boolean>, field: Field<Value>): Field<Value | undefined> {
  return {
    expected: `${field.expected}, or left out`,
    read: (words, at) => (isThere.read(words, at) ? field.read(words, at) : undefined),
    write: (value, packet) => value === undefined || (isThere.write(true, packet) && field.write(value, packet)),
  };
}

/** The MIDI 1.0 message in a packet of one word. */
export function shortMessage(packetType: number, expected: string): Field<MidiMessage> {
  return {
    expected,
    read(words, at) {
      const word = wordFromPacket(words[at]!);
      return word === 0 ? UNDEFINED_BITS : messageFromWord(word);
    },
    write(value, packet) {
      const head = packetFromWord(0, wordFromMessage(value as MidiMessage));
      return packetTypeOf(head) === packetType && writeBits(packet, 0, 32, head);
    },
  };
}

/**
 * Up to `capacity` bytes from byte `first` on. `length` tells how many there are: a count in the low half of byte 1,
 * which may include `countedBefore` other bytes; zeros after the last; or nothing, as they fill the packet.
 */
export function data(
  first: number,
  capacity: number,
  length: "counted" | "padded" | "full",
  { maxByte = 255, countedBefore = 0 } = {},
): DataField {
  const byteAt = (words: ArrayLike<number>, at: number, i: number) => readBits(words, at, 8 * (first + i), 8);
  return {
    capacity,
    maxByte,
    expected: `${length === "full" ? "" : "up to "}${capacity} bytes from 0 to ${maxByte}`,
    read(words, at) {
      let count = length === "counted" ? readBits(words, at, 12, 4) - countedBefore : capacity;
      if (count < 0 || count > capacity) return UNDEFINED_BITS;
      while (length === "padded" && count > 0 && byteAt(words, at, count - 1) === 0) count--;
      const bytes = new Uint8Array(count);
      for (let i = 0; i < count; i++) {
        bytes[i] = byteAt(words, at, i);
        if (bytes[i]! > maxByte) return UNDEFINED_BITS;
      }
      return bytes;
    },
    write(value, packet) {
      if (!isArrayLike(value) || value.length > capacity || (length === "full" && value.length < capacity))
        return false;
      for (let i = 0; i < value.length; i++) {
        const item = value[i];
        if (!isWithin(item, 0, maxByte)) return false;
        writeBits(packet, 8 * (first + i), 8, item);
      }
      return length !== "counted" || writeBits(packet, 12, 4, value.length + countedBefore);
    },
  };
}
