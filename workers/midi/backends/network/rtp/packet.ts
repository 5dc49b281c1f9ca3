// An RTP packet with a MIDI payload (RFC 6295): a header, a list of commands, and perhaps a journal.

import { packWord, Status, SYSEX_END, shortLength } from "../../../../../src/message/word.js";

/** Time stamps count in units of 100 µs. */
export const TICKS_PER_MS = 10;
/** The RTP header, and the longer form of the list's. */
export const HEADER_BYTES = 14;

const RTP_HEADER_BYTES = 12;
const RTP_VERSION = 0x80;
const PAYLOAD_TYPE = 0x61;
const LONG_LENGTH = 0x80;
const HAS_JOURNAL = 0x40;
const STARTS_WITH_DELTA = 0x20;

/** Closes a part of a SysEx that is cancelled, and one whose source left out F7. */
export const SYSEX_CANCEL = 0xf4;
export const SYSEX_UNCLOSED = 0xf5;

/** A short message, or a part of a SysEx with the bytes that open and close it. `ticks` is after the time stamp. */
export type ListEntry =
  { readonly ticks: number; readonly word: number } | { readonly ticks: number; readonly part: Buffer };

export interface PacketHeader {
  readonly sequence: number;
  readonly timestamp: number;
  readonly ssrc: number;
}

export interface Packet extends PacketHeader {
  readonly entries: readonly ListEntry[];
  readonly journal: Buffer | undefined;
}

/** Whose packet it claims to be. */
export function ssrcOf(datagram: Buffer): number | undefined {
  return datagram.length >= RTP_HEADER_BYTES ? datagram.readUInt32BE(8) : undefined;
}

/** Gives `undefined` for a damaged packet, which then counts as lost. Parts and the journal are views. */
export function decodePacket(datagram: Buffer): Packet | undefined {
  const first = datagram[0]!;
  if (datagram.length <= RTP_HEADER_BYTES || (first & 0xc0) !== RTP_VERSION) return undefined;
  if ((datagram[1]! & 0x7f) !== PAYLOAD_TYPE) return undefined;
  const end = datagram.length - (first & 0x20 ? datagram.at(-1)! : 0);
  let at = RTP_HEADER_BYTES + 4 * (first & 0x0f);
  if (first & 0x10) at += at + 4 <= end ? 4 + 4 * datagram.readUInt16BE(at + 2) : end;
  if (at >= end) return undefined;

  const flags = datagram[at++]!;
  const length = flags & LONG_LENGTH ? ((flags & 0x0f) << 8) | (datagram[at++] ?? 0) : flags & 0x0f;
  const entries = at + length <= end && decodeList(datagram, at, at + length, (flags & STARTS_WITH_DELTA) !== 0);
  if (!entries) return undefined;
  return {
    sequence: datagram.readUInt16BE(2),
    timestamp: datagram.readUInt32BE(4),
    ssrc: datagram.readUInt32BE(8),
    entries,
    journal: flags & HAS_JOURNAL ? datagram.subarray(at + length, end) : undefined,
  };
}

function decodeList(bytes: Buffer, start: number, end: number, startsWithDelta: boolean): ListEntry[] | undefined {
  const entries: ListEntry[] = [];
  let ticks = 0;
  let running = 0;
  for (let at = start; at < end; ) {
    if (at > start || startsWithDelta) {
      let delta = 0;
      for (let count = 0, more = true; more; count++) {
        if (at === end || count === 4) return undefined;
        more = bytes[at]! >= 0x80;
        delta = (delta << 7) | (bytes[at++]! & 0x7f);
      }
      ticks += delta;
      if (at === end) break;
    }
    const status = bytes[at]! >= 0x80 ? bytes[at++]! : running;
    if (status === 0) return undefined;
    if (status < Status.clock) running = status < Status.sysex ? status : 0;
    const length = shortLength(status);
    if (length > 0) {
      const data1 = length > 1 ? bytes[at++]! : 0;
      const data2 = length > 2 ? bytes[at++]! : 0;
      if (at > end || (data1 | data2) >= 0x80) return undefined;
      entries.push({ ticks, word: packWord(status, data1, data2) });
    } else if (status < Status.clock) {
      const opened = at - 1;
      while (at < end && bytes[at]! < 0x80) at++;
      if (at === end || ![Status.sysex, SYSEX_END, SYSEX_CANCEL, SYSEX_UNCLOSED].includes(bytes[at++]!))
        return undefined;
      // The undefined F4 and F5 are framed in the same way, and mean nothing.
      if (status === Status.sysex || status === SYSEX_END) entries.push({ ticks, part: bytes.subarray(opened, at) });
    }
  }
  return entries;
}

/**
 * Writes a packet's header and list to `out`, and returns their length; the journal goes right after them.
 * `list` begins with a delta time of 0.
 */
export function encodePacket(out: Buffer, header: PacketHeader, list: Buffer, end: number, journal: boolean): number {
  // The marker bit stays 0, as Apple has it: rtpMIDI for Windows ignores packets that set it.
  out[0] = RTP_VERSION;
  out[1] = PAYLOAD_TYPE;
  out.writeUInt16BE(header.sequence & 0xffff, 2);
  out.writeUInt32BE(header.timestamp >>> 0, 4);
  out.writeUInt32BE(header.ssrc, 8);
  // The first delta time may be left out, but npm's rtpmidi overlooks a list of one byte.
  const start = end > 2 ? 1 : 0;
  const length = end - start;
  const flags = (journal ? HAS_JOURNAL : 0) | (end === 2 ? STARTS_WITH_DELTA : 0);
  let at = RTP_HEADER_BYTES;
  if (length > 15) out[at++] = LONG_LENGTH | flags | (length >> 8);
  out[at++] = length > 15 ? length : flags | length;
  for (let from = start; from < end; from++) out[at++] = list[from]!;
  return at;
}
