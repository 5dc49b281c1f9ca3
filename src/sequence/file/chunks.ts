import { MidiError } from "../../errors.js";
import { Status } from "../../message/word.js";
import { foreignKindOf, latin1 } from "./file-bytes.js";
import { counted, type Warnings } from "./warnings.js";

export const HEADER_TAG = 0x4d546864; // MThd
export const TRACK_TAG = 0x4d54726b; // MTrk
/** A chunk opens with its tag and its length. */
export const CHUNK_HEAD_BYTES = 8;
export const HEADER_DATA_BYTES = 6;

const MACBINARY_BYTES = 128;
/** How far into a file its header is looked for. */
export const MAX_LEADING_BYTES = 4096;

export function uint32At(bytes: Uint8Array, at: number): number {
  return ((bytes[at]! << 24) | (bytes[at + 1]! << 16) | (bytes[at + 2]! << 8) | bytes[at + 3]!) >>> 0;
}

/** The offset of the next `tag` before `end`, or else `end`. */
export function findTag(bytes: Uint8Array, tag: number, from: number, end = bytes.length): number {
  for (let at = from; at + 4 <= end; at++) if (bytes[at] === tag >>> 24 && uint32At(bytes, at) === tag) return at;
  return end;
}

/** Whether the three bytes before `end` are an end-of-track event. */
export function closesTrack(bytes: Uint8Array, end: number): boolean {
  return bytes[end - 3] === 0xff && bytes[end - 2] === 0x2f && bytes[end - 1] === 0;
}

function statedEnd(bytes: Uint8Array, at: number): number {
  return at + CHUNK_HEAD_BYTES + uint32At(bytes, at + 4);
}

/** Whether a chunk of any kind starts at `at`: a printable tag, and a length that fits the file. */
export function isChunk(bytes: Uint8Array, at: number): boolean {
  return statedEnd(bytes, at) <= bytes.length && /^[ -~]{4}$/.test(latin1(bytes, at, at + 4));
}

/** Where the Standard MIDI File lies within a file that may wrap it. */
export function unwrap(bytes: Uint8Array): { start: number; end: number } {
  if (uint32At(bytes, 0) === HEADER_TAG) return { start: 0, end: bytes.length };
  // Before searching, since an archive may hold a MIDI file uncompressed.
  const foreign = foreignKindOf(bytes);
  if (foreign) throw notMidi(`it looks like ${foreign}`);

  if (latin1(bytes, 0, 4) === "RIFF") {
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    for (let at = 12; at + CHUNK_HEAD_BYTES <= bytes.length; ) {
      const start = at + CHUNK_HEAD_BYTES;
      const length = view.getUint32(at + 4, true);
      if (uint32At(bytes, start) === HEADER_TAG) return wrapped(bytes, start, length);
      at = start + length + (length & 1);
    }
  }
  if (uint32At(bytes, MACBINARY_BYTES) === HEADER_TAG) return wrapped(bytes, MACBINARY_BYTES, uint32At(bytes, 83));

  const searchEnd = Math.min(bytes.length, MAX_LEADING_BYTES);
  for (let at = findTag(bytes, HEADER_TAG, 0, searchEnd); at < searchEnd; ) {
    if (uint32At(bytes, at + 4) === HEADER_DATA_BYTES) return { start: at, end: bytes.length };
    at = findTag(bytes, HEADER_TAG, at + 1, searchEnd);
  }
  if (bytes[0] === Status.sysex) throw notMidi("it looks like raw SysEx, as in a .syx file");
  const isText = findTag(bytes, TRACK_TAG, 0, searchEnd) === searchEnd && /^[\s -~]+$/.test(latin1(bytes, 0, 256));
  throw notMidi(`it ${isText ? "looks like plain text, and " : ""}has no "MThd" header`);
}

/** A wrapper's length keeps its padding and other chunks out, but is believed only where a track ends. */
function wrapped(bytes: Uint8Array, start: number, length: number): { start: number; end: number } {
  return { start, end: closesTrack(bytes, start + length) ? start + length : bytes.length };
}

function notMidi(reason: string): MidiError {
  return new MidiError("invalid-file", `Not a Standard MIDI File: ${reason}`);
}

/** Walks the chunks after the header, and finds the tracks even where their lengths are wrong. */
export class TrackFinder {
  readonly #bytes: Uint8Array;
  readonly #warnings: Warnings;

  constructor(bytes: Uint8Array, warnings: Warnings) {
    this.#bytes = bytes;
    this.#warnings = warnings;
  }

  /** The events of the first track at or after `from`. */
  next(from: number): { start: number; end: number } | undefined {
    const bytes = this.#bytes;
    for (let at = from; at < bytes.length; ) {
      const tag = uint32At(bytes, at);
      if (tag === TRACK_TAG && at + CHUNK_HEAD_BYTES <= bytes.length) return this.#trackAt(at);
      if (tag === HEADER_TAG) {
        this.#warnings.add(at, "A second MIDI file follows the first; it was not read");
        return undefined;
      }
      if (isChunk(bytes, at)) {
        const end = statedEnd(bytes, at);
        if (/^(.Trk|M.rk|MT.k|MTr.)$/i.test(latin1(bytes, at, at + 4)) && closesTrack(bytes, end)) {
          this.#warnings.add(at, 'A track\'s tag is not "MTrk"; it was read all the same');
          return this.#trackAt(at);
        }
        // The standard has readers pass over chunks of other kinds.
        at = end;
      } else {
        const next = findTag(bytes, TRACK_TAG, at + 1);
        this.#warnings.add(at, `Skipped ${counted(next - at, "byte")} outside any track`);
        at = next;
      }
    }
    return undefined;
  }

  #trackAt(at: number): { start: number; end: number } {
    const bytes = this.#bytes;
    const start = at + CHUNK_HEAD_BYTES;
    const stated = statedEnd(bytes, at);
    const isBelievable =
      stated === bytes.length ||
      (stated < bytes.length &&
        (closesTrack(bytes, stated) || uint32At(bytes, stated) === TRACK_TAG || isChunk(bytes, stated)));
    if (isBelievable) return { start, end: stated };
    const end = findTag(bytes, TRACK_TAG, start);
    this.#warnings.add(at + 4, `A track claims ${counted(stated - start, "byte")} but has ${end - start}`);
    return { start, end };
  }
}
