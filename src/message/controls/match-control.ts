import { sameAddress } from "./control-address.js";
import type { Reading, WideReading } from "./control-reader.js";
import type { EncoderEncoding, Mapping, MappingItem } from "./mapping.js";

/** What a message did to a mapped control. A knob's `value` runs from 0 to 1. */
export type MappedControl = Readonly<
  | { kind: "button"; item: MappingItem; pressed: boolean }
  | { kind: "knob"; item: MappingItem; value: number }
  | { kind: "encoder"; item: MappingItem; delta: number }
>;

export const FULL_SCALE = 16383;

export const DELTAS: Readonly<Record<EncoderEncoding, (value: number) => number>> = {
  twosComplement: (value) => (value < 64 ? value : value - 128),
  binaryOffset: (value) => value - 64,
  signMagnitude: (value) => (value < 64 ? value : 64 - value),
};

/** The control that a reading is of, and what it did; `undefined` if the mapping has no such control. */
export function matchControl({ items }: Mapping, { address, level, wide }: Reading): MappedControl | undefined {
  const wideItem = wide && items.find((item) => sameAddress(item, wide.address));
  if (wideItem) return matchWide(wideItem, wide, level);
  const item = items.find((candidate) => sameAddress(candidate, address));
  return item && matchLevel(item, level);
}

function matchLevel(item: MappingItem, level: number): MappedControl {
  if (item.kind === "encoder") return turned(item, DELTAS[item.encoding](level));
  if (item.kind === "button") return { kind: "button", item, pressed: level > 0 };
  return { kind: "knob", item, value: level / (item.message === "pitchBend" ? FULL_SCALE : 127) };
}

function turned(item: MappingItem & { kind: "encoder" }, delta: number): MappedControl {
  return { kind: "encoder", item, delta: item.reversed ? 0 - delta : delta };
}

function matchWide(item: MappingItem, reading: WideReading, level: number): MappedControl | undefined {
  const { part, before } = reading;
  if (part === "increment" || part === "decrement") {
    return item.kind === "encoder" ? turned(item, part === "increment" ? 1 : -1) : undefined;
  }
  if (item.kind === "knob") {
    const position = item.lsbFirst ? positionWithLsbFirst(reading, level) : positionOf(reading, level, item.fullScale);
    if (position === undefined) return undefined;
    return { kind: "knob", item, value: Math.min(position / (item.fullScale ?? FULL_SCALE), 1) };
  }
  // A press or a step counts once, at its MSB, unless it is a press that shows only in the LSB.
  const counts = part === "msb" || (item.kind === "button" && before.msb === 0 && level > 0);
  return counts ? matchLevel(item, level) : undefined;
}

/**
 * An MSB cannot wait for an LSB that may never come, and with an LSB of 0 it would make the knob jump back and forth.
 * So it stands for the value nearest to the last one, and the LSB then goes on in the same direction.
 */
function positionOf({ part, before }: WideReading, level: number, fullScale?: number): number | undefined {
  const { msb, lsb = 0, latest } = before;
  if (part === "lsb") return msb === undefined ? undefined : (msb << 7) | level;
  if (msb !== undefined && latest === "lsb") return (level << 7) | (level === msb ? lsb : level < msb ? 127 : 0);
  // A knob that sends no LSB must reach the top too. On a short scale, an MSB alone says too little.
  return fullScale === undefined ? (level << 7) | level : undefined;
}

function positionWithLsbFirst({ part, before }: WideReading, level: number): number | undefined {
  const { msb, lsb, latest } = before;
  if (part === "msb") return (level << 7) | (lsb ?? level);
  // Two LSBs in a row show that this one will get no MSB.
  return msb !== undefined && latest === "lsb" ? (msb << 7) | level : undefined;
}
