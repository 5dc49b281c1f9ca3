// For code that treats both protocols alike. Its "word" is either a short message or the first word of a system or
// voice packet, and its "value" is the packet's second word, or 0. None of these functions allocates.

import { channelOf, data1Of } from "../word.js";
import { groupOf, PacketType, packetChannelOf, packetNoteOf, packetTypeOf } from "./packet.js";
import { withNote } from "./per-note.js";
import { shortFormOf } from "./to-midi1.js";

/** A packet's type is in the top bits, which a short message leaves clear. */
export function isPacket(word: number): boolean {
  return word >>> 28 !== 0;
}

export function isMidi2(word: number): boolean {
  return packetTypeOf(word) === PacketType.midi2Voice;
}

/** The one short message that it is or would be translated to, or 0. */
export function shortOf(word: number, value: number): number {
  return isPacket(word) ? shortFormOf(word, value) : word;
}

/** Its group times 16, plus its channel. */
export function addressOf(word: number): number {
  return isPacket(word) ? groupOf(word) * 16 + packetChannelOf(word) : channelOf(word);
}

/** Its note or its controller. */
export function numberOf(word: number): number {
  return isPacket(word) ? packetNoteOf(word) : data1Of(word);
}

/** Both forms keep that number in the same bits. */
export const withNumber = withNote;
