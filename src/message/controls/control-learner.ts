import { checkChoice, checkText } from "../../check.js";
import { Controller } from "../controller-numbers.js";
import { type ControlAddress, isParameter, KINDS_BY_MESSAGE } from "./control-address.js";
import type { Reading, WideReading } from "./control-reader.js";
import type { ControlKind, EncoderEncoding, MappingItem } from "./mapping.js";

/** The most steps that an encoder is taken to report in one message. */
const LARGEST_STEP = 15;
/** Readings that all differ from the one before, after which a control is a knob wherever it stands. */
const KNOB_READINGS = 8;
/** Readings kept for each control. After this many in one direction, an encoder's encoding is assumed. */
const MAX_READINGS = 16;

/**
 * Learns a control from the next movement: press and release a button, move a knob, or turn an encoder
 * a few steps each way. Give `kind` to ignore other controls, such as a fader's touch sensor.
 */
export class ControlLearner {
  readonly #name: string;
  readonly #kind: ControlKind | undefined;
  /** By address. A reading that may be part of a wider control is kept under that too. */
  readonly #readings = new Map<string, Reading[]>();

  constructor(name: string, kind?: ControlKind) {
    this.#name = checkText("name", name);
    this.#kind = kind === undefined ? undefined : checkChoice("kind", kind, KINDS_BY_MESSAGE.controlChange);
  }

  /** Returns the item once the movement is clear. */
  feed(reading: Reading): MappingItem | undefined {
    const { address, wide } = reading;
    const own = this.#keep(address, reading);
    if (!wide) return this.#maySelect(address, own) ? undefined : this.#identify(address, levelsOf(own));
    const all = this.#keep(wide.address, reading);
    if (wide.part === "increment" || wide.part === "decrement") return this.#identifySteps(wide.address);
    const msbs = levelsOf(all, "msb");
    const isPaired = msbs.length > 0 && levelsOf(all, "lsb").length > 0;
    if (isPaired) return this.#identifyPaired(wide, all);
    return isParameter(wide.address) ? this.#identify(wide.address, msbs) : this.#identify(address, levelsOf(own));
  }

  #keep(address: ControlAddress, reading: Reading): readonly Reading[] {
    const readings = [...(this.#readings.get(keyOf(address)) ?? []), reading].slice(-MAX_READINGS);
    this.#readings.set(keyOf(address), readings);
    return readings;
  }

  /** The controllers that select a parameter are controls of their own only if they come again with no partner. */
  #maySelect({ message, channel, number }: ControlAddress, own: readonly Reading[]): boolean {
    if (message !== "controlChange" || number < Controller.nrpnLsb || number > Controller.rpnMsb) return false;
    const seen = (controller: number) => this.#readings.has(keyOf({ message, channel, number: controller }));
    return own.length < 2 || seen(number ^ 1) || seen(Controller.dataEntryMsb);
  }

  #identify(address: ControlAddress, levels: readonly number[]): MappingItem | undefined {
    const name = this.#name;
    const possible: readonly ControlKind[] = KINDS_BY_MESSAGE[address.message];
    const kind = this.#kind ?? (possible.length === 1 ? possible[0] : kindOf(levels));
    if (kind === undefined || !possible.includes(kind)) return undefined;
    if (kind === "encoder") {
      const encoding = encodingOf(levels);
      return encoding && { name, kind, ...address, encoding };
    }
    const moved = kind === "button" ? levels.some((level) => level > 0) : new Set(levels).size > 1;
    return moved ? { name, kind, ...address } : undefined;
  }

  #identifySteps(address: ControlAddress): MappingItem | undefined {
    if ((this.#kind ?? "encoder") !== "encoder") return undefined;
    return { name: this.#name, kind: "encoder", ...address, encoding: "twosComplement" };
  }

  /** Apart, the halves of a 14-bit value would mislead: the MSB repeats like an encoder, and the LSB leaps about. */
  #identifyPaired({ address, part }: WideReading, readings: readonly Reading[]): MappingItem | undefined {
    if (part !== "lsb") return undefined;
    const name = this.#name;
    const values = readings.flatMap(({ wide, level }) =>
      wide!.part === "lsb" && wide!.before.msb !== undefined ? (wide!.before.msb << 7) | level : [],
    );
    const kind = this.#kind ?? wideKindOf(values);
    if (kind === "knob") {
      if (new Set(values).size < 2) return undefined;
      const lsbFirst = readings.every(({ wide }, at) => wide!.part === (at % 2 === 0 ? "lsb" : "msb"));
      return { name, kind, ...address, ...(lsbFirst && readings.length > 3 && { lsbFirst }) };
    }
    if (kind === undefined) return undefined;
    const msbs = levelsOf(readings, "msb");
    // Only a knob has use for 14 bits.
    const { bits: _, ...whole } = address;
    if (kind === "encoder") return this.#identify(whole, msbs);
    return (isParameter(address) ? values : msbs).some((level) => level > 0) ? { name, kind, ...whole } : undefined;
  }
}

function keyOf({ message, channel, number, bits, nrpn, rpn }: ControlAddress): string {
  return [message, channel, number, bits, nrpn, rpn].join();
}

function levelsOf(readings: readonly Reading[], part?: WideReading["part"]): number[] {
  return readings.flatMap(({ wide, level }) => (part === undefined || wide?.part === part ? level : []));
}

/** A button leaps between 0 and a high value, or goes on between 0 and any one value. */
function isButton(levels: readonly number[], high: number): boolean {
  return new Set(levels).size === 2 && levels.includes(0) && (Math.max(...levels) >= high || levels.length > 3);
}

/** An encoder repeats small steps; a knob reports only changes. */
function kindOf(levels: readonly number[]): ControlKind | undefined {
  if (isButton(levels, 64)) return "button";
  const repeats = levels.filter((level, i) => level === levels[i - 1]).length;
  const couldBeSteps = levels.every((level) => level !== 0 && isStep(level));
  if (couldBeSteps && repeats >= 2) return "encoder";
  return new Set(levels).size >= (couldBeSteps ? KNOB_READINGS : 3) ? "knob" : undefined;
}

function wideKindOf(values: readonly number[]): ControlKind | undefined {
  if (isButton(values, 64 << 7)) return "button";
  return new Set(values).size >= 3 ? "knob" : undefined;
}

/** Every encoding writes its steps close to 0, 64 or 128. */
function isStep(level: number): boolean {
  return Math.abs(level - 64 * Math.round(level / 64)) <= LARGEST_STEP;
}

function encodingOf(levels: readonly number[]): EncoderEncoding | undefined {
  if (levels.length < 2 || !levels.every(isStep)) return undefined;
  const seenNear = (origin: number, sign: 1 | -1) =>
    levels.some((level) => sign * (level - origin) > 0 && sign * (level - origin) <= LARGEST_STEP);
  if (seenNear(128, -1)) return "twosComplement";
  if (seenNear(64, -1)) return "binaryOffset";
  if (seenNear(0, 1) && seenNear(64, 1)) return "signMagnitude";
  // Steps just above 0, or just above 64, fit two encodings each; only the other direction tells which.
  if (levels.length < MAX_READINGS) return undefined;
  return seenNear(0, 1) ? "twosComplement" : "binaryOffset";
}
