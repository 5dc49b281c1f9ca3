import { channelOf, data1Of, data2Of, isNoteOn, packWord, Status } from "../message/word";
import { Flag, Kind, type Message } from "../ring/message";

/**
 * A "hold" is anything that keeps sounding until it is released: a note or a pedal, on one channel.
 * Holds are numbered so that all notes come before all pedals.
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
  return hold >= NOTE_HOLDS;
}

/** For a message that has a hold: whether it begins it. */
export function beginsHold(word: number): boolean {
  return (word & 0xf0) === Status.controlChange ? data2Of(word) >= 64 : isNoteOn(word);
}

/** Flags a message that begins or ends a hold as such. Returns the hold, or -1. */
export function markHold(message: Message): number {
  const hold = message.kind === Kind.short ? holdOf(message.word) : -1;
  if (hold >= 0) message.flags |= beginsHold(message.word) ? Flag.begins : Flag.ends;
  return hold;
}

export function channelOfHold(hold: number): number {
  return isPedal(hold) ? hold % 16 : hold >> 7;
}

/** The note-off or pedal-up that ends a hold. */
export function releaseWord(hold: number): number {
  if (!isPedal(hold)) return packWord(Status.noteOff | channelOfHold(hold), hold & 127, 0);
  return packWord(Status.controlChange | channelOfHold(hold), PEDALS[(hold - NOTE_HOLDS) >> 4], 0);
}
