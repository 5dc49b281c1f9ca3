// After a loss: the messages that take what was delivered to what the journal describes, and no others.

import { Controller, LSB_OFFSET, NULL_PARAMETER, PEDALS } from "../../../../../src/message/controller-numbers.js";
import { packWord, Status } from "../../../../../src/message/word.js";
import type { ChannelJournal, Journal, ParameterChapter } from "./journal.js";
import { type ChannelState, endsNotes, isDataController, NRPN, type StreamState, UNSET } from "./stream-state.js";

/** Delivers a message, and applies it to the state. */
export type Emit = (word: number) => void;

/** Increments or decrements for one channel, so that a few bytes of journal cannot become a flood. */
const MAX_STEPS = 256;

/** With `covered` false the journal does not reach back to the loss, so whatever it does not confirm is ended. */
export function repair(state: StreamState, journal: Journal, covered: boolean, emit: Emit): void {
  if (journal.resets !== undefined && journal.resets !== Math.max(0, state.resets.value)) {
    release(state, emit);
    emit(Status.reset);
    state.resets.value = journal.resets;
  }
  if (!covered) release(state, emit, journal);
  for (const chapters of journal.channels) new ChannelRepair(state, chapters.channel, emit).follow(chapters);
}

/** Ends every note and lifts every pedal, but for those that `journal` tells of. */
export function release(state: StreamState, emit: Emit, journal?: Journal): void {
  for (const [number, channel] of state.channels.entries()) {
    const chapters = journal?.channels.find((other) => other.channel === number);
    if (channel) new ChannelRepair(state, number, emit).release(chapters);
  }
}

class ChannelRepair {
  readonly #state: ChannelState;
  readonly #channel: number;
  readonly #emit: Emit;

  constructor(state: StreamState, channel: number, emit: Emit) {
    this.#state = state.channel(channel);
    this.#channel = channel;
    this.#emit = emit;
  }

  /** Notes end first and begin last, so that each sounds with the settings that it was meant to have. */
  follow(journal: ChannelJournal): void {
    const state = this.#state;
    const { bend, pressure } = journal;
    for (const note of journal.notesOff) this.#endNote(note, journal.releaseVelocities.get(note));
    // A sender may drop from its journal the notes that such a message ended.
    if (journal.controllers.some(({ controller }) => endsNotes(controller))) this.#endNotesBut(journal);
    this.#program(journal);
    this.#controllers(journal);
    if (journal.parameters) this.#parameters(journal.parameters);
    if (bend !== undefined && bend !== state.bend.value) this.#send(Status.pitchBend, bend & 0x7f, bend >> 7);
    if (pressure !== undefined && pressure !== state.pressure.value) this.#send(Status.channelPressure, pressure);
    for (const { note, velocity, play } of journal.notesOn) {
      if (!play || (state.sounding[note]! > 0 && state.velocities[note] === velocity)) continue;
      this.#endNote(note);
      this.#send(Status.noteOn, note, velocity);
    }
    for (const key of journal.keyPressures) {
      if (key.pressure !== state.keyPressures[key.note]) this.#send(Status.polyPressure, key.note, key.pressure);
    }
  }

  release(journal: ChannelJournal | undefined): void {
    this.#endNotesBut(journal);
    for (const pedal of PEDALS) {
      const isDown = (this.#state.toggles[pedal]! & 1) === 1;
      if (isDown && !journal?.controllers.some(({ controller }) => controller === pedal)) this.#control(pedal, 0);
    }
  }

  #endNotesBut(journal: ChannelJournal | undefined): void {
    const confirmed = new Set(journal?.notesOn.map(({ note }) => note));
    for (let note = 0; note < 128; note++) if (!confirmed.has(note)) this.#endNote(note);
  }

  #endNote(note: number, velocity = 0): void {
    while (this.#state.sounding[note]! > 0) this.#send(Status.noteOff, note, velocity);
  }

  #program({ program: wanted, controllers }: ChannelJournal): void {
    const { program, programBank, values } = this.#state;
    if (!wanted || (wanted.program === program.value && (wanted.bank === UNSET || wanted.bank === programBank))) return;
    if (wanted.bank !== UNSET) {
      const [msb, lsb] = [wanted.bank >> 7, wanted.bank & 0x7f];
      // The chapter has 0 for an LSB that was never sent.
      const usesLsb =
        lsb > 0 ||
        values[Controller.bankLsb] !== UNSET ||
        controllers.some(({ controller }) => controller === Controller.bankLsb);
      if (msb !== values[Controller.bankMsb]) this.#control(Controller.bankMsb, msb);
      if (usesLsb && lsb !== values[Controller.bankLsb]) this.#control(Controller.bankLsb, lsb);
    }
    this.#send(Status.programChange, wanted.program);
  }

  #controllers({ controllers: logs }: ChannelJournal): void {
    const { values, counts, toggles, stale } = this.#state;
    const resetAt = logs.findLastIndex(({ controller }) => controller === Controller.resetControllers);
    const sent = new Set<number>();
    for (const [place, { controller, tool, value }] of logs.entries()) {
      if (tool === "toggles") {
        const missed = (value - toggles[controller]!) & 0x3f;
        if (missed > 0 && missed % 2 === 0) this.#control(controller, value % 2 === 1 ? 0 : 127);
        if (missed > 0) this.#control(controller, value % 2 === 1 ? 127 : 0);
        toggles[controller] = value;
        continue;
      }
      const differs = tool === "count" ? value !== (counts[controller]! & 0x3f) : value !== values[controller];
      // A reset undoes what came before it, and an MSB its LSB, so each is needed again after the other.
      const undone =
        place === resetAt
          ? sent.size > 0
          : tool === "value" &&
            ((place > resetAt && stale[controller] === 1) ||
              (controller > LSB_OFFSET && controller < 2 * LSB_OFFSET && sent.has(controller - LSB_OFFSET)));
      if (differs || undone) {
        // Data entry is logged here only if it had no parameter, and it must not reach the one that we still have.
        if (isDataController(controller)) this.#select(UNSET);
        this.#control(controller, tool === "value" ? value : 0);
        sent.add(controller);
      }
      if (tool === "count") counts[controller] = value;
    }
  }

  #parameters({ logs, selected, pending }: ParameterChapter): void {
    const { parameters, selection } = this.#state;
    let stepsLeft = MAX_STEPS;
    for (const { number, msb, lsb, steps } of logs) {
      if (number % NRPN === NULL_PARAMETER) continue;
      const enter = (controller: number, value: number): void => {
        this.#select(number);
        this.#control(controller, value);
      };
      const known = () => parameters.get(number) ?? { msb: UNSET, lsb: UNSET, steps: 0 };
      const enteredAgain = (lsb === UNSET && known().lsb !== UNSET) || (steps === 0 && known().steps !== 0);
      if (msb !== UNSET && (msb !== known().msb || enteredAgain)) enter(Controller.dataEntryMsb, msb);
      if (lsb !== UNSET && (lsb !== known().lsb || enteredAgain)) enter(Controller.dataEntryLsb, lsb);
      const onlySelected = msb === UNSET && lsb === UNSET && steps === 0;
      for (; !onlySelected && known().steps !== steps && stepsLeft > 0; stepsLeft--) {
        enter(known().steps < steps ? Controller.dataIncrement : Controller.dataDecrement, 0);
      }
    }
    if (pending === undefined) this.#select(selected);
    else if (selection.value >> 7 !== pending >> 7) this.#selectHalf(pending);
  }

  #select(number: number): void {
    if (number === this.#state.selection.value) return;
    const named = number === UNSET ? NULL_PARAMETER : number;
    this.#selectHalf(named);
    this.#control(named >= NRPN ? Controller.nrpnLsb : Controller.rpnLsb, named & 0x7f);
  }

  #selectHalf(number: number): void {
    this.#control(number >= NRPN ? Controller.nrpnMsb : Controller.rpnMsb, (number >> 7) & 0x7f);
  }

  #control(controller: number, value: number): void {
    this.#send(Status.controlChange, controller, value);
  }

  #send(status: number, data1: number, data2 = 0): void {
    this.#emit(packWord(status | this.#channel, data1, data2));
  }
}
