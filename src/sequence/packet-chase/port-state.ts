import { Controller } from "../../message/controller-numbers.js";
import { isReset } from "../../message/reset.js";
import { addressOf, isMidi2, isPacket, numberOf, shortOf } from "../../message/ump/either.js";
import {
  groupOf,
  Opcode,
  opcodeOf,
  PacketType,
  packetChannelOf,
  packetFromWord,
  packetNoteOf,
  packetTypeOf,
  voiceHead,
  wordFromPacket,
} from "../../message/ump/packet.js";
import { scaleUp } from "../../message/ump/scaling.js";
import { MOST_MIDI1_WORDS, translateToMidi1 } from "../../message/ump/to-midi1.js";
import { channelOf, packWord, Status, statusOf } from "../../message/word.js";
import { Slot } from "../chase/channel-settings.js";
import { SynthState } from "../chase/chase.js";
import { isParameter, Midi2Channel, settingKey, settingOf, TO_RELATIVE } from "./midi2-channel.js";

const translated = new Int32Array(MOST_MIDI1_WORDS);

/** What one group remembers: all of it as MIDI 1.0 has it, and the rest for each channel that has had MIDI 2.0. */
export class GroupState {
  readonly synth: SynthState;
  readonly channels = new Map<number, Midi2Channel>();

  constructor(synth = new SynthState()) {
    this.synth = synth;
  }

  apply(word: number): void {
    this.synth.apply(word);
    if (this.channels.size === 0) return;
    if (word === Status.reset) this.#wipe();
    else if (statusOf(word) < Status.sysex) this.channels.get(channelOf(word))?.overwrite(packetFromWord(0, word));
  }

  applySysex(bytes: Uint8Array): void {
    this.synth.applySysex(bytes);
    if (isReset(bytes)) this.#wipe();
  }

  applyMidi2(head: number, value: number): void {
    const number = packetChannelOf(head);
    if (!this.channels.has(number)) this.channels.set(number, new Midi2Channel());
    const channel = this.channels.get(number)!;
    const opcode = opcodeOf(head);
    if (opcode === Opcode.relativeRegistered || opcode === Opcode.relativeAssignable) {
      const base = channel.values.get(settingKey(opcode, packetNoteOf(head), head & 127) - TO_RELATIVE);
      if (base !== undefined) {
        this.applyMidi2(head - TO_RELATIVE, Math.max(0, Math.min(0xffff_ffff, base + (value | 0))));
        return;
      }
    }
    const count = translateToMidi1(head, value, translated);
    if (count > 0 || opcode !== Opcode.controlChange) channel.apply(head, value);
    for (let i = 0; i < count; i++) this.synth.apply(translated[i]!);
    if (!isParameter(opcode)) return;
    // MIDI 2.0 leaves no parameter selected, so the chase must name each one that it sets.
    for (let controller: number = Controller.nrpnLsb; controller <= Controller.rpnMsb; controller++) {
      this.synth.apply(packWord(Status.controlChange | number, controller, 127));
    }
  }

  clone(): GroupState {
    const copy = new GroupState(this.synth.clone());
    for (const [number, channel] of this.channels) copy.channels.set(number, channel.clone());
    return copy;
  }

  /** A channel that has spoken MIDI 2.0 goes on doing so. */
  copyFrom(other: GroupState): void {
    this.synth.copyFrom(other.synth);
    this.#wipe();
    for (const [number, channel] of other.channels) this.channels.set(number, channel.clone());
  }

  #wipe(): void {
    for (const channel of this.channels.values()) channel.clear();
  }
}

/** What the synths behind a port remember, notes aside. MIDI 1.0 bytes are on group 0. */
export class PortState {
  /** By group; missing for one that has had nothing. */
  readonly groups: (GroupState | undefined)[] = [];

  /** What MIDI 1.0 bytes have set. */
  get synth(): SynthState {
    return this.#group(0).synth;
  }

  synthOf(group: number): SynthState {
    return this.#group(group).synth;
  }

  /** Takes a short message, or a packet as `applyPacket` does. */
  apply(word: number, value = 0): void {
    if (isPacket(word)) this.applyPacket(word, value);
    else this.#group(0).apply(word);
  }

  /** Given any message for a controller, a bend or a channel's pressure: the one in its form with the value in force. */
  inForce(word: number): readonly [word: number, value: number] | undefined {
    const [group, channel] = [addressOf(word) >> 4, addressOf(word) & 15];
    const { synth, channels } = this.#group(group);
    if (isMidi2(word) && opcodeOf(word) === Opcode.perNotePitchBend) {
      const bend = channels
        .get(channel)
        ?.notes.get(numberOf(word))
        ?.get(settingKey(opcodeOf(word), numberOf(word)));
      return bend === undefined ? undefined : [word, bend];
    }
    const status = statusOf(shortOf(word, 0));
    const [isControl, isBend] = [status - channel === Status.controlChange, status - channel === Status.pitchBend];
    const coarse = synth.inForce(channel, isControl ? numberOf(word) : isBend ? Slot.bend : Slot.pressure);
    if (coarse === undefined) return undefined;
    if (isMidi2(word))
      return [word, channels.get(channel)?.values.get(settingOf(word)) ?? scaleUp(coarse, isBend ? 14 : 7, 32)];
    const short = isControl ? packWord(status, numberOf(word), coarse) : packWord(status, coarse & 0x7f, coarse >> 7);
    return [isPacket(word) ? packetFromWord(group, short) : short, 0];
  }

  /** Takes a whole message, F0 to F7, and may keep the reference. */
  applySysex(bytes: Uint8Array, group = 0): void {
    this.#group(group).applySysex(bytes);
  }

  /** Takes any packet. SysEx counts only once it is joined and given to `applySysex`. */
  applyPacket(word0: number, word1: number): void {
    if (packetTypeOf(word0) === PacketType.midi2Voice) this.#group(groupOf(word0)).applyMidi2(word0, word1 >>> 0);
    else if (wordFromPacket(word0) !== 0) this.#group(groupOf(word0)).apply(wordFromPacket(word0));
  }

  /** The packets that set every per-note controller that is in force. */
  noteControllers(): (readonly [word: number, value: number])[] {
    return this.groups.flatMap((state, group) =>
      [...(state?.channels ?? [])].flatMap(([channel, { notes }]) =>
        [...notes.values()].flatMap((controllers) =>
          [...controllers].map(([key, value]) => [key | voiceHead(group, 0, channel), value] as const),
        ),
      ),
    );
  }

  clone(): PortState {
    const copy = new PortState();
    copy.groups.push(...Array.from(this.groups, (group) => group?.clone()));
    return copy;
  }

  copyFrom(other: PortState): void {
    for (let group = 0; group < Math.max(this.groups.length, other.groups.length); group++) {
      if (this.groups[group] || other.groups[group])
        this.#group(group).copyFrom(other.groups[group] ?? new GroupState());
    }
  }

  #group(group: number): GroupState {
    this.groups[group] ??= new GroupState();
    return this.groups[group];
  }
}
