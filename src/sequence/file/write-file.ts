import { checkChoice } from "../../check";
import { MidiError } from "../../errors";
import { shortLength, statusOf } from "../../message/word";
import { warnOfUnknownKeys } from "../../unknown-keys";
import { type EventTable, isLong, LongEvent, longBytesOf, metaTypeIn, type TrackEvent } from "../event-table";
import { encodeMeta, MetaType } from "../meta";
import { partsOf, type Sequence } from "../sequence";
import { CHUNK_HEAD_BYTES, HEADER_DATA_BYTES, HEADER_TAG, TRACK_TAG } from "./chunks";
import { type EncodeOptions, Losses } from "./losses";
import { asOneTrack } from "./one-track";
import { MAX_QUANTITY } from "./track-reader";
import { withoutPackets } from "./without-packets";

/**
 * The bytes of a Standard MIDI File with every event of the sequence. Format 0 merges the tracks
 * into one. The default is 0 for a sequence of that format with one track, and else 1.
 * Packets are translated to MIDI 1.0, with a warning for whatever that loses.
 *
 * @example await Bun.write("song.mid", encodeMidiFile(song));
 */
export function encodeMidiFile(
  sequence: Sequence,
  options: EncodeOptions & { readonly format?: 0 | 1 | undefined } = {},
): Uint8Array<ArrayBuffer> {
  warnOfUnknownKeys("encodeMidiFile", options, { format: true, onWarning: true });
  const losses = new Losses(options);
  const { table, division } = withoutPackets(partsOf(sequence), losses);
  const usualFormat = sequence.format === 0 && table.trackCount === 1 ? 0 : 1;
  const format = checkChoice("format", options?.format ?? usualFormat, [0, 1]);
  const tracks = format === 0 && table.trackCount > 1 ? [writeMerged(table)] : writeApart(table);
  losses.report();

  const headerBytes = CHUNK_HEAD_BYTES + HEADER_DATA_BYTES;
  const file = new Uint8Array(tracks.reduce((size, { length }) => size + CHUNK_HEAD_BYTES + length, headerBytes));
  const view = new DataView(file.buffer);
  view.setUint32(0, HEADER_TAG);
  view.setUint32(4, HEADER_DATA_BYTES);
  view.setUint16(8, format);
  view.setUint16(10, tracks.length);
  view.setInt16(12, division);
  let at = headerBytes;
  for (const track of tracks) {
    view.setUint32(at, TRACK_TAG);
    view.setUint32(at + 4, track.length);
    file.set(track, at + CHUNK_HEAD_BYTES);
    at += CHUNK_HEAD_BYTES + track.length;
  }
  return file;
}

function writeApart(table: EventTable): Uint8Array[] {
  const writers = Array.from({ length: table.trackCount }, () => new TrackWriter());
  for (let index = 0; index < table.count; index++) {
    const word = table.words[index]!;
    const bytes = isLong(word) ? longBytesOf(table, word) : undefined;
    writers[table.tracks[index]!]!.write(table.ticks[index]!, word, bytes);
  }
  return writers.map((writer) => writer.written());
}

const FIRST_PORT = encodeMeta({ type: "port", port: 0 });

/** Port and device events hold for their own track only, so the merged track restates them whenever they change. */
function writeMerged(table: EventTable): Uint8Array {
  const writer = new TrackWriter();
  const routes = Array.from({ length: table.trackCount }, () => new Route());
  let current = new Route();
  for (const event of asOneTrack(table)) {
    const route = routes[event.track]!;
    route.follow(event);
    current.follow(event);
    if (event.word !== LongEvent.meta && route.key !== current.key) {
      current = new Route();
      for (const bytes of route.events) {
        current.follow({ ...event, word: LongEvent.meta, bytes });
        writer.write(event.tick, LongEvent.meta, bytes);
      }
    }
    writer.write(event.tick, event.word, event.bytes);
  }
  return writer.written();
}

/** The latest port event of a track, and the device's name if that came after it. */
class Route {
  events = [FIRST_PORT];
  key = `${FIRST_PORT}`;

  follow(event: TrackEvent): void {
    const type = metaTypeIn(event);
    if (type === MetaType.port && event.bytes!.length > 2) this.events = [event.bytes!];
    else if (type === MetaType.deviceName) this.events = [this.events[0]!, event.bytes!];
    else return;
    this.key = this.events.join(" ");
  }
}

/** Two quantities, a status and a meta type. */
const MAX_EVENT_HEAD_BYTES = 10;

class TrackWriter {
  #bytes = new Uint8Array(64);
  #length = 0;
  #tick = 0;
  #runningStatus = 0;

  write(tick: number, word: number, bytes: Uint8Array | undefined): void {
    const status = statusOf(word);
    if (bytes) {
      this.#writeLong(tick, status, bytes);
      return;
    }
    this.#beginEvent(tick, 0);
    for (let i = status === this.#runningStatus ? 1 : 0; i < shortLength(status); i++) this.#put(word >> (8 * i));
    this.#runningStatus = status;
  }

  #writeLong(tick: number, kind: number, bytes: Uint8Array): void {
    // In a file the length stands after the F0, or after the FF and the type.
    const data = bytes.subarray(kind === LongEvent.meta ? 2 : kind === LongEvent.sysex ? 1 : 0);
    this.#beginEvent(tick, data.length);
    this.#put(kind);
    if (kind === LongEvent.meta) this.#put(bytes[1]!);
    this.#putQuantity(data.length);
    this.#bytes.set(data, this.#length);
    this.#length += data.length;
    this.#runningStatus = 0;
  }

  written(): Uint8Array {
    return this.#bytes.subarray(0, this.#length);
  }

  #beginEvent(tick: number, dataBytes: number): void {
    const needed = this.#length + MAX_EVENT_HEAD_BYTES + dataBytes;
    if (needed > this.#bytes.length) {
      const larger = new Uint8Array(Math.max(needed, this.#bytes.length * 2));
      larger.set(this.#bytes);
      this.#bytes = larger;
    }
    if (tick - this.#tick > MAX_QUANTITY) {
      const reason = `A file cannot hold the gap before tick ${tick}: the longest is ${MAX_QUANTITY} ticks`;
      throw new MidiError("limit-exceeded", reason);
    }
    this.#putQuantity(tick - this.#tick);
    this.#tick = tick;
  }

  #putQuantity(value: number): void {
    for (let shift = 21; shift > 0; shift -= 7) if (value >> shift) this.#put(0x80 | (value >> shift));
    this.#put(value & 0x7f);
  }

  #put(byte: number): void {
    this.#bytes[this.#length++] = byte;
  }
}
