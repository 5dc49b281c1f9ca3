// A Universal MIDI Packet is one to four 32-bit words. The top four bits of the first give its type, and so its length.
// These functions take that first word, the "head", signed or not, and none of them allocates.

import { data1Of, data2Of, packWord, Status, shortLength, statusOf } from "../word.js";

/** Which channel voice messages a port carries: those of MIDI 1.0, or those of MIDI 2.0. */
export type Protocol = "midi1" | "midi2";

export const PROTOCOLS: readonly Protocol[] = ["midi1", "midi2"];

export const PacketType = {
  utility: 0x0,
  system: 0x1,
  midi1Voice: 0x2,
  sysex7: 0x3,
  midi2Voice: 0x4,
  data: 0x5,
  flex: 0xd,
  stream: 0xf,
} as const;

/** What a voice packet does. From 8 to 14 they are the top halves of MIDI 1.0's status bytes. */
export const Opcode = {
  registeredPerNote: 0x0,
  assignablePerNote: 0x1,
  registered: 0x2,
  assignable: 0x3,
  relativeRegistered: 0x4,
  relativeAssignable: 0x5,
  perNotePitchBend: 0x6,
  noteOff: 0x8,
  noteOn: 0x9,
  polyPressure: 0xa,
  controlChange: 0xb,
  programChange: 0xc,
  channelPressure: 0xd,
  pitchBend: 0xe,
  perNoteManagement: 0xf,
} as const;

/** Where a packet stands in a message that may take several. */
export const Form = { whole: 0, start: 1, middle: 2, end: 3 } as const;

export const GROUPS = 16;
/** A 32-bit bend at rest. */
export const CENTRE_32 = 0x8000_0000;
/** The 16-bit release velocity of a key that does not sense it. */
export const DEFAULT_RELEASE_VELOCITY_16 = 0x8000;

/** Takes whole packets, in order. The words are unsigned, and those past the packet's length are 0. */
export interface UmpSink {
  packet(word0: number, word1: number, word2: number, word3: number): void;
}

const WORD_COUNTS = Uint8Array.of(1, 1, 1, 2, 2, 4, 1, 1, 2, 2, 2, 3, 3, 4, 4, 4);

export function packetTypeOf(head: number): number {
  return head >>> 28;
}

export function wordCountOf(head: number): number {
  return WORD_COUNTS[head >>> 28]!;
}

/** Utility and stream packets belong to no group. */
export function hasGroup(head: number): boolean {
  const type = packetTypeOf(head);
  return type !== PacketType.utility && type !== PacketType.stream;
}

/** Whether it is a question or an answer about an endpoint. The later stream messages mark a clip's start and end. */
export function isDiscovery(head: number): boolean {
  return packetTypeOf(head) === PacketType.stream && ((head >>> 16) & 0x3ff) < 0x20;
}

/** Flex data of bank 0 sets the music up. The other banks hold text. */
export function isFlexText(head: number): boolean {
  return packetTypeOf(head) === PacketType.flex && (head & 0xff00) !== 0;
}

export function groupOf(head: number): number {
  return (head >>> 24) & 15;
}

export function withGroup(head: number, group: number): number {
  return ((head & 0xf0ff_ffff) | (group << 24)) >>> 0;
}

/** The `Opcode` of a voice packet, or the `Form` of a SysEx packet. */
export function opcodeOf(head: number): number {
  return (head >>> 20) & 15;
}

export function packetChannelOf(head: number): number {
  return (head >>> 16) & 15;
}

/** Byte 2 of a voice packet: its note, its controller, or the bank of its parameter. */
export function packetNoteOf(head: number): number {
  return (head >>> 8) & 127;
}

/** The head of a MIDI 2.0 voice packet. */
export function voiceHead(group: number, opcode: number, channel: number, byte2 = 0, byte3 = 0): number {
  return (PacketType.midi2Voice << 28) | (group << 24) | (opcode << 20) | (channel << 16) | (byte2 << 8) | byte3;
}

/** The one-word packet that carries a short MIDI 1.0 message unchanged. */
export function packetFromWord(group: number, word: number): number {
  const type = statusOf(word) < Status.sysex ? PacketType.midi1Voice : PacketType.system;
  return (type << 28) | (group << 24) | (statusOf(word) << 16) | (data1Of(word) << 8) | data2Of(word);
}

/** The short MIDI 1.0 message that a system or MIDI 1.0 voice packet carries, or 0 if the packet carries none. */
export function wordFromPacket(head: number): number {
  const status = (head >>> 16) & 0xff;
  const length = shortLength(status);
  if (length === 0 || packetTypeOf(head) !== (status < Status.sysex ? PacketType.midi1Voice : PacketType.system)) {
    return 0;
  }
  return packWord(status, length > 1 ? (head >>> 8) & 127 : 0, length > 2 ? head & 127 : 0);
}

/** Gives each whole packet between two indexes to `sink`. Returns the index after the last whole one. */
export function forEachPacket(words: ArrayLike<number>, sink: UmpSink, start = 0, end = words.length): number {
  let at = start;
  while (at < end) {
    const head = words[at]!;
    const count = wordCountOf(head);
    if (at + count > end) break;
    sink.packet(head, count > 1 ? words[at + 1]! : 0, count > 2 ? words[at + 2]! : 0, count > 3 ? words[at + 3]! : 0);
    at += count;
  }
  return at;
}

/** A packet's words, in a new array of its length. */
export function packetWords(word0: number, word1: number, word2: number, word3: number): Uint32Array {
  const words = new Uint32Array(wordCountOf(word0));
  // A typed array ignores a write past its end.
  words[0] = word0;
  words[1] = word1;
  words[2] = word2;
  words[3] = word3;
  return words;
}
