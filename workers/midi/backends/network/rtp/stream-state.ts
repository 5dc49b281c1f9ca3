// What a stream of MIDI messages has set so far. The sender writes its journal from one, and the receiver compares
// a journal with its own. Packets are numbered from the start of the session, without wrapping.

import { Controller, NULL_PARAMETER } from "../../../../../src/message/controller-numbers.js";
import { ParameterSelection } from "../../../../../src/message/controls/parameter-selection.js";
import { channelOf, data1Of, data2Of, isNoteOn, Status, statusOf } from "../../../../../src/message/word.js";
import { Recent } from "./recent.js";

export const UNSET = -1;
/** Added to a parameter's 14 bits to make the number of an NRPN. */
export const NRPN = 1 << 14;
/** For each channel. One that is forgotten is only sent again when it need not be. */
const PARAMETERS_KEPT = 256;

/** One value, and the packet that set it. */
export class Latest {
  value = UNSET;
  packet = -Infinity;

  set(value: number, packet: number): void {
    this.value = value;
    this.packet = packet;
  }

  clear(): void {
    this.set(UNSET, -Infinity);
  }
}

export interface ParameterValue {
  msb: number;
  lsb: number;
  /** Increments less decrements since the last data entry. */
  steps: number;
}

/** Whether the controller ends every note on its channel. */
export function endsNotes(controller: number): boolean {
  return controller === Controller.allSoundOff || controller >= Controller.allNotesOff;
}

export function isDataController(controller: number): boolean {
  const { dataEntryMsb, dataEntryLsb, dataIncrement, dataDecrement } = Controller;
  return (
    controller === dataEntryMsb ||
    controller === dataEntryLsb ||
    controller === dataIncrement ||
    controller === dataDecrement
  );
}

export class ChannelState {
  /** The last packet that changed anything here. */
  packet = -Infinity;
  readonly program = new Latest();
  /** The bank that the program was chosen from, in 14 bits. */
  programBank = UNSET;
  readonly bend = new Latest();
  readonly pressure = new Latest();

  readonly controllers = new Recent();
  readonly values = new Int8Array(128).fill(UNSET);
  /** How often each controller came, and how often it crossed from off to on or back. Both wrap. */
  readonly counts = new Uint8Array(128);
  readonly toggles = new Uint8Array(128);
  /** 1 where Reset All Controllers has come since, so that the value may no longer hold. */
  readonly stale = new Uint8Array(128);

  /** The RPN or NRPN that data entry goes to. */
  readonly selection = new Latest();
  /** Oldest first. */
  readonly parameters = new Map<number, ParameterValue & { packet: number }>();

  readonly notes = new Recent();
  /** Of the note's last message: 0 if that was a note-off. */
  readonly velocities = new Uint8Array(128);
  readonly struckAt = new Float64Array(128);
  /** Note-ons that have had no note-off. */
  readonly sounding = new Uint8Array(128);
  readonly pressedKeys = new Recent();
  readonly keyPressures = new Int8Array(128).fill(UNSET);

  readonly #named = new ParameterSelection();

  apply(word: number, packet: number, time: number): void {
    const data1 = data1Of(word);
    const data2 = data2Of(word);
    this.packet = packet;
    switch (word & 0xf0) {
      case Status.noteOn:
      case Status.noteOff:
        this.notes.touch(data1, packet);
        this.velocities[data1] = isNoteOn(word) ? data2 : 0;
        this.struckAt[data1] = time;
        this.sounding[data1] = Math.max(0, Math.min(127, this.sounding[data1]! + (isNoteOn(word) ? 1 : -1)));
        break;
      case Status.polyPressure:
        this.pressedKeys.touch(data1, packet);
        this.keyPressures[data1] = data2;
        break;
      case Status.controlChange:
        if (this.#named.follow(data1, data2)) this.#select(packet);
        else if (isDataController(data1) && this.selection.value !== UNSET) this.#enter(data1, data2, packet);
        else this.#control(data1, data2, packet);
        break;
      case Status.programChange: {
        const [msb, lsb] = [this.values[Controller.bankMsb]!, this.values[Controller.bankLsb]!];
        this.program.set(data1, packet);
        this.programBank = msb === UNSET && lsb === UNSET ? UNSET : (Math.max(0, msb) << 7) | Math.max(0, lsb);
        break;
      }
      case Status.channelPressure:
        this.pressure.set(data1, packet);
        break;
      default:
        this.bend.set(data1 | (data2 << 7), packet);
    }
  }

  /** The notes stay in the journal as ended, for receivers that do not act on the message that ended them. */
  endNotes(packet: number): void {
    for (let note = 0; note < 128; note++) {
      if (this.sounding[note] === 0) continue;
      this.notes.touch(note, packet);
      this.sounding[note] = this.velocities[note] = 0;
      this.packet = packet;
    }
  }

  reset(packet: number): void {
    this.endNotes(packet);
    this.#resetControllers();
    this.program.clear();
    this.selection.clear();
    this.controllers.clear();
    this.parameters.clear();
    this.values.fill(UNSET);
  }

  #control(controller: number, value: number, packet: number): void {
    const wasOn = (this.toggles[controller]! & 1) === 1;
    if (wasOn !== value >= 64) this.toggles[controller]!++;
    if (endsNotes(controller)) this.endNotes(packet);
    if (controller === Controller.resetControllers) {
      this.#resetControllers();
      if (this.selection.value !== UNSET) this.selection.set(UNSET, packet);
    }
    this.controllers.touch(controller, packet);
    this.counts[controller]!++;
    this.values[controller] = value;
    this.stale[controller] = 0;
  }

  #resetControllers(): void {
    this.bend.clear();
    this.pressure.clear();
    this.pressedKeys.clear();
    this.keyPressures.fill(UNSET);
    this.stale.fill(1, 0, Controller.allSoundOff);
    this.#named.follow(Controller.resetControllers, 0);
    for (let pedal: number = Controller.sustain; pedal <= Controller.soft; pedal++) {
      this.toggles[pedal]! += this.toggles[pedal]! & 1;
    }
  }

  #select(packet: number): void {
    const { kind, parameter } = this.#named;
    this.selection.set(parameter === NULL_PARAMETER ? UNSET : parameter + (kind === "nrpn" ? NRPN : 0), packet);
  }

  #enter(controller: number, value: number, packet: number): void {
    const number = this.selection.value;
    const parameter = this.parameters.get(number) ?? { msb: UNSET, lsb: UNSET, steps: 0, packet };
    if (controller === Controller.dataEntryMsb) Object.assign(parameter, { msb: value, lsb: UNSET, steps: 0 });
    else if (controller === Controller.dataEntryLsb) Object.assign(parameter, { lsb: value, steps: 0 });
    else parameter.steps += controller === Controller.dataIncrement ? 1 : -1;
    parameter.packet = this.selection.packet = packet;
    this.parameters.delete(number);
    this.parameters.set(number, parameter);
    if (this.parameters.size > PARAMETERS_KEPT) this.parameters.delete(this.parameters.keys().next().value!);
  }
}

export class StreamState {
  /** Only those that were used. */
  readonly channels: (ChannelState | undefined)[] = new Array(16).fill(undefined);
  /** How many system resets there were. */
  readonly resets = new Latest();

  channel(channel: number): ChannelState {
    this.channels[channel] ??= new ChannelState();
    return this.channels[channel];
  }

  apply(word: number, packet: number, time: number): void {
    if (statusOf(word) < Status.sysex) {
      this.channel(channelOf(word)).apply(word, packet, time);
    } else if (word === Status.reset) {
      this.resets.set((Math.max(0, this.resets.value) + 1) & 0x7f, packet);
      for (const channel of this.channels) channel?.reset(packet);
    }
  }
}
