// The default translation from packets to MIDI 1.0.

import { Controller } from "../controller-numbers.js";
import { packWord, Status, statusOf } from "../word.js";
import {
  groupOf,
  hasGroup,
  Opcode,
  opcodeOf,
  PacketType,
  packetChannelOf,
  packetNoteOf,
  packetTypeOf,
  type UmpSink,
  wordFromPacket,
} from "./packet.js";
import { narrowParameter } from "./scaling.js";
import { Sysex7Joiner } from "./sysex7.js";

/** The most MIDI 1.0 messages that one packet becomes. */
export const MOST_MIDI1_WORDS = 4;

/** MIDI 2.0 has messages of its own for banks and parameters, so these controllers mean nothing there. */
export function isReplacedController(controller: number): boolean {
  return (
    controller === Controller.bankMsb ||
    controller === Controller.bankLsb ||
    controller === Controller.dataEntryMsb ||
    controller === Controller.dataEntryLsb ||
    (controller >= Controller.nrpnLsb && controller <= Controller.rpnMsb)
  );
}

/**
 * Puts the short MIDI 1.0 messages for a system or voice packet into `out`, and returns how many there are: 0 for a
 * packet that has no translation. Keeps no state.
 */
export function translateToMidi1(word0: number, word1: number, out: Int32Array | Uint32Array): number {
  if (packetTypeOf(word0) !== PacketType.midi2Voice) {
    out[0] = wordFromPacket(word0);
    return out[0] === 0 ? 0 : 1;
  }
  const status = (word0 >>> 16) & 0xff;
  const control = Status.controlChange | packetChannelOf(word0);
  const number = packetNoteOf(word0);
  const top = word1 >>> 25;
  switch (opcodeOf(word0)) {
    case Opcode.noteOn:
      // Velocity 0 would end the note.
      out[0] = packWord(status, number, top || 1);
      return 1;
    case Opcode.noteOff:
    case Opcode.polyPressure:
      out[0] = packWord(status, number, top);
      return 1;
    case Opcode.controlChange:
      out[0] = packWord(status, number, top);
      return isReplacedController(number) ? 0 : 1;
    case Opcode.channelPressure:
      out[0] = packWord(status, top);
      return 1;
    case Opcode.pitchBend:
      out[0] = packWord(status, (word1 >>> 18) & 127, top);
      return 1;
    case Opcode.programChange: {
      const hasBank = (word0 & 1) === 1;
      out[0] = packWord(control, Controller.bankMsb, (word1 >>> 8) & 127);
      out[1] = packWord(control, Controller.bankLsb, word1 & 127);
      out[hasBank ? 2 : 0] = packWord(status, (word1 >>> 24) & 127);
      return hasBank ? 3 : 1;
    }
    case Opcode.registered:
    case Opcode.assignable: {
      const isRegistered = opcodeOf(word0) === Opcode.registered;
      const value = narrowParameter(isRegistered, word0 & 127, word1);
      out[0] = packWord(control, isRegistered ? Controller.rpnMsb : Controller.nrpnMsb, number);
      out[1] = packWord(control, isRegistered ? Controller.rpnLsb : Controller.nrpnLsb, word0 & 127);
      out[2] = packWord(control, Controller.dataEntryMsb, value >> 7);
      out[3] = packWord(control, Controller.dataEntryLsb, value & 127);
      return 4;
    }
    default:
      return 0;
  }
}

const translated = new Int32Array(MOST_MIDI1_WORDS);

/** The short message that a packet translates to, or 0 if it becomes none or several. Rules about notes go by this. */
export function shortFormOf(word0: number, word1: number): number {
  return translateToMidi1(word0, word1, translated) === 1 ? translated[0]! : 0;
}

/** Whether a packet is a no-op, whose loss loses nothing. */
export function isNoop(head: number): boolean {
  return (head & 0xf0f0_0000) === 0;
}

/** Takes MIDI 1.0 messages with the group that each came on. A `FrameSink` needs only `untranslated` to be one. */
export interface Midi1Sink {
  short(word: number, group: number): void;
  /** The first `length` of `bytes` run from F0 to F7. They are only lent. */
  sysex(bytes: Uint8Array, length: number, group: number): void;
  /** This many packets, like the one that begins with `head`, gave nothing. */
  untranslated(head: number, packets: number): void;
  /** A SysEx was cut off before its end. Without this method, its packets are untranslated ones. */
  truncatedSysex?(bytes: Uint8Array, length: number, group: number): void;
}

/** Turns one sender's packets into all that MIDI 1.0 can say of them. Allocates only to make room for a SysEx. */
export class ToMidi1 implements UmpSink {
  readonly #sink: Midi1Sink;
  readonly #words = new Int32Array(MOST_MIDI1_WORDS);
  readonly #joiners: (Sysex7Joiner | undefined)[] = [];

  constructor(sink: Midi1Sink) {
    this.#sink = sink;
  }

  packet(word0: number, word1: number): void {
    const group = groupOf(word0);
    if (packetTypeOf(word0) === PacketType.sysex7) {
      this.#joiners[group] ??= this.#newJoiner(group);
      this.#joiners[group].push(word0, word1);
      return;
    }
    const words = this.#words;
    const count = translateToMidi1(word0, word1, words);
    const isRealtime = count === 1 && statusOf(words[0]!) >= Status.clock;
    if (this.#joiners.length > 0 && hasGroup(word0) && !isRealtime) this.#joiners[group]?.abandon();
    for (let i = 0; i < count; i++) this.#sink.short(words[i]!, group);
    if (count === 0 && !isNoop(word0)) this.#sink.untranslated(word0 >>> 0, 1);
  }

  /** The sender has finished or gone: gives up on every SysEx that has begun. */
  end(): void {
    for (const joiner of this.#joiners) joiner?.abandon();
  }

  #newJoiner(group: number): Sysex7Joiner {
    const sink = this.#sink;
    return new Sysex7Joiner({
      sysex: (bytes, length) => sink.sysex(bytes, length, group),
      unfinished(packets, bytes, length) {
        if (length > 0 && sink.truncatedSysex) sink.truncatedSysex(bytes, length, group);
        else sink.untranslated((PacketType.sysex7 << 28) | (group << 24), packets);
      },
    });
  }
}
