/** What a packet asks for or reports. The fields that each kind uses are named beside it. */
export const Kind = {
  /** A message of up to three bytes, in `word`. */
  short: 0,
  /** A SysEx message, in `bytes`. On the way out, `word` is its bytes a second, or 0 for the destination's own. */
  sysex: 1,
  /** The note-off or pedal-up in `word`, written only if `owner` still holds that note or pedal. */
  release: 2,
  /** Releases all that `owner` (for 0, anyone) holds on `endpoint`, in its turn among the messages. */
  releaseAll: 3,
  /** Counts towards `ticket` once all before it on `endpoint` is written. */
  barrier: 4,
  /** Adds `word` to the number of packets that `ticket` waits for. */
  expect: 5,
  /** Withdraws the messages of `ticket`. */
  withdraw: 6,
  /** Withdraws the messages of `owner`, to `endpoint` or, for 0, to any. */
  clear: 7,
  /** As `clear`, but what is already due still goes out. */
  clearFuture: 8,
  /** The process is exiting: release every note and close every port. */
  halt: 9,
  /** Sets the `Setting` that `word` names on `endpoint`, to the value in `time`. */
  configure: 10,
  /** All of `ticket` is done. `word` packets of it found their destination offline. */
  settled: 11,
  /** `word` bytes of the SysEx of `ticket` are written. */
  progress: 12,
  /** The source `endpoint` went offline. */
  sourceLost: 13,
  /** The scheduler did not run for `word` milliseconds, up to `time`. */
  stalled: 14,
  /** The player `owner` passed the text event whose index is `word`. */
  cue: 15,
  /** The player `owner` began pass `word` of its loop. */
  looped: 16,
  /** The player `owner` went over to the sequence whose id is `word`. */
  tookOver: 17,
} as const;
export type Kind = (typeof Kind)[keyof typeof Kind];

export const Flag = {
  /** Sent for a time rather than for now: its lateness is measured, and a stall may skip it. */
  timed: 1,
  /** Its notes are not tracked, so nothing releases them. */
  untracked: 2,
  /** In-process receivers see `time` as its time of arrival. */
  stamped: 4,
  /** On the way in: a copy of a message that was written, for monitors. */
  outgoing: 8,
  /** A SysEx whose sender wants `progress` packets. */
  watched: 16,
  /** As for a timed one, `time` is early by the destination's advance, but nothing is measured or skipped. */
  advanced: 32,
} as const;

export const SLOT_BYTES = 32;
const NO_BYTES: Uint8Array = new Uint8Array(0);

/** One packet, unpacked. Each reader and writer reuses one, so copy out what must outlive the call. */
export class Packet {
  kind: Kind = Kind.short;
  flags = 0;
  time = 0;
  /** The number under which the MIDI worker knows an open endpoint; 0 is none. */
  endpoint = 0;
  /** The output, player or thru connection that it came from. */
  owner = 0;
  word = 0;
  /** Groups packets whose sender waits for them; 0 is none. */
  ticket = 0;
  bytes = NO_BYTES;

  set(kind: Kind, time: number, endpoint = 0, owner = 0, word = 0, ticket = 0, flags = 0): this {
    this.kind = kind;
    this.time = time;
    this.endpoint = endpoint;
    this.owner = owner;
    this.word = word;
    this.ticket = ticket;
    this.flags = flags;
    this.bytes = NO_BYTES;
    return this;
  }

  with(bytes: Uint8Array): this {
    this.bytes = bytes;
    return this;
  }

  /** True for what puts bytes on the wire, and so can be withdrawn. */
  get isMessage(): boolean {
    return this.kind <= Kind.release;
  }

  /** True for what a player tells the app. */
  get isNews(): boolean {
    return this.kind >= Kind.cue;
  }

  /** How many ring slots it takes, which is also what it counts for in limits and tickets. */
  get slots(): number {
    return this.kind === Kind.sysex ? 1 + Math.ceil(this.bytes.length / SLOT_BYTES) : 1;
  }

  /** Stores all but `time` and `bytes` in four integers. */
  pack(fields: Int32Array, at: number): void {
    fields[at] = this.endpoint | (this.kind << 16) | (this.flags << 24);
    fields[at + 1] = this.owner;
    fields[at + 2] = this.word;
    fields[at + 3] = this.ticket;
  }

  unpack(time: number, fields: Int32Array, at: number): this {
    const head = fields[at]!;
    const kind = ((head >> 16) & 0xff) as Kind;
    return this.set(kind, time, head & 0xffff, fields[at + 1], fields[at + 2], fields[at + 3], head >>> 24);
  }
}

/** Takes packets in order. It must copy what it keeps of the packet, but may keep `bytes` itself. */
export interface PacketSink {
  write(packet: Packet): void;
}
