import { MidiError } from "../errors.js";
import { limits } from "../limits.js";
import { type Content, type EventTable, LongEvent } from "./event-table.js";
import { mergeTracks, NEVER } from "./merge.js";
import { MetaType } from "./meta.js";

/** A file's header counts its tracks in 16 bits. */
export const MAX_TRACKS = 0xffff;
/** At 960 ticks a beat and 120 BPM, nearly 13 days. */
export const MAX_TICK = NEVER - 1;
/** A word has 24 bits for the index. */
const MAX_LONG_EVENTS = 2 ** 24;
const END_OF_TRACK = Uint8Array.of(LongEvent.meta, MetaType.endOfTrack);

/** Fresh memory costs more than the parsing of a song, so a log of a song's size leaves its columns to the next. */
const MAX_SPARE_EVENTS = 2 ** 17;
let spare: { ticks: Int32Array; words: Uint32Array } | undefined;

/** Collects events one track after another, each in time order, and merges them into an `EventTable`. */
export class EventLog {
  // Open to a writer in a hurry, which may fill the columns up to their length and then set `count`.
  count = 0;
  ticks: Int32Array;
  words: Uint32Array;

  readonly #trackEnds: number[] = [];
  #longCount = 0;
  #longStarts: Uint32Array = new Uint32Array(64);
  #longBytes: Uint8Array = new Uint8Array(512);
  /** As in the table, but in the order of adding, and only up to the last event that has packets. */
  #packetStarts: Uint32Array = new Uint32Array(1);
  #eventsWithPacketStarts = 0;
  #packets: Uint32Array = new Uint32Array(0);

  constructor(expectedEvents: number) {
    const capacity = Math.min(Math.ceil(expectedEvents) + 16, limits.sequenceEvents);
    const reused = spare && spare.words.length >= capacity ? spare : undefined;
    if (reused) spare = undefined;
    this.ticks = reused?.ticks ?? new Int32Array(capacity);
    this.words = reused?.words ?? new Uint32Array(capacity);
  }

  get trackCount(): number {
    return this.#trackEnds.length;
  }

  add(tick: number, word: number): void {
    if (this.count === this.words.length) this.#grow();
    this.ticks[this.count] = tick;
    this.words[this.count++] = word;
  }

  /** Adds a long event of one `LongEvent` kind, and returns its index for `extendLong`. */
  addLong(tick: number, kind: number, head: readonly number[], source: Uint8Array, start: number, end: number): number {
    const index = this.#longCount++;
    if (index === MAX_LONG_EVENTS) throw tooMany(MAX_LONG_EVENTS, "SysEx, meta and per-note events");
    let at = this.#longStarts[index]!;
    if (index + 1 === this.#longStarts.length) this.#longStarts = copied(this.#longStarts, new Uint32Array(index * 2));
    const bytes = this.#roomForLongBytes(at + head.length + end - start);
    for (let i = 0; i < head.length; i++) bytes[at++] = head[i]!;
    // Making a view costs more than copying a syllable or a tempo.
    if (end - start > 64) bytes.set(source.subarray(start, end), at);
    else for (let i = start; i < end; i++) bytes[at + i - start] = source[i]!;
    this.#longStarts[index + 1] = at + end - start;
    this.add(tick, kind | (index << 8));
    return index;
  }

  /** Adds an event of any kind. */
  addContent(tick: number, { word, bytes, packets }: Content): void {
    if (bytes) this.addLong(tick, word, [], bytes, 0, bytes.length);
    else this.add(tick, word);
    if (packets) this.#setPackets(packets);
  }

  /** Says that the event added last is made of these packets. */
  #setPackets(packets: ArrayLike<number>): void {
    const start = this.#packetStartAt(this.count);
    const end = start + packets.length;
    if (this.count >= this.#packetStarts.length) {
      this.#packetStarts = copied(this.#packetStarts, new Uint32Array(this.count * 2));
    }
    if (end > this.#packets.length) this.#packets = copied(this.#packets, new Uint32Array(end * 2));
    this.#packets.set(packets, start);
    this.#packetStarts.fill(start, this.#eventsWithPacketStarts, this.count)[this.count] = end;
    this.#eventsWithPacketStarts = this.count;
  }

  /** Appends a byte to an earlier long event. */
  extendLong(index: number, byte: number): void {
    const end = this.#longStarts[index + 1]!;
    const used = this.#longStarts[this.#longCount]!;
    this.#roomForLongBytes(used + 1).copyWithin(end + 1, end, used)[end] = byte;
    for (let later = index + 1; later <= this.#longCount; later++) this.#longStarts[later]!++;
  }

  /** Closes a track with its end-of-track event, which no other event may come after. */
  endTrack(tick: number): void {
    if (tick > MAX_TICK) throw tooMany(MAX_TICK, "ticks");
    this.addLong(tick, LongEvent.meta, [], END_OF_TRACK, 0, END_OF_TRACK.length);
    if (this.#trackEnds.push(this.count) > MAX_TRACKS) throw tooMany(MAX_TRACKS, "tracks");
  }

  /** Uses the log up. Events go by tick, then track, then as added. */
  toTable(): EventTable {
    const table = allocateTable({
      count: this.count,
      trackCount: this.trackCount,
      longCount: this.#longCount,
      longByteCount: this.#longStarts[this.#longCount]!,
      packetWordCount: this.#packetStartAt(this.count),
    });
    table.longStarts.set(this.#longStarts.subarray(0, table.longStarts.length));
    table.longBytes.set(this.#longBytes.subarray(0, table.longBytes.length));
    mergeTracks(this.ticks, this.words, this.#trackEnds, table);
    if (table.packets.length > 0) this.#mergePackets(table);
    if (this.words.length <= MAX_SPARE_EVENTS) spare = { ticks: this.ticks, words: this.words };
    return table;
  }

  #packetStartAt(index: number): number {
    return this.#packetStarts[Math.min(index, this.#eventsWithPacketStarts)]!;
  }

  #mergePackets({ count, tracks, packetStarts, packets }: EventTable): void {
    const nextOfTrack = [0, ...this.#trackEnds];
    let length = 0;
    for (let index = 0; index < count; index++) {
      const source = nextOfTrack[tracks[index]!]!++;
      const end = this.#packetStartAt(source + 1);
      for (let at = this.#packetStartAt(source); at < end; at++) packets[length++] = this.#packets[at]!;
      packetStarts[index + 1] = length;
    }
  }

  #grow(): void {
    if (this.count === limits.sequenceEvents) throw tooMany(limits.sequenceEvents, "events");
    const capacity = Math.min(Math.ceil(this.count * 1.5), limits.sequenceEvents);
    this.ticks = copied(this.ticks, new Int32Array(capacity));
    this.words = copied(this.words, new Uint32Array(capacity));
  }

  #roomForLongBytes(size: number): Uint8Array {
    const { length } = this.#longBytes;
    if (size > length) this.#longBytes = copied(this.#longBytes, new Uint8Array(Math.max(size, length * 2)));
    return this.#longBytes;
  }
}

function tooMany(limit: number, what: string): MidiError {
  return new MidiError("limit-exceeded", `A sequence can hold at most ${limit.toLocaleString("en")} ${what}`);
}

function copied<Column extends Int32Array | Uint32Array | Uint8Array>(from: Column, to: Column): Column {
  to.set(from);
  return to;
}

/** Lays the columns out widest first, which keeps each one aligned. */
function allocateTable(
  sizes: Record<"count" | "trackCount" | "longCount" | "longByteCount" | "packetWordCount", number>,
): EventTable {
  const { count, trackCount, longCount, longByteCount, packetWordCount } = sizes;
  const packetStartCount = packetWordCount > 0 ? count + 1 : 0;
  const packetStartsAt = count * 8 + (longCount + 1) * 4;
  const packetsAt = packetStartsAt + packetStartCount * 4;
  const tracksAt = packetsAt + packetWordCount * 4;
  const memory = new SharedArrayBuffer(tracksAt + count * 2 + longByteCount);
  return {
    count,
    trackCount,
    ticks: new Int32Array(memory, 0, count),
    words: new Uint32Array(memory, count * 4, count),
    longStarts: new Uint32Array(memory, count * 8, longCount + 1),
    packetStarts: new Uint32Array(memory, packetStartsAt, packetStartCount),
    packets: new Uint32Array(memory, packetsAt, packetWordCount),
    tracks: new Uint16Array(memory, tracksAt, count),
    longBytes: new Uint8Array(memory, tracksAt + count * 2, longByteCount),
  };
}
