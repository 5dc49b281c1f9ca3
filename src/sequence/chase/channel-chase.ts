import { Controller, LSB_OFFSET } from "../../message/controller-numbers";
import { packWord, Status } from "../../message/word";
import { ChannelState, DEFAULTS, NO_PARAMETER, type Parameter, Slot, UNSET } from "./channel-state";

const registered = (number: number) => (Controller.rpnMsb << 14) | number;

/** Bend range, fine tuning, coarse tuning, tuning program, tuning bank and modulation range. No NRPN has one. */
const PARAMETER_DEFAULTS: ReadonlyMap<number, Parameter> = new Map([
  [registered(0), { msb: 2, lsb: UNSET, steps: 0 }],
  [registered(1), { msb: 64, lsb: UNSET, steps: 0 }],
  [registered(2), { msb: 64, lsb: UNSET, steps: 0 }],
  [registered(3), { msb: 0, lsb: UNSET, steps: 0 }],
  [registered(4), { msb: 0, lsb: UNSET, steps: 0 }],
  [registered(5), { msb: 0, lsb: 64, steps: 0 }],
]);

const NEVER_SET: Readonly<Parameter> = { msb: UNSET, lsb: UNSET, steps: 0 };

/** Whether `from` has a parameter that only a reset of the whole synth can take back to how `to` has it. */
export function needsReset(from: ChannelState, to: ChannelState): boolean {
  for (const [key, current] of from.parameters) {
    if (!PARAMETER_DEFAULTS.has(key) && isEnteredBeyond(current, to.parameters.get(key) ?? NEVER_SET)) return true;
  }
  return false;
}

/** Whether data entry has set a part of `current` that it has not set in `target`. */
function isEnteredBeyond(current: Parameter, target: Parameter): boolean {
  return target.msb === UNSET && (current.msb !== UNSET || (current.lsb !== UNSET && target.lsb === UNSET));
}

function isPedal(controller: number): boolean {
  return controller >= Controller.sustain && controller <= Controller.hold2;
}

/** What a hand or foot holds, and must not be left holding at a loop's seam. */
function isGesture(slot: number): boolean {
  const isWheel = slot === Controller.modulation || slot === Controller.modulationLsb || slot === Slot.bend;
  return isWheel || slot === Slot.pressure || isPedal(slot);
}

/** Sends what one channel needs. It applies all that it sends to its own copy, so side effects count too. */
export class ChannelChase {
  readonly #send: (word: number) => void;
  readonly #resetUnset: boolean;
  readonly #now = new ChannelState();
  #to = this.#now;
  #channel = 0;
  #defaultBankMsb = 0;

  constructor(send: (word: number) => void, resetUnset: boolean) {
    this.#send = send;
    this.#resetUnset = resetUnset;
  }

  /** `from` is undefined for a synth that has just been reset. */
  run(channel: number, from: ChannelState | undefined, to: ChannelState, defaultBankMsb: number): void {
    if (from) this.#now.copyFrom(from);
    else this.#now.clear();
    this.#to = to;
    this.#channel = channel;
    this.#defaultBankMsb = defaultBankMsb;

    if (to.wasReset && !this.#now.wasReset) this.#control(Controller.resetControllers, 0);
    for (const slot of [Slot.omni, Slot.voicing]) {
      const mode = this.#due(slot);
      if (mode !== UNSET) this.#control(mode & 0xff, mode >> 8);
    }
    this.#chaseProgram();
    this.#chaseControllers();
    this.#chaseParameters();
    this.#chaseSelection();
    const bend = this.#due(Slot.bend);
    if (bend !== UNSET) this.#emit(Status.pitchBend, bend & 0x7f, bend >> 7);
    const pressure = this.#due(Slot.pressure);
    if (pressure !== UNSET) this.#emit(Status.channelPressure, pressure, 0);
    for (let pedal: number = Controller.sustain; isPedal(pedal); pedal++) this.#chaseController(pedal);
  }

  #chaseProgram(): void {
    const program = this.#wanted(Slot.program);
    const isBankDue = this.#due(Slot.programBankMsb) !== UNSET || this.#due(Slot.programBankLsb) !== UNSET;
    if (program === UNSET || (program === this.#now.values[Slot.program] && !isBankDue)) return;
    const msb = this.#bankForProgram(Controller.bankMsb, Slot.programBankMsb);
    const lsb = this.#bankForProgram(Controller.bankLsb, Slot.programBankLsb);
    this.#sendPair(Controller.bankMsb, msb, lsb);
    this.#emit(Status.programChange, program, 0);
  }

  /** A program that was chosen with no bank is in the default bank, whichever has been selected since. */
  #bankForProgram(controller: number, slot: number): number {
    const bank = this.#to.values[slot]!;
    return bank === UNSET && this.#now.values[controller] !== UNSET ? this.#defaultOf(slot) : bank;
  }

  #chaseControllers(): void {
    for (let msb = 0; msb < LSB_OFFSET; msb++) this.#sendPair(msb, this.#wanted(msb), this.#wanted(msb + LSB_OFFSET));
    for (let controller = Controller.hold2 + 1; controller <= Controller.localControl; controller++) {
      if (controller < Controller.nrpnLsb || controller > Controller.rpnMsb) this.#chaseController(controller);
    }
  }

  #chaseController(controller: number): void {
    const value = this.#due(controller);
    if (value !== UNSET) this.#control(controller, value);
  }

  /** Some synths zero the LSB on a new MSB, so the LSB follows even if it has not changed. */
  #sendPair(controller: number, msb: number, lsb: number): void {
    const { values } = this.#now;
    const isMsbDue = msb !== UNSET && msb !== values[controller];
    if (isMsbDue) this.#control(controller, msb);
    if (lsb !== UNSET && (isMsbDue || lsb !== values[controller + LSB_OFFSET])) {
      this.#control(controller + LSB_OFFSET, lsb);
    }
  }

  #chaseParameters(): void {
    const wanted = this.#to.parameters;
    if (this.#resetUnset) {
      for (const key of this.#now.parameters.keys()) if (!wanted.has(key)) this.#chaseParameter(key, NEVER_SET);
    }
    for (const [key, target] of wanted) this.#chaseParameter(key, target);
  }

  #chaseParameter(key: number, target: Parameter): void {
    const current = () => this.#now.parameters.get(key) ?? NEVER_SET;
    const enter = (controller: number, value: number) => {
      if (this.#now.selected !== key) this.#select(key >> 14, key & 0x3fff);
      this.#control(controller, value);
    };
    const base = this.#resetUnset && isEnteredBeyond(current(), target) ? PARAMETER_DEFAULTS.get(key) : undefined;
    const msb = base ? base.msb : target.msb;
    const lsb = base && target.lsb === UNSET ? base.lsb : target.lsb;
    // Stepping back is no sure way to undo steps, which stop at the ends of the range.
    const isOverstepped = current().steps !== 0 && current().steps !== target.steps;
    if (msb !== UNSET && (msb !== current().msb || isOverstepped || (lsb === UNSET && current().lsb > 0))) {
      enter(Controller.dataEntryMsb, msb);
    }
    if (lsb !== UNSET && lsb !== current().lsb) enter(Controller.dataEntryLsb, lsb);
    while (current().steps < target.steps) enter(Controller.dataIncrement, 0);
    while (current().steps > target.steps) enter(Controller.dataDecrement, 0);
  }

  /** Both kinds keep their number, since a later message may change only half of one. The selected kind goes last. */
  #chaseSelection(): void {
    const to = this.#to;
    const last = to.values[Slot.selector] === Controller.nrpnMsb ? Controller.nrpnMsb : Controller.rpnMsb;
    const first = last === Controller.rpnMsb ? Controller.nrpnMsb : Controller.rpnMsb;
    const matters = (selector: number) =>
      this.#resetUnset || to.values[selector] !== UNSET || to.values[selector - 1] !== UNSET;
    if (matters(first) && this.#now.numberIn(first) !== to.numberIn(first)) this.#select(first, to.numberIn(first));
    if (!matters(last) && to.selected === NO_PARAMETER && !matters(first)) return;
    if (this.#now.selected !== to.selected || this.#now.numberIn(last) !== to.numberIn(last)) {
      this.#select(last, to.numberIn(last));
    }
  }

  #select(selector: number, number: number): void {
    this.#control(selector, number >> 7);
    this.#control(selector - 1, number & 0x7f);
  }

  /** What the slot should hold, or `UNSET` if it may stay as it is. */
  #wanted(slot: number): number {
    const value = this.#to.values[slot]!;
    if (value !== UNSET || this.#now.values[slot] === UNSET) return value;
    return this.#resetUnset || isGesture(slot) ? this.#defaultOf(slot) : UNSET;
  }

  /** What the slot must be changed to, or `UNSET`. */
  #due(slot: number): number {
    const value = this.#wanted(slot);
    return value === this.#now.values[slot] ? UNSET : value;
  }

  #defaultOf(slot: number): number {
    return slot === Controller.bankMsb || slot === Slot.programBankMsb ? this.#defaultBankMsb : DEFAULTS[slot]!;
  }

  #control(controller: number, value: number): void {
    this.#emit(Status.controlChange, controller, value);
  }

  #emit(status: number, data1: number, data2: number): void {
    const word = packWord(status | this.#channel, data1, data2);
    this.#now.apply(word);
    this.#send(word);
  }
}
