// The messages of a note, in whichever form the note has: MIDI 1.0 bytes, MIDI 1.0 packets or MIDI 2.0 packets.

import { Controller } from "../../message/controller-numbers.js";
import {
  Opcode,
  opcodeOf,
  PacketType,
  packetFromWord,
  packetTypeOf,
  voiceHead,
  wordFromPacket,
} from "../../message/ump/packet.js";
import { PITCH, transposedPitch } from "../../message/ump/per-note.js";
import { data2Of, packWord, Status } from "../../message/word.js";
import { type Content, voiceHeadOf } from "../event-table.js";
import type { PacketNoteFields } from "../notes.js";
import { contentOfPackets } from "../packets/content.js";
import { isKeyed } from "./belongings.js";
import { controllerOf } from "./settings.js";

/** Which note a message is for. Without a group, it is not a packet. */
export interface NoteAddress {
  readonly group?: number | undefined;
  readonly channel: number;
  readonly note: number;
}

/** All that a note's note-on and note-off say. With `velocity16` they are MIDI 2.0 packets. */
export interface NoteSound extends NoteAddress, PacketNoteFields {
  readonly velocity: number;
  readonly releaseVelocity: number;
}

export function noteOnContent(sound: NoteSound): Content {
  const { velocity16, attributeType = 0, attribute = 0 } = sound;
  if (velocity16 === undefined) return midi1Content(sound, Status.noteOn, sound.velocity);
  return midi2Content(sound, Opcode.noteOn, attributeType, (velocity16 << 16) | attribute);
}

export function noteOffContent(sound: Omit<NoteSound, "velocity">): Content {
  if (sound.releaseVelocity16 === undefined) return midi1Content(sound, Status.noteOff, sound.releaseVelocity);
  return midi2Content(sound, Opcode.noteOff, 0, sound.releaseVelocity16 << 16);
}

function midi1Content({ group, channel, note }: NoteAddress, status: number, velocity: number): Content {
  return inGroup(group, packWord(status | channel, note, velocity));
}

function midi2Content(
  { group = 0, channel, note }: NoteAddress,
  opcode: number,
  byte3: number,
  value: number,
): Content {
  return contentOfPackets(Uint32Array.of(voiceHead(group, opcode, channel, note, byte3), value));
}

function inGroup(group: number | undefined, word: number): Content {
  return {
    word,
    bytes: undefined,
    packets: group === undefined ? undefined : Uint32Array.of(packetFromWord(group, word)),
  };
}

/** A voice message that belongs to a note, for the note at another address. Any pitch in it moves by `semitones`. */
export function readdressed(content: Content, to: NoteAddress, semitones: number): Content {
  const old = voiceHeadOf(content);
  const opcode = opcodeOf(old);
  const isGlide = controllerOf(old) === Controller.portamentoControl;
  const number = isKeyed(old) ? to.note << 8 : old & 0xff00;
  const head = (old & 0xf0f0_00ff) | ((to.group ?? 0) << 24) | (to.channel << 16) | number;
  if (packetTypeOf(head) !== PacketType.midi2Voice) {
    const glide = isGlide && (head & ~0xff) | transposedPitch(data2Of(content.word), semitones, 7);
    return inGroup(to.group, wordFromPacket(glide || head));
  }
  const value = content.packets![1]!;
  const hasPitch = isGlide || (opcode === Opcode.registeredPerNote && (head & 0xff) === PITCH);
  return {
    bytes: undefined,
    ...contentOfPackets(Uint32Array.of(head, hasPitch ? transposedPitch(value, semitones, 32) : value)),
  };
}
