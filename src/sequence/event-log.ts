import { MidiError } from "../errors";
import { limits } from "../limits";
import type { EventTable } from "./event-table";

/** A file's header counts its tracks in 16 bits. */
export const MAX_TRACKS = 0xffff;
/** A tick and a track must fit in the 53 bits of one sort key. At 960 ticks a beat and 120 BPM, over a year. */
export const MAX_TICK = 2 ** 36;
/** A word has 24 bits for the index. */
const MAX_LONG_EVENTS = 2 ** 24;
const TRACK_SPAN = MAX_TRACKS + 1;

/** Collects events one track after another, each in time order, and merges them into an `EventTable`. */
export class EventLog {
  #count = 0;
  #ticks: Float64Array;
  #words: Uint32Array;
  readonly #trackEnds: number[] = [];
  #longCount = 0;
  #longStarts: Uint32Array = new Uint32Array(64);
  #longBytes: Uint8Array = new Uint8Array(512);

  constructor(expectedEvents: number) {
    const capacity = Math.min(Math.ceil(expectedEvents) + 16, limits.sequenceEvents);
    this.#ticks = new Float64Array(capacity);
    this.#words = new Uint32Array(capacity);
  }

  get trackCount(): number {
    return this.#trackEnds.length;
  }

  add(tick: number, word: number): void {
    if (this.#count === this.#words.length) this.#grow();
    this.#ticks[this.#count] = tick;
    this.#words[this.#count++] = word;
  }

  /** Adds a long event of one `LongEvent` kind, and returns its index for `extendLong`. */
  addLong(tick: number, kind: number, head: readonly number[], source: Uint8Array, start: number, end: number): number {
    const index = this.#longCount++;
    if (index === MAX_LONG_EVENTS) throw tooMany(MAX_LONG_EVENTS, "SysEx and meta events");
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

  /** Appends a byte to an earlier long event. */
  extendLong(index: number, byte: number): void {
    const end = this.#longStarts[index + 1]!;
    const used = this.#longStarts[this.#longCount]!;
    this.#roomForLongBytes(used + 1).copyWithin(end + 1, end, used)[end] = byte;
    for (let later = index + 1; later <= this.#longCount; later++) this.#longStarts[later]!++;
  }

  /** Closes a track, which must hold at least its end-of-track event. */
  endTrack(): void {
    if (this.#trackEnds.push(this.#count) > MAX_TRACKS) throw tooMany(MAX_TRACKS, "tracks");
    if (this.#ticks[this.#count - 1]! > MAX_TICK) throw tooMany(MAX_TICK, "ticks");
  }

  /** The events by tick, then by track, then as they were added. `times` is left for the tempo map to fill. */
  toTable(): EventTable {
    const table = allocateTable(this.#count, this.trackCount, this.#longCount, this.#longStarts[this.#longCount]!);
    table.longStarts.set(this.#longStarts.subarray(0, table.longStarts.length));
    table.longBytes.set(this.#longBytes.subarray(0, table.longBytes.length));
    mergeTracks(this.#ticks, this.#words, this.#trackEnds, table);
    return table;
  }

  #grow(): void {
    if (this.#count === limits.sequenceEvents) throw tooMany(limits.sequenceEvents, "events");
    const capacity = Math.min(Math.ceil(this.#count * 1.5), limits.sequenceEvents);
    this.#ticks = copied(this.#ticks, new Float64Array(capacity));
    this.#words = copied(this.#words, new Uint32Array(capacity));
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

function copied<Column extends Float64Array | Uint32Array | Uint8Array>(from: Column, to: Column): Column {
  to.set(from);
  return to;
}

/** Lays the columns out widest first, which keeps each one aligned. */
function allocateTable(count: number, trackCount: number, longCount: number, longByteCount: number): EventTable {
  const tracksAt = count * 20 + (longCount + 1) * 4;
  const memory = new SharedArrayBuffer(tracksAt + count * 2 + longByteCount);
  return {
    count,
    trackCount,
    ticks: new Float64Array(memory, 0, count),
    times: new Float64Array(memory, count * 8, count),
    words: new Uint32Array(memory, count * 16, count),
    longStarts: new Uint32Array(memory, count * 20, longCount + 1),
    tracks: new Uint16Array(memory, tracksAt, count),
    longBytes: new Uint8Array(memory, tracksAt + count * 2, longByteCount),
  };
}

/** A heap holds each track's next event as one number, `tick * TRACK_SPAN + track`, so ties need no second test. */
function mergeTracks(ticks: Float64Array, words: Uint32Array, trackEnds: readonly number[], table: EventTable): void {
  const { count, ticks: mergedTicks, words: mergedWords, tracks: mergedTracks } = table;
  const size = trackEnds.length;
  const cursors = new Int32Array(size);
  // The spare slot gives every parent two children.
  const heap = new Float64Array(size + 1).fill(Infinity);
  for (let track = 0; track < size; track++) {
    cursors[track] = track === 0 ? 0 : trackEnds[track - 1]!;
    heap[track] = ticks[cursors[track]!]! * TRACK_SPAN + track;
  }
  heap.sort();

  for (let merged = 0; merged < count; ) {
    const tick = Math.floor(heap[0]! / TRACK_SPAN);
    const track = (heap[0]! - tick * TRACK_SPAN) | 0;
    const end = trackEnds[track]!;
    let cursor = cursors[track]!;
    do {
      mergedTicks[merged] = tick;
      mergedTracks[merged] = track;
      mergedWords[merged++] = words[cursor++]!;
    } while (cursor < end && ticks[cursor] === tick);
    cursors[track] = cursor;

    const key = cursor < end ? ticks[cursor]! * TRACK_SPAN + track : Infinity;
    let parent = 0;
    for (let child = 1; child < size; child = parent * 2 + 1) {
      child += +(heap[child + 1]! < heap[child]!);
      if (key <= heap[child]!) break;
      heap[parent] = heap[child]!;
      parent = child;
    }
    heap[parent] = key;
  }
}
