import { createReadStream } from "node:fs";
import { readFile, stat } from "node:fs/promises";
import { badArgument } from "../../check.js";
import { MidiError, reasonOf } from "../../errors.js";
import { warnOfUnknownKeys } from "../../unknown-keys.js";
import { frameRateOf, isSmpte, ticksPerBeatOf } from "../division.js";
import { EventLog } from "../event-log.js";
import { Sequence } from "../sequence.js";
import { namedTextDecoder } from "../text.js";
import { CHUNK_HEAD_BYTES, HEADER_DATA_BYTES, isChunk, TRACK_TAG, TrackFinder, uint32At, unwrap } from "./chunks.js";
import { checkFileSize, type FileBytes, viewOfFile } from "./file-bytes.js";
import { findClip, readClip } from "./read-clip.js";
import { TrackReader } from "./track-reader.js";
import { counted, Warnings } from "./warnings.js";

/** How to read a MIDI file. */
export interface MidiFileOptions {
  /** Of names and lyrics: any label that `TextDecoder` knows. By default UTF-8, Windows-1252 or Shift-JIS, as fits. */
  readonly encoding?: string | undefined;
}

/** The size of a note with running status. Denser files make the log grow. */
const TYPICAL_EVENT_BYTES = 3;

/**
 * Reads a Standard MIDI File of format 0, 1 or 2, or a MIDI 2.0 clip file, from memory. From a damaged file it takes
 * all that can be read, and lists the damage in `warnings`.
 *
 * @example const song = parseMidiFile(await response.arrayBuffer());
 */
export function parseMidiFile(contents: FileBytes, options: MidiFileOptions = {}): Sequence {
  warnOfUnknownKeys("Reading a MIDI file", options, { encoding: true });
  const decodeText = options?.encoding === undefined ? undefined : namedTextDecoder(options.encoding);
  const file = viewOfFile(contents);
  const clipStart = findClip(file);
  if (clipStart >= 0) return readClip(file, clipStart, decodeText);
  const { start, end } = unwrap(file);
  // Only the end is cut, so that offsets stay those of the whole file.
  const bytes = file.subarray(0, end);
  const warnings = new Warnings();
  const header = readHeader(bytes, start, warnings);

  const log = new EventLog((end - start) / TYPICAL_EVENT_BYTES);
  const finder = new TrackFinder(bytes, warnings);
  let startTick = 0;
  for (let chunk = finder.next(header.end); chunk; ) {
    const reader = new TrackReader(bytes, chunk, startTick, log, warnings);
    chunk = finder.next(reader.read());
    if (header.format === 2) startTick = reader.tick;
  }

  const tracks = counted(log.trackCount, "track");
  if (log.trackCount !== header.trackCount || log.trackCount === 0) {
    warnings.add(start + 10, `The header announces ${counted(header.trackCount, "track")}; the file has ${tracks}`);
  }
  if (log.trackCount === 0) log.endTrack(0);
  if (header.format === 0 && log.trackCount > 1) {
    warnings.add(start + 8, `A file of format 0 has one track, but this has ${tracks}; they play together`);
  }
  const { format, division } = header;
  return new Sequence({ table: log.toTable(), format, division, warnings: warnings.list(), decodeText });
}

function readHeader(bytes: Uint8Array, start: number, warnings: Warnings) {
  const usualEnd = start + CHUNK_HEAD_BYTES + HEADER_DATA_BYTES;
  if (usualEnd > bytes.length) {
    throw new MidiError("invalid-file", `The file is cut short in its header, after ${counted(bytes.length, "byte")}`);
  }
  const uint16At = (offset: number) => (bytes[start + offset]! << 8) | bytes[start + offset + 1]!;

  const length = uint32At(bytes, start + 4);
  let end = start + CHUNK_HEAD_BYTES + length;
  // The standard allows a longer header, but more often the length is simply wrong.
  const isLonger = end > usualEnd && isChunk(bytes, end) && uint32At(bytes, usualEnd) !== TRACK_TAG;
  if (end !== usualEnd && !isLonger) {
    warnings.add(start + 4, `The header claims ${counted(length, "byte")} but has ${HEADER_DATA_BYTES}`);
    end = usualEnd;
  }

  const stated = uint16At(8);
  const format: Sequence["format"] = stated === 0 || stated === 2 ? stated : 1;
  if (format !== stated) warnings.add(start + 8, `There is no format ${stated}; the file was read as format 1`);

  const division = (uint16At(12) << 16) >> 16;
  if (ticksPerBeatOf(division) === 0) {
    throw new MidiError("invalid-file", `The file cannot be timed: its division, at byte ${start + 12}, is 0 ticks`);
  }
  if (isSmpte(division) && ![24, 25, 29, 30].includes(frameRateOf(division))) {
    warnings.add(start + 12, `${frameRateOf(division)} frames a second is no SMPTE rate; it was used all the same`);
  }
  return { format, trackCount: uint16At(10), division, end };
}

/**
 * Reads a `.mid` or `.midi2` file from disk, as `parseMidiFile` does from memory. Its content decides, not its name.
 *
 * @example const song = await readMidiFile("song.mid");
 */
export async function readMidiFile(path: string | URL, options: MidiFileOptions = {}): Promise<Sequence> {
  if (typeof path !== "string" && !(path instanceof URL)) throw badArgument("path", "a string or a file URL", path);
  try {
    return parseMidiFile(await readBounded(path), options);
  } catch (cause) {
    if (cause instanceof MidiError) throw new MidiError(cause.code, `${path}: ${cause.message}`, { cause });
    const reason = FILE_ERRORS[(cause as { code?: string }).code ?? ""] ?? reasonOf(cause);
    throw new MidiError("file-error", `Cannot read ${path}: ${reason}`, { cause });
  }
}

const FILE_ERRORS: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file",
  EISDIR: "it is a folder",
  EACCES: "permission denied",
};

/** A pipe or a device has no size to check beforehand, so the bytes are counted as they come. */
async function readBounded(path: string | URL): Promise<Uint8Array> {
  const { size } = await stat(path);
  checkFileSize(size);
  if (size > 0) return readFile(path);
  const pieces: Uint8Array[] = [];
  let total = 0;
  for await (const piece of createReadStream(path)) {
    total += piece.length;
    checkFileSize(total);
    pieces.push(piece);
  }
  return Buffer.concat(pieces);
}
