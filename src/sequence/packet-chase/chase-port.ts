// The MIDI 1.0 chase decides what a jump must send, and in which order. This says it in each channel's own protocol,
// and adds what only MIDI 2.0 has.

import { Controller } from "../../message/controller-numbers.js";
import { isReset } from "../../message/reset.js";
import {
  Opcode,
  opcodeOf,
  packetChannelOf,
  packetFromWord,
  type UmpSink,
  voiceHead,
} from "../../message/ump/packet.js";
import { narrowParameter, scaleUp, widenParameter } from "../../message/ump/scaling.js";
import { ToMidi2 } from "../../message/ump/to-midi2.js";
import { channelOf, packWord, Status, statusOf } from "../../message/word.js";
import { chase } from "../chase/chase.js";
import { Midi2Channel, PER_NOTE_RESET, settingKey, settingOf, TO_RELATIVE } from "./midi2-channel.js";
import { GroupState, type PortState } from "./port-state.js";

/** Takes what a chase sends, in order. */
export interface ChaseSink extends UmpSink {
  /** MIDI 1.0 on group 0. */
  short(word: number): void;
  sysex(bytes: Uint8Array, group: number): void;
}

export interface PortChaseOptions {
  readonly inTime: boolean;
  readonly ahead?: PortState | undefined;
}

const UNTOUCHED_GROUP = new GroupState();
const UNTOUCHED_CHANNEL = new Midi2Channel();
const MOST_CHANGE = 2 ** 31 - 1;

/** Takes the synths behind a port from one state to another. For the options, see `chase`. */
export function chasePort(from: PortState, to: PortState, options: PortChaseOptions, sink: ChaseSink): void {
  for (let group = 0; group < Math.max(from.groups.length, to.groups.length); group++) {
    const [before, after] = [from.groups[group] ?? UNTOUCHED_GROUP, to.groups[group] ?? UNTOUCHED_GROUP];
    const ahead = options.ahead?.groups[group];
    if (before !== after) new GroupChase(group, before, after, sink).run(options.inTime, ahead);
  }
}

class GroupChase {
  readonly #group: number;
  readonly #from: GroupState;
  readonly #to: GroupState;
  readonly #sink: ChaseSink;
  /** The channels that speak MIDI 2.0, with all that has been sent applied. */
  readonly #now = new Map<number, Midi2Channel>();

  constructor(group: number, from: GroupState, to: GroupState, sink: ChaseSink) {
    this.#group = group;
    this.#from = from;
    this.#to = to;
    this.#sink = sink;
    for (const number of new Set([...from.channels.keys(), ...to.channels.keys()])) {
      this.#now.set(number, from.channels.get(number)?.clone() ?? new Midi2Channel());
    }
  }

  run(inTime: boolean, ahead: GroupState | undefined): void {
    // Found whole before any is sent, since sending may change `from`.
    const messages = chase(this.#from.synth, this.#to.synth, { inTime, ahead: ahead?.synth });
    let translator = this.#newTranslator();
    for (const message of messages) {
      if (typeof message !== "number") {
        translator?.flush();
        this.#sink.sysex(message, this.#group);
        if (!isReset(message)) continue;
        for (const channel of this.#now.values()) channel.clear();
        translator = this.#newTranslator();
      } else if (translator && statusOf(message) < Status.sysex && this.#now.has(channelOf(message))) {
        translator.short(message, this.#group);
      } else if (this.#group === 0) {
        this.#sink.short(message);
      } else {
        this.#sink.packet(packetFromWord(this.#group, message), 0, 0, 0);
      }
    }
    translator?.flush();
    for (const [number, now] of this.#now) {
      const target = this.#to.channels.get(number) ?? UNTOUCHED_CHANNEL;
      this.#chaseLowBits(number, now, target, ahead?.channels.get(number) ?? target);
      this.#chaseChanges(number, now, target);
      this.#chaseNotes(number, now, target);
    }
  }

  /** It is told each channel's bank beforehand, as the MIDI 1.0 chase may change only half of one. */
  #newTranslator(): ToMidi2 | undefined {
    if (this.#now.size === 0) return undefined;
    let isTelling = true;
    const translator = new ToMidi2({
      packet: (head, value) => {
        const channel = packetChannelOf(head);
        if (!isTelling) this.#send(channel, head, this.#to.channels.get(channel)?.values.get(settingOf(head)) ?? value);
      },
    });
    for (const [number, { bank }] of this.#now) {
      translator.short(packWord(Status.controlChange | number, Controller.bankMsb, bank >> 8), this.#group);
      translator.short(packWord(Status.controlChange | number, Controller.bankLsb, bank & 127), this.#group);
      translator.short(Status.programChange | number, this.#group);
    }
    isTelling = false;
    return translator;
  }

  /** Values that are already right as far as MIDI 1.0 can tell. */
  #chaseLowBits(channel: number, now: Midi2Channel, target: Midi2Channel, ahead: Midi2Channel): void {
    for (const [key, value] of now.values) {
      const staysSet = target.values.has(key) || ahead.values.has(key);
      if (!staysSet && coarse(key, value) !== value) this.#send(channel, key, coarse(key, value));
    }
    for (const [key, value] of target.values) if (now.values.get(key) !== value) this.#send(channel, key, value);
  }

  #chaseChanges(channel: number, now: Midi2Channel, target: Midi2Channel): void {
    for (const key of new Set([...now.changes.keys(), ...target.changes.keys()])) {
      if (target.values.has(key - TO_RELATIVE)) continue;
      const change = (target.changes.get(key) ?? 0) - (now.changes.get(key) ?? 0);
      if (change !== 0) this.#send(channel, key, Math.max(-MOST_CHANGE, Math.min(MOST_CHANGE, change)));
    }
  }

  /** A per-note controller has no default to send, so one that must go takes a reset of its note. */
  #chaseNotes(channel: number, now: Midi2Channel, target: Midi2Channel): void {
    for (const [note, controllers] of now.notes) {
      if (controllers.keys().every((key) => target.notes.get(note)?.has(key))) continue;
      this.#send(channel, settingKey(Opcode.perNoteManagement, note, PER_NOTE_RESET), 0);
    }
    for (const [note, controllers] of target.notes) {
      for (const [key, value] of controllers)
        if (now.notes.get(note)?.get(key) !== value) this.#send(channel, key, value);
    }
  }

  #send(channel: number, key: number, value: number): void {
    const head = key | voiceHead(this.#group, 0, channel);
    this.#now.get(channel)!.apply(head, value >>> 0);
    this.#sink.packet(head, value >>> 0, 0, 0);
  }
}

/** A value without the bits that MIDI 1.0 lacks. An NRPN has no default to come back to, and keeps them. */
function coarse(key: number, value: number): number {
  switch (opcodeOf(key)) {
    case Opcode.assignable:
      return value;
    case Opcode.registered:
      return widenParameter(true, key & 127, narrowParameter(true, key & 127, value));
    case Opcode.pitchBend:
      return scaleUp(value >>> 18, 14, 32);
    default:
      return scaleUp(value >>> 25, 7, 32);
  }
}
