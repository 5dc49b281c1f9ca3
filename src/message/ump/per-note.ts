// Voice packets that name a note, for whoever moves notes: thru connections, players and edits.

import { Opcode, opcodeOf, PacketType, packetTypeOf } from "./packet.js";

/** The number of the note attribute, and of the registered per-note controller, that gives a note its own pitch. */
export const PITCH = 3;

/** For a voice packet of either protocol: whether its third byte is a note number. */
export function namesNote(head: number): boolean {
  const opcode = opcodeOf(head);
  return (opcode >= Opcode.noteOff && opcode <= Opcode.polyPressure) || controlsNote(head);
}

/** Whether it sets or resets per-note controllers, which outlast the note. */
export function controlsNote(head: number): boolean {
  const opcode = opcodeOf(head);
  return (
    opcode <= Opcode.assignablePerNote || opcode === Opcode.perNotePitchBend || opcode === Opcode.perNoteManagement
  );
}

export function withNote(head: number, note: number): number {
  return (head & 0xffff_00ff) | (note << 8);
}

/** A pitch in fixed point, moved by semitones and kept within its bits. */
export function transposedPitch(pitch: number, semitones: number, bits: number): number {
  return Math.min(Math.max(pitch + semitones * 2 ** (bits - 7), 0), 2 ** bits - 1);
}

/** A voice packet's second word, with any pitch of the note's own moved by semitones. */
export function transposedValue(head: number, value: number, semitones: number): number {
  if (semitones === 0 || packetTypeOf(head) !== PacketType.midi2Voice || (head & 0xff) !== PITCH) return value;
  const opcode = opcodeOf(head);
  if (opcode === Opcode.registeredPerNote) return transposedPitch(value >>> 0, semitones, 32);
  if (opcode !== Opcode.noteOn && opcode !== Opcode.noteOff) return value;
  return (value & 0xffff_0000) | transposedPitch(value & 0xffff, semitones, 16);
}
