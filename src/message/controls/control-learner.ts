import { checkChoice, checkText } from "../../check";
import { Controller, LSB_OFFSET } from "../controller-numbers";
import type { MidiMessage } from "../message";
import { addressOf, type ControlAddress, KINDS_BY_MESSAGE, levelOf } from "./control-address";
import type { ControlKind, EncoderEncoding, MappingItem } from "./mapping-item";

/** The most steps that an encoder is taken to report in one message. */
const LARGEST_STEP = 15;
/** Readings that all differ from the one before, after which a control is a knob wherever it stands. */
const KNOB_READINGS = 8;
/** Readings kept for each control. After this many in one direction, an encoder's encoding is assumed. */
const MAX_READINGS = 16;

/**
 * Learns a control from the next movement: press and release a button, move a knob, or turn an encoder
 * a few steps each way. Give `kind` to ignore other controls, such as a fader's touch sensor.
 *
 * @example
 * const learner = new ControlLearner("cutoff");
 * const item = learner.feed(message); // undefined until it is sure
 */
export class ControlLearner {
  readonly #name: string;
  readonly #kind: ControlKind | undefined;
  readonly #readings = new Map<string, readonly number[]>();

  constructor(name: string, kind?: ControlKind) {
    this.#name = checkText("name", name);
    this.#kind = kind === undefined ? undefined : checkChoice("kind", kind, KINDS_BY_MESSAGE.controlChange);
  }

  /** Returns the item once the movement is clear, and then starts afresh. */
  feed(message: MidiMessage): MappingItem | undefined {
    const address = addressOf(message);
    if (address === undefined) return undefined;
    const readings = [...(this.#readings.get(keyOf(address)) ?? []), levelOf(message)].slice(-MAX_READINGS);
    this.#readings.set(keyOf(address), readings);
    if (this.#isPartOfWiderValue(address)) return undefined;
    const item = this.#identify(address, readings);
    if (item !== undefined) this.#readings.clear();
    return item;
  }

  #identify(address: ControlAddress, readings: readonly number[]): MappingItem | undefined {
    const name = this.#name;
    const possible: readonly ControlKind[] = KINDS_BY_MESSAGE[address.message];
    const kind = this.#kind ?? (possible.length === 1 ? possible[0] : kindOf(readings));
    if (kind === undefined || !possible.includes(kind)) return undefined;
    if (kind === "encoder") {
      const encoding = encodingOf(readings);
      return encoding && { name, kind, ...address, encoding };
    }
    const moved = kind === "button" ? readings.some((level) => level > 0) : new Set(readings).size > 1;
    return moved ? { name, kind, ...address } : undefined;
  }

  /** The LSB of a 14-bit controller and the parts of an RPN or NRPN leap about, or repeat, like other controls. */
  #isPartOfWiderValue({ message, channel, number }: ControlAddress): boolean {
    if (message !== "controlChange") return false;
    const seen = (controller: number) => this.#readings.has(keyOf({ message, channel, number: controller }));
    if (number >= LSB_OFFSET && number < 2 * LSB_OFFSET) return seen(number - LSB_OFFSET);
    const carriesParameters =
      number === Controller.dataEntryMsb || (number >= Controller.dataIncrement && number <= Controller.rpnMsb);
    const selected =
      (seen(Controller.nrpnMsb) && seen(Controller.nrpnLsb)) || (seen(Controller.rpnMsb) && seen(Controller.rpnLsb));
    return carriesParameters && selected;
  }
}

function keyOf({ message, channel, number }: ControlAddress): string {
  return `${message} ${channel} ${number}`;
}

/** A button leaps between 0 and a high value. An encoder repeats small steps; a knob reports only changes. */
function kindOf(readings: readonly number[]): ControlKind | undefined {
  const levels = new Set(readings);
  if (levels.size === 2 && levels.has(0) && (Math.max(...levels) >= 64 || readings.length > 3)) return "button";
  const repeats = readings.filter((level, i) => level === readings[i - 1]).length;
  const couldBeSteps = readings.every((level) => level !== 0 && isStep(level));
  if (couldBeSteps && repeats >= 2) return "encoder";
  if (levels.size >= (couldBeSteps ? KNOB_READINGS : 3)) return "knob";
  return undefined;
}

/** Every encoding writes its steps close to 0, 64 or 128. */
function isStep(level: number): boolean {
  return Math.abs(level - 64 * Math.round(level / 64)) <= LARGEST_STEP;
}

function encodingOf(readings: readonly number[]): EncoderEncoding | undefined {
  if (readings.length < 2 || !readings.every(isStep)) return undefined;
  const seenNear = (origin: number, sign: 1 | -1) =>
    readings.some((level) => sign * (level - origin) > 0 && sign * (level - origin) <= LARGEST_STEP);
  if (seenNear(128, -1)) return "twosComplement";
  if (seenNear(64, -1)) return "binaryOffset";
  if (seenNear(0, 1) && seenNear(64, 1)) return "signMagnitude";
  // Steps just above 0, or just above 64, fit two encodings each; only the other direction tells which.
  if (readings.length < MAX_READINGS) return undefined;
  return seenNear(0, 1) ? "twosComplement" : "binaryOffset";
}
