// Small MIDI files written out byte by byte, and the real ones that tests read in place.
import { expect } from "bun:test";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { parseMidiFile, type Sequence } from "../../src/sequence";
import { fromHex, toHex } from "../support/hex";

type Bytes = ArrayLike<number> & Iterable<number>;

export const ascii = (text: string) => [...Buffer.from(text, "latin1")];
export const uint32 = (value: number) => [24, 16, 8, 0].map((shift) => (value >>> shift) & 0xff);

export function quantity(value: number): number[] {
  const bytes = [value & 0x7f];
  for (let rest = value >> 7; rest > 0; rest >>= 7) bytes.unshift(0x80 | (rest & 0x7f));
  return bytes;
}

export const END = [0, 0xff, 0x2f, 0];
/** Middle C for one beat of 96 ticks. */
export const NOTE = [0, 0x90, 60, 100, 96, 0x80, 60, 0];

export const meta = (delta: number, type: number, data: Bytes) => [
  ...[...quantity(delta), 0xff, type],
  ...[...quantity(data.length), ...data],
];
export const tempo = (delta: number, microseconds: number) => meta(delta, 0x51, uint32(microseconds).slice(1));
export const chunk = (tag: string, data: Bytes, length = data.length) => [...ascii(tag), ...uint32(length), ...data];
export const track = (...events: Bytes[]) => chunk("MTrk", [...events.flatMap((event) => [...event]), ...END]);

export function file(chunks: Bytes[], { format = 1, division = 96, trackCount = chunks.length } = {}): Uint8Array {
  const header = [format, trackCount, division].flatMap((field) => [field >> 8, field & 0xff]);
  return Uint8Array.from([...chunk("MThd", header), ...chunks.flatMap((bytes) => [...bytes])]);
}

/** A file of 100 ticks a beat. Each track is like "0 903c40, 100 803c00"; the lengths of long events are put in. */
export function fileOf(...tracks: string[]): Uint8Array {
  const chunks = tracks.map((text) => {
    let last = 0;
    const events = (text ? text.split(", ") : []).map((event) => {
      const [tick, hex] = event.split(" ");
      const bytes = fromHex(hex);
      const head = bytes[0] === 0xff ? 2 : 1;
      if (bytes[0] >= 0xf0) bytes.splice(head, 0, ...quantity(bytes.length - head));
      const delta = Number(tick) - last;
      last += delta;
      return [...quantity(delta), ...bytes];
    });
    return track(...events);
  });
  return file(chunks, { division: 100 });
}

export const songOf = (...tracks: string[]) => parseMidiFile(fileOf(...tracks));

/** The events in playing order, as `fileOf` takes a track. */
export const listed = (sequence: Sequence) =>
  [...sequence.events()]
    .flatMap(({ tick, bytes, meta }) => (meta?.type === "endOfTrack" ? [] : `${tick} ${toHex(bytes)}`))
    .join(", ");

/** Every event as `[track, tick, ...bytes]`. */
export const rows = (sequence: Sequence) =>
  Array.from(sequence.events(), ({ track, tick, bytes }) => [track, tick, ...bytes]);

/** Every event but the meta events, as `[tick, ...bytes]`. */
export const sent = (sequence: Sequence) =>
  [...sequence.events()].filter(({ meta }) => !meta).map(({ tick, bytes }) => [tick, ...bytes]);

export const pitches = (sequence: Sequence) => Array.from(sequence.notes(), ({ note }) => note);

export function midiFilesIn(folder: string): string[] {
  return readdirSync(folder)
    .filter((name) => /\.(mid|kar)$/.test(name))
    .sort()
    .map((name) => join(folder, name));
}

/** Matches a MidiError by its code and its wording. */
export const failure = (code: string, wording: string) =>
  expect.objectContaining({ name: "MidiError", code, message: expect.stringContaining(wording) });
