import { MidiError } from "../../errors.js";
import { shortLength, statusOf } from "../../message/word.js";
import { LongEvent } from "../event-table.js";
import { ByteWriter } from "./byte-writer.js";
import { HEADER_DATA_BYTES, HEADER_TAG, TRACK_TAG } from "./chunks.js";
import { MAX_QUANTITY } from "./track-reader.js";

/** The chunk that opens a Standard MIDI File. */
export function fileHeader(format: number, trackCount: number, division: number): Uint8Array {
  const out = new ByteWriter();
  for (const word of [HEADER_TAG, HEADER_DATA_BYTES, (format << 16) | trackCount]) out.putWord(word);
  out.put(division >> 8);
  out.put(division);
  return out.written();
}

/** What stands before a track's events, which take `length` bytes. */
export function trackHeader(length: number): Uint8Array {
  const out = new ByteWriter();
  out.putWord(TRACK_TAG);
  out.putWord(length);
  return out.written();
}

/** Writes the events of one track, with running status. */
export class TrackWriter {
  readonly #out = new ByteWriter();
  #tick: number;
  #runningStatus = 0;

  /** The first event is timed from `tick`. */
  constructor(tick = 0) {
    this.#tick = tick;
  }

  write(tick: number, word: number, bytes: Uint8Array | undefined): void {
    if (tick - this.#tick > MAX_QUANTITY) {
      const reason = `A file cannot hold the gap before tick ${tick}: the longest is ${MAX_QUANTITY} ticks`;
      throw new MidiError("limit-exceeded", reason);
    }
    this.#putQuantity(tick - this.#tick);
    this.#tick = tick;
    const status = statusOf(word);
    if (bytes) this.#putLong(status, bytes);
    else
      for (let i = status === this.#runningStatus ? 1 : 0; i < shortLength(status); i++) this.#out.put(word >> (8 * i));
    this.#runningStatus = bytes ? 0 : status;
  }

  written(): Uint8Array {
    return this.#out.written();
  }

  #putLong(kind: number, bytes: Uint8Array): void {
    // In a file the length stands after the F0, or after the FF and the type.
    const data = bytes.subarray(kind === LongEvent.meta ? 2 : kind === LongEvent.sysex ? 1 : 0);
    this.#out.put(kind);
    if (kind === LongEvent.meta) this.#out.put(bytes[1]!);
    this.#putQuantity(data.length);
    this.#out.putAll(data);
  }

  #putQuantity(value: number): void {
    for (let shift = 21; shift > 0; shift -= 7) if (value >> shift) this.#out.put(0x80 | (value >> shift));
    this.#out.put(value & 0x7f);
  }
}
