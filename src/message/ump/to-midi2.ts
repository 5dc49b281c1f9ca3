// The default translation from MIDI 1.0 to MIDI 2.0.

import { Controller, NULL_PARAMETER } from "../controller-numbers.js";
import { ParameterSelection } from "../controls/parameter-selection.js";
import { channelOf, data1Of, data2Of, Status, statusOf } from "../word.js";
import {
  DEFAULT_RELEASE_VELOCITY_16,
  GROUPS,
  groupOf,
  hasGroup,
  Opcode,
  PacketType,
  packetFromWord,
  packetTypeOf,
  type UmpSink,
  voiceHead,
  wordFromPacket,
} from "./packet.js";
import { scaleUp, widenParameter } from "./scaling.js";
import { cutSysex7 } from "./sysex7.js";

/** How long a data entry MSB should wait for its LSB, which many senders never send, before `flush` is called. */
export const DATA_ENTRY_WAIT_MS = 5;

const WIDE = Uint32Array.from({ length: 128 }, (_, value) => scaleUp(value, 7, 32));
const NONE = -1;

/** What one channel has been told that MIDI 2.0 says only together with a later message. */
class Prefixes {
  bankMsb = 0;
  bankLsb = 0;
  hasNewBank = false;
  readonly selection = new ParameterSelection();
  /** The latest data entry MSB for the selected parameter. */
  entryMsb = NONE;
  isEntryHeld = false;
}

/**
 * Turns one sender's MIDI 1.0 into MIDI 2.0 packets. A bank waits for its program. A data entry MSB waits for its
 * LSB, for any other message on its channel, or for `flush`. Allocates only when it first meets a channel.
 */
export class ToMidi2 implements UmpSink {
  /** Messages so far that had no translation: data entry for no parameter, and an LSB with no MSB. */
  untranslated = 0;

  readonly #sink: UmpSink;
  /** By group times 16, plus channel. */
  readonly #channels = new Array<Prefixes | undefined>(GROUPS * 16).fill(undefined);
  #heldEntries = 0;

  constructor(sink: UmpSink) {
    this.#sink = sink;
  }

  /** Whether a value waits that only `flush` is sure to send. */
  get holding(): boolean {
    return this.#heldEntries > 0;
  }

  /** Takes a short message. */
  short(word: number, group = 0): void {
    const status = statusOf(word);
    if (status < Status.sysex) {
      this.#voice(word, group);
      return;
    }
    if (status === Status.reset) {
      this.flush();
      this.#channels.fill(undefined, group * 16, group * 16 + 16);
    }
    this.#sink.packet(packetFromWord(group, word), 0, 0, 0);
  }

  /** Takes a SysEx, from F0 on. */
  sysex(bytes: ArrayLike<number>, length: number, group = 0): void {
    this.flush();
    cutSysex7(group, bytes, length, this.#sink);
  }

  /** Takes any packet. Only MIDI 1.0 voice packets change. */
  packet(word0: number, word1: number, word2: number, word3: number): void {
    const word = packetTypeOf(word0) <= PacketType.midi1Voice ? wordFromPacket(word0) : 0;
    if (word !== 0) {
      this.short(word, groupOf(word0));
      return;
    }
    if (hasGroup(word0)) this.flush();
    this.#sink.packet(word0, word1, word2, word3);
  }

  /** Sends each data entry MSB that waits. An LSB that comes later sends the value again, whole. */
  flush(): void {
    for (let address = 0; this.#heldEntries > 0; address++) this.#release(address);
  }

  #voice(word: number, group: number): void {
    const address = group * 16 + channelOf(word);
    const opcode = statusOf(word) >> 4;
    const data1 = data1Of(word);
    const data2 = data2Of(word);
    const isEntryLsb = opcode === Opcode.controlChange && data1 === Controller.dataEntryLsb;
    if (this.#heldEntries > 0 && !isEntryLsb) this.#release(address);
    switch (opcode) {
      case Opcode.noteOn:
      case Opcode.noteOff:
        if (opcode === Opcode.noteOn && data2 === 0) {
          this.#write(address, Opcode.noteOff, data1, 0, DEFAULT_RELEASE_VELOCITY_16 << 16);
        } else {
          this.#write(address, opcode, data1, 0, WIDE[data2]! & 0xffff_0000);
        }
        break;
      case Opcode.polyPressure:
        this.#write(address, opcode, data1, 0, WIDE[data2]!);
        break;
      case Opcode.controlChange:
        this.#control(address, data1, data2);
        break;
      case Opcode.programChange:
        this.#program(address, data1);
        break;
      case Opcode.channelPressure:
        this.#write(address, opcode, 0, 0, WIDE[data1]!);
        break;
      default:
        this.#write(address, opcode, 0, 0, scaleUp(data1 | (data2 << 7), 14, 32));
    }
  }

  #program(address: number, program: number): void {
    const channel = this.#prefixesOf(address);
    const bank = channel.hasNewBank ? (channel.bankMsb << 8) | channel.bankLsb : 0;
    const flags = channel.hasNewBank ? 1 : 0;
    channel.hasNewBank = false;
    this.#write(address, Opcode.programChange, 0, flags, (program << 24) | bank);
  }

  #control(address: number, controller: number, value: number): void {
    const channel = this.#prefixesOf(address);
    const selects = channel.selection.follow(controller, value);
    if (selects || controller === Controller.resetControllers) channel.entryMsb = NONE;
    switch (controller) {
      case Controller.bankMsb:
        channel.bankMsb = value;
        channel.hasNewBank = true;
        break;
      case Controller.bankLsb:
        channel.bankLsb = value;
        channel.hasNewBank = true;
        break;
      case Controller.dataEntryMsb:
        if (channel.selection.parameter === NULL_PARAMETER) {
          this.untranslated++;
        } else {
          channel.entryMsb = value;
          channel.isEntryHeld = true;
          this.#heldEntries++;
        }
        break;
      case Controller.dataEntryLsb:
        if (channel.entryMsb === NONE) this.untranslated++;
        else this.#writeParameter(address, channel, value);
        break;
      default:
        if (!selects) this.#write(address, Opcode.controlChange, controller, 0, WIDE[value]!);
    }
  }

  #prefixesOf(address: number): Prefixes {
    this.#channels[address] ??= new Prefixes();
    return this.#channels[address];
  }

  #release(address: number): void {
    const channel = this.#channels[address];
    if (channel?.isEntryHeld) this.#writeParameter(address, channel, 0);
  }

  #writeParameter(address: number, channel: Prefixes, lsb: number): void {
    if (channel.isEntryHeld) this.#heldEntries--;
    channel.isEntryHeld = false;
    const { parameter } = channel.selection;
    const isRegistered = channel.selection.kind === "rpn";
    const value = widenParameter(isRegistered, parameter & 127, (channel.entryMsb << 7) | lsb);
    this.#write(address, isRegistered ? Opcode.registered : Opcode.assignable, parameter >> 7, parameter & 127, value);
  }

  #write(address: number, opcode: number, byte2: number, byte3: number, value: number): void {
    this.#sink.packet(voiceHead(address >> 4, opcode, address & 15, byte2, byte3), value >>> 0, 0, 0);
  }
}
