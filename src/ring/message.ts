import { groupOf } from "../message/ump/packet.js";
import { shortFormOf } from "../message/ump/to-midi1.js";

/** What a message carries. The last two carry nothing: they are marks that keep their place in a stream. */
export const Kind = {
  /** Up to three bytes of MIDI 1.0, in `word`. */
  short: 0,
  /** A SysEx, in `bytes`. */
  sysex: 1,
  /** A Universal MIDI Packet, in `word` to `word3`. */
  ump: 2,
  /** Releases all that its stream holds. */
  releaseAll: 3,
  /** Counts towards its ticket once all before it in its stream is written. */
  barrier: 4,
} as const;
export type Kind = (typeof Kind)[keyof typeof Kind];

export const Flag = {
  /** Sent for a time rather than for now: its lateness is measured, and a stall may skip it. */
  timed: 1 << 0,
  /** As for a timed one, `time` is early by the destination's advance, but nothing is measured or skipped. */
  advanced: 1 << 1,
  /** On the way in: a copy of a message that was written, for monitors. */
  outgoing: 1 << 2,
  /** A SysEx whose sender wants news of its progress. */
  watched: 1 << 3,
  /** `bytes` are on shared memory that no one will change, so they need no copy. */
  shared: 1 << 4,
  /** It begins a note or presses a pedal. */
  begins: 1 << 5,
  /** It ends a note or lifts a pedal. */
  ends: 1 << 6,
  /** A further value of a pedal that its sender has already pressed. */
  continues: 1 << 7,
  /** An end that must cut nothing else, not even a note of its own stream. */
  yields: 1 << 8,
  /** A beginning, or a half pedal, that is left as it is when its stream is cleared or closed. */
  kept: 1 << 9,
  /** Taken back before its time. Only an end travels on, since its note may be sounding. */
  withdrawn: 1 << 10,
  /** A MIDI 2.0 voice packet that is to be played in the destination's lower MPE zone, or in its upper. */
  lowerZone: 1 << 13,
  upperZone: 1 << 14,
  mpe: 3 << 13,
  /** A SysEx after which the synth is deaf for a while, so nothing but clock is written to it. */
  resets: 1 << 11,
  /** An end that left the scheduler before any beginning had claimed it. Unless one still does, it has no note. */
  unclaimed: 1 << 12,
  /** A copy of an end, for a note that has none of its own. It is written only if that note is still held. */
  standIn: 1 << 15,
} as const;

export const MPE_FLAGS = { lower: Flag.lowerZone, upper: Flag.upperZone } as const;

const GROUP_SHIFT = 16;

/** The flags that put a SysEx on a group. */
export function groupFlags(group: number): number {
  return group << GROUP_SHIFT;
}

const NO_BYTES: Uint8Array = new Uint8Array(0);
/** In limits, a SysEx counts once more for this many bytes. */
const BYTES_PER_WEIGHT = 32;

/** MIDI data on its way. Each reader and writer reuses one, so copy out what must outlive the call. */
export class Message {
  kind: Kind = Kind.short;
  flags = 0;
  /** On the way out, when it is due. On the way in, when it arrived. */
  time = 0;
  /** When the app sent it. It is not written before, so a time that is already past means "now, in order". */
  sentAt = -Infinity;
  /** The time of arrival that a receiver within the process is told, or NaN for the time of the write. */
  stamp = Number.NaN;
  /** The number under which the MIDI worker knows an open endpoint; 0 is none. */
  endpoint = 0;
  /** What one sender sends to one destination is a stream. */
  stream = 0;
  /** Groups messages that someone waits for, or may withdraw; 0 is none. */
  ticket = 0;
  /** Tells apart the voices of one stream: an output's abort signals, or a player's tracks. */
  part = 0;
  /** The identity of the note or pedal press that it begins or ends; 0 is none. */
  note = 0;
  word = 0;
  word1 = 0;
  word2 = 0;
  word3 = 0;
  bytes = NO_BYTES;
  /** The pace of a SysEx, or 0 for the destination's own. */
  bytesPerSecond = 0;

  /** Starts afresh. */
  set(kind: Kind, time: number, endpoint = 0, stream = 0, word = 0, flags = 0): this {
    this.kind = kind;
    this.flags = flags;
    this.time = time;
    this.sentAt = -Infinity;
    this.stamp = Number.NaN;
    this.endpoint = endpoint;
    this.stream = stream;
    this.ticket = this.part = this.note = 0;
    this.word = word;
    this.word1 = this.word2 = this.word3 = 0;
    this.bytes = NO_BYTES;
    this.bytesPerSecond = 0;
    return this;
  }

  with(bytes: Uint8Array): this {
    this.bytes = bytes;
    return this;
  }

  /** Starts afresh, as a packet. */
  setPacket(time: number, word0: number, word1: number, word2: number, word3: number, flags = 0): this {
    this.set(Kind.ump, time, 0, 0, word0 | 0, flags);
    this.word1 = word1 | 0;
    this.word2 = word2 | 0;
    this.word3 = word3 | 0;
    return this;
  }

  copyFrom(other: Message): this {
    this.set(other.kind, other.time, other.endpoint, other.stream, other.word, other.flags).with(other.bytes);
    this.sentAt = other.sentAt;
    this.stamp = other.stamp;
    this.ticket = other.ticket;
    this.part = other.part;
    this.note = other.note;
    this.word1 = other.word1;
    this.word2 = other.word2;
    this.word3 = other.word3;
    this.bytesPerSecond = other.bytesPerSecond;
    return this;
  }

  /** MIDI 1.0 bytes are on group 0. */
  get group(): number {
    return this.kind === Kind.ump ? groupOf(this.word) : (this.flags >> GROUP_SHIFT) & 15;
  }

  /** The one short message that it is or would be translated to, or 0. All rules about notes and clock go by this. */
  get shortForm(): number {
    if (this.kind === Kind.short) return this.word;
    return this.kind === Kind.ump ? shortFormOf(this.word, this.word1) : 0;
  }

  get isMark(): boolean {
    return this.kind === Kind.releaseAll || this.kind === Kind.barrier;
  }

  /** What it counts for in `limits`. */
  get weight(): number {
    if (this.kind === Kind.sysex) return weightOfSysex(this.bytes.length);
    return this.isMark ? 0 : 1;
  }
}

export function weightOfSysex(length: number): number {
  return 1 + Math.ceil(length / BYTES_PER_WEIGHT);
}

/** Gives `message` the SysEx of a `Framer` that shares long ones. */
export function framedSysex(message: Message, bytes: Uint8Array, length: number): Message {
  if (bytes.buffer instanceof SharedArrayBuffer) message.flags |= Flag.shared;
  return message.with(bytes.subarray(0, length));
}
