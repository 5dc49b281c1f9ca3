import { isMidi2, isPacket } from "../message/ump/either.js";
import { DEFAULT_RELEASE_VELOCITY_16, Opcode, opcodeOf } from "../message/ump/packet.js";
import { channelOf, data1Of, data2Of, isNoteOn, packWord, Status } from "../message/word.js";
import { Flag, type Message } from "../ring/message.js";

/**
 * A "hold" is anything that keeps sounding until it is released: a note or a pedal, on one channel.
 * Holds are numbered so that all notes come before all pedals. Each group has `HOLDS` of them, group 0 the first.
 */
const NOTE_HOLDS = 16 * 128;
export const PEDALS: readonly number[] = [64, 66, 67, 69]; // Sustain, sostenuto, soft and hold 2.
export const HOLDS = NOTE_HOLDS + 16 * PEDALS.length;

/** The hold that a message begins or ends, or -1. */
export function holdOf(word: number): number {
  const kind = word & 0xf0;
  if (kind === Status.noteOn || kind === Status.noteOff) return channelOf(word) * 128 + data1Of(word);
  const pedal = kind === Status.controlChange ? PEDALS.indexOf(data1Of(word)) : -1;
  return pedal < 0 ? -1 : NOTE_HOLDS + pedal * 16 + channelOf(word);
}

export function isPedal(hold: number): boolean {
  return hold % HOLDS >= NOTE_HOLDS;
}

/** For a message that has a hold: whether it begins it. */
export function beginsHold(word: number): boolean {
  return (word & 0xf0) === Status.controlChange ? data2Of(word) >= 64 : isNoteOn(word);
}

/** Flags a message that begins or ends a hold as such. Returns the hold, or -1. */
export function markHold(message: Message): number {
  const word = message.shortForm;
  const hold = holdOf(word);
  if (hold < 0) return hold;
  message.flags |= beginsHold(word) ? Flag.begins : Flag.ends;
  return hold + message.group * HOLDS;
}

export function channelOfHold(hold: number): number {
  return isPedal(hold) ? hold % 16 : (hold % HOLDS) >> 7;
}

/** The note-off or pedal-up that ends a hold. */
export function releaseWord(hold: number): number {
  if (!isPedal(hold)) return packWord(Status.noteOff | channelOfHold(hold), (hold % HOLDS) & 127, 0);
  return packWord(Status.controlChange | channelOfHold(hold), PEDALS[((hold % HOLDS) - NOTE_HOLDS) >> 4], 0);
}

/** The word that ends the hold of `word`, in its protocol and on its group. For words and values, see `either.ts`. */
export function releaseOf(word: number): number {
  if (!isPacket(word)) return releaseWord(holdOf(word));
  return (
    (word & 0xff0f_7f00) | ((opcodeOf(word) === Opcode.controlChange ? Opcode.controlChange : Opcode.noteOff) << 20)
  );
}

/** The value that goes with such a word. */
export function releaseValue(release: number): number {
  return isMidi2(release) && opcodeOf(release) === Opcode.noteOff ? DEFAULT_RELEASE_VELOCITY_16 << 16 : 0;
}
