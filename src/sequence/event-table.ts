import { groupOf, PacketType, packetFromWord, packetTypeOf } from "../message/ump/packet.js";

/**
 * A sequence's events in playing order, as columns on shared memory, so that the scheduler plays
 * them without a copy. Plain data: it survives `postMessage`. Never changed once built.
 */
export interface EventTable {
  readonly count: number;
  readonly trackCount: number;
  /** From the start of the sequence. In a format 2 file each track starts where the last one ended. */
  readonly ticks: Int32Array;
  readonly tracks: Uint16Array;
  /**
   * A short message is `status | data1 << 8 | data2 << 16`. When the low byte is one of `LongEvent`,
   * the upper 24 bits are an index into `longStarts`.
   */
  readonly words: Uint32Array;
  /** Long event `n` is `longBytes` from `longStarts[n]` up to `longStarts[n + 1]`. */
  readonly longStarts: Uint32Array;
  readonly longBytes: Uint8Array;
  /**
   * Event `n` is the Universal MIDI Packets in `packets` from `packetStarts[n]` up to `packetStarts[n + 1]`, if there
   * are any: one packet, or all those of one SysEx or text. Its entry in `words` then says as much of it as MIDI 1.0
   * can: a short message, a SysEx, a meta event, or an escape with several messages or none.
   * Both columns are empty in a table without packets.
   */
  readonly packetStarts: Uint32Array;
  readonly packets: Uint32Array;
}

/** The low byte of a word whose event is kept in `longBytes`, and what is kept there. */
export const LongEvent = {
  /** The bytes for the wire, from F0 on. The F7 may come in a later `escape`. */
  sysex: 0xf0,
  /** The bytes for the wire: the next piece of a SysEx, or anything else. */
  escape: 0xf7,
  /** FF, the meta type, then the data. */
  meta: 0xff,
} as const;

/** What is kept for the long event that `word` stands for: a view of the table, not a copy. */
export function longBytesOf({ longStarts, longBytes }: EventTable, word: number): Uint8Array {
  return longBytes.subarray(longStarts[word >>> 8], longStarts[(word >>> 8) + 1]);
}

/** Whether a word of the table stands for a `LongEvent`. Its only short messages are voice messages. */
export function isLong(word: number): boolean {
  return (word & 0xff) >= LongEvent.sysex;
}

/** The type of the meta event that `word` stands for, or -1 for any other event. */
export function metaTypeOf(table: EventTable, word: number): number {
  return (word & 0xff) === LongEvent.meta ? table.longBytes[table.longStarts[word >>> 8]! + 1]! : -1;
}

/** Where the event's first packet is in `packets`, or -1 if the event is not made of packets. */
export function packetStartOf({ packetStarts }: EventTable, index: number): number {
  return packetStarts.length > 0 && packetStarts[index]! < packetStarts[index + 1]! ? packetStarts[index]! : -1;
}

/** The event's packets, if it is made of them: a view of the table, not a copy. */
export function packetsOf(table: EventTable, index: number): Uint32Array | undefined {
  const start = packetStartOf(table, index);
  return start < 0 ? undefined : table.packets.subarray(start, table.packetStarts[index + 1]);
}

/** What one event says, apart from any table. */
export interface Content {
  /** A voice message, or the `LongEvent` kind of `bytes`. */
  readonly word: number;
  readonly bytes?: Uint8Array | undefined;
  readonly packets?: Uint32Array | undefined;
}

/** An event with its place. Its arrays may be views of a table. */
export interface TrackEvent extends Content {
  readonly track: number;
  readonly tick: number;
}

export function trackEventAt(table: EventTable, index: number): TrackEvent {
  const word = table.words[index]!;
  return {
    track: table.tracks[index]!,
    tick: table.ticks[index]!,
    word: isLong(word) ? word & 0xff : word,
    bytes: isLong(word) ? longBytesOf(table, word) : undefined,
    packets: packetsOf(table, index),
  };
}

/** The type of a meta event, or -1 for any other event. */
export function metaTypeIn({ word, bytes }: Content): number {
  return word === LongEvent.meta ? bytes![1]! : -1;
}

/** The group of the event's packets, and 0 for a MIDI 1.0 event. */
export function groupAt(table: EventTable, index: number): number {
  const start = packetStartOf(table, index);
  return start < 0 ? 0 : groupOf(table.packets[start]!);
}

/**
 * A channel message as the first word of a packet, in which both protocols give their group, opcode, channel and note
 * alike. 0 for any other event.
 */
export function voiceHeadOf({ word, packets }: Content): number {
  if (!packets) return isLong(word) ? 0 : packetFromWord(0, word);
  const type = packetTypeOf(packets[0]!);
  return type === PacketType.midi1Voice || type === PacketType.midi2Voice ? packets[0]! : 0;
}
