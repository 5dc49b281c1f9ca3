import { Controller, NULL_PARAMETER } from "../../message/controller-numbers";
import { data1Of, data2Of, Status } from "../../message/word";

/** The value of something that no message has set. */
export const UNSET = -1;

/** Places in `ChannelState.values`, after the 128 of the controllers. */
export const Slot = {
  program: 128,
  /** The bank that was in force at the program change. */
  programBankMsb: 129,
  programBankLsb: 130,
  bend: 131,
  pressure: 132,
  /** The last of omni off and omni on, then of mono and poly, as `controller | value << 8`. */
  omni: 133,
  voicing: 134,
  /** The controller number of the MSB of the kind of parameter, RPN or NRPN, that was selected last. */
  selector: 135,
} as const;

const SLOT_COUNT = 136;

/** What each slot holds in a General MIDI synth that has just been reset. */
export const DEFAULTS = new Int16Array(SLOT_COUNT)
  .fill(64, Controller.firstSound, Controller.lastSound + 1)
  .fill(127, Controller.nrpnLsb, Controller.rpnMsb + 1);
DEFAULTS[Controller.volume] = 100;
DEFAULTS[Controller.balance] = 64;
DEFAULTS[Controller.pan] = 64;
DEFAULTS[Controller.expression] = 127;
DEFAULTS[Controller.reverb] = 40;
DEFAULTS[Controller.localControl] = 127;
DEFAULTS[Slot.bend] = 0x2000;
DEFAULTS[Slot.omni] = Controller.omniOff;
DEFAULTS[Slot.voicing] = Controller.poly;

/** What Reset All Controllers returns to its default. Volume, pan, bank and the values of parameters stay. */
const RESET_SLOTS = [1, 11, 64, 65, 66, 67, 98, 99, 100, 101, Slot.bend, Slot.pressure];
/** Modulation and expression take their LSBs with them. */
const RESET_LSB_SLOTS = [33, 43];

/** The value of an RPN or NRPN. What an increment does differs from synth to synth, so they are only counted. */
export interface Parameter {
  msb: number;
  lsb: number;
  /** Increments less decrements since the last data entry. */
  steps: number;
}

export const NO_PARAMETER = -1;
/** Enough to cross a parameter's whole range. */
const MAX_STEPS = 0x3fff;

/** What one channel of a synth remembers, notes aside. */
export class ChannelState {
  readonly values = new Int16Array(SLOT_COUNT).fill(UNSET);
  /** By `selector << 14 | number`. */
  readonly parameters = new Map<number, Parameter>();
  /** Whether Reset All Controllers has come, which may reach more in a synth than is known here. */
  wasReset = false;

  /** Allocates only the first time that a parameter is given a value. */
  apply(word: number): void {
    const { values } = this;
    switch (word & 0xf0) {
      case Status.controlChange:
        this.#control(data1Of(word), data2Of(word));
        break;
      case Status.programChange:
        values[Slot.program] = data1Of(word);
        values[Slot.programBankMsb] = values[Controller.bankMsb]!;
        values[Slot.programBankLsb] = values[Controller.bankLsb]!;
        break;
      case Status.channelPressure:
        values[Slot.pressure] = data1Of(word);
        break;
      case Status.pitchBend:
        values[Slot.bend] = data1Of(word) | (data2Of(word) << 7);
        break;
    }
  }

  /** The 14-bit number that stands in the pair of controllers whose MSB is `selector`. */
  numberIn(selector: number): number {
    // UNSET masks to 127, the null number.
    return ((this.values[selector]! & 0x7f) << 7) | (this.values[selector - 1]! & 0x7f);
  }

  /** The key of the parameter that data entry would change, or `NO_PARAMETER`. */
  get selected(): number {
    const selector = this.values[Slot.selector]!;
    const number = selector === UNSET ? NULL_PARAMETER : this.numberIn(selector);
    return number === NULL_PARAMETER ? NO_PARAMETER : (selector << 14) | number;
  }

  clear(): void {
    this.values.fill(UNSET);
    this.parameters.clear();
    this.wasReset = false;
  }

  copyFrom(other: ChannelState): void {
    this.values.set(other.values);
    this.parameters.clear();
    for (const [key, parameter] of other.parameters) this.parameters.set(key, { ...parameter });
    this.wasReset = other.wasReset;
  }

  #control(controller: number, value: number): void {
    const { values } = this;
    switch (controller) {
      case Controller.dataEntryMsb:
      case Controller.dataEntryLsb:
      case Controller.dataIncrement:
      case Controller.dataDecrement:
        this.#enterData(controller, value);
        break;
      case Controller.nrpnLsb:
      case Controller.nrpnMsb:
      case Controller.rpnLsb:
      case Controller.rpnMsb:
        values[controller] = value;
        values[Slot.selector] = controller | 1;
        break;
      case Controller.resetControllers:
        for (const slot of RESET_SLOTS) values[slot] = DEFAULTS[slot]!;
        for (const slot of RESET_LSB_SLOTS) values[slot] = UNSET;
        this.wasReset = true;
        break;
      case Controller.omniOff:
      case Controller.omniOn:
        values[Slot.omni] = controller;
        break;
      case Controller.mono:
        values[Slot.voicing] = controller | (value << 8);
        break;
      case Controller.poly:
        values[Slot.voicing] = controller;
        break;
      // These act once and leave nothing behind.
      case Controller.portamentoControl:
      case Controller.velocityPrefix:
      case Controller.allSoundOff:
      case Controller.allNotesOff:
        break;
      default:
        values[controller] = value;
    }
  }

  #enterData(controller: number, value: number): void {
    const key = this.selected;
    if (key === NO_PARAMETER) return;
    let parameter = this.parameters.get(key);
    if (!parameter) {
      parameter = { msb: UNSET, lsb: UNSET, steps: 0 };
      this.parameters.set(key, parameter);
    }
    if (controller === Controller.dataIncrement) parameter.steps = Math.min(parameter.steps + 1, MAX_STEPS);
    else if (controller === Controller.dataDecrement) parameter.steps = Math.max(parameter.steps - 1, -MAX_STEPS);
    else {
      // MIDI 1.0 has a new MSB zero the LSB.
      if (controller === Controller.dataEntryMsb) parameter.msb = value;
      parameter.lsb = controller === Controller.dataEntryLsb ? value : UNSET;
      parameter.steps = 0;
    }
  }
}
