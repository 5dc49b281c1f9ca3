import { badArgument, checkInteger } from "../check.js";
import { messageFromWord, sysexFromWire } from "../message/codec.js";
import type { MidiMessage } from "../message/message.js";
import { packWord, Status, SYSEX_END, shortLength, wordToBytes } from "../message/word.js";
import { isSmpte, ticksPerBeatOf } from "./division.js";
import { type EventTable, isLong, LongEvent, longBytesOf, packetsOf } from "./event-table.js";
import type { FileWarning } from "./file/warnings.js";
import { type Cues, type Labels, readLabels } from "./labels.js";
import { decodeMeta, type MetaEvent, MICROSECONDS_PER_MINUTE } from "./meta.js";
import { noteBetween, noteEnds, type SequenceNote } from "./notes.js";
import { flexMicroseconds } from "./packets/flex.js";
import { readTempoMap, type TempoMap } from "./tempo-map.js";
import { type DecodeText, guessedTextDecoder } from "./text.js";

/** One event of a sequence. It has a `message` or a `meta`, unless its bytes are only a piece of a SysEx or the like. */
export interface SequenceEvent {
  readonly track: number;
  readonly tick: number;
  /** In quarter notes from the start. */
  readonly beat: number;
  readonly ms: number;
  /** As they go on a MIDI 1.0 wire. For a meta event: FF, its type and its data. */
  readonly bytes: Uint8Array;
  readonly message?: MidiMessage;
  readonly meta?: MetaEvent;
  /**
   * Present if the event is a Universal MIDI Packet, or all the packets of one SysEx or text. The fields above then
   * say as much of it as MIDI 1.0 can, which may be no bytes at all.
   */
  readonly words?: Uint32Array;
}

/** What a sequence is made from. */
interface SequenceParts {
  readonly table: EventTable;
  readonly format: 0 | 1 | 2;
  /** Ticks a beat, or a negative SMPTE division. */
  readonly division: number;
  readonly warnings: readonly FileWarning[];
  /** Without one, the encoding is guessed. */
  readonly decodeText?: DecodeText | undefined;
}

let inside: {
  parts(sequence: Sequence): SequenceParts;
  labels(sequence: Sequence): Labels;
  textDecoder(sequence: Sequence): DecodeText;
};

/**
 * Music on tracks, ready to play. It never changes: get one from `readMidiFile`, a recorder or a
 * `SequenceBuilder`, which also makes edited copies.
 *
 * @example for (const { ms, meta } of song.events()) if (meta?.type === "marker") console.log(ms, meta.text);
 */
export class Sequence {
  /** 0: one track. 1: tracks that play together. 2: tracks that play one after another. */
  readonly format: 0 | 1 | 2;
  /** Ticks in a quarter note. For a file timed in SMPTE frames, ticks in half a second. */
  readonly ticksPerBeat: number;
  /** Up to the end of the last track, silence included. */
  readonly durationMs: number;
  readonly durationTicks: number;
  readonly trackCount: number;
  readonly eventCount: number;
  readonly tempoMap: TempoMap;
  /** What was wrong with the file. After the first hundred, one last entry counts the rest. */
  readonly warnings: readonly FileWarning[];

  readonly #parts: SequenceParts;
  #decodeText: DecodeText | undefined;
  #labels: Labels | undefined;

  static {
    inside = {
      parts: (sequence) => sequence.#parts,
      labels: (sequence) => sequence.#readLabels(),
      textDecoder: (sequence) => sequence.#textDecoder(),
    };
  }

  constructor(parts: SequenceParts) {
    const { table, division } = parts;
    this.#parts = parts;
    this.#decodeText = parts.decodeText;
    this.format = parts.format;
    this.ticksPerBeat = ticksPerBeatOf(division);
    this.tempoMap = readTempoMap(table, this.ticksPerBeat, !isSmpte(division));
    this.durationTicks = table.ticks[table.count - 1]!;
    this.durationMs = this.tempoMap.msAtTick(this.durationTicks);
    this.trackCount = table.trackCount;
    this.eventCount = table.count;
    this.warnings = Object.freeze(parts.warnings);
    Object.freeze(this);
  }

  /** The title in a karaoke file's header, or else the name of the first track. */
  get title(): string | undefined {
    return this.#readLabels().title;
  }

  /** One for each track, empty where it has no name. */
  get trackNames(): readonly string[] {
    return this.#readLabels().trackNames;
  }

  /** The event at that place in playing order. */
  eventAt(index: number): SequenceEvent {
    const { table } = this.#parts;
    checkInteger("The index of an event", index, 0, table.count - 1);
    const event = this.#midi1EventAt(index);
    const words = packetsOf(table, index)?.slice();
    if (!words) return event;
    if (event.meta?.type !== "tempo") return { ...event, words };
    return { ...event, meta: { type: "tempo", bpm: MICROSECONDS_PER_MINUTE / flexMicroseconds(words, 0) }, words };
  }

  #midi1EventAt(index: number): SequenceEvent {
    const { table } = this.#parts;
    const word = table.words[index]!;
    const track = table.tracks[index]!;
    const tick = table.ticks[index]!;
    const beat = tick / this.ticksPerBeat;
    const ms = this.tempoMap.msAtTick(tick);
    if (!isLong(word)) return { track, tick, beat, ms, bytes: wordToBytes(word), message: messageFromWord(word) };
    // A copy, since the scheduler may be playing from the table.
    const bytes = longBytesOf(table, word).slice();
    if ((word & 0xff) === LongEvent.meta) {
      return { track, tick, beat, ms, bytes, meta: decodeMeta(bytes, this.#textDecoder()) };
    }
    const message = soleMessage(bytes);
    return message ? { track, tick, beat, ms, bytes, message } : { track, tick, beat, ms, bytes };
  }

  /** Every event in playing order: by time, then by track, then as stored. */
  *events(): IterableIterator<SequenceEvent> {
    for (let index = 0; index < this.eventCount; index++) yield this.eventAt(index);
  }

  /** Every note, in the order in which they start. One that is never released lasts to the end of its track. */
  *notes(): IterableIterator<SequenceNote> {
    const { table } = this.#parts;
    const ends = noteEnds(table);
    for (let start = 0; start < table.count; start++) {
      if (ends[start] !== 0) yield noteBetween(table, start, ends[start]!, this.tempoMap);
    }
  }

  #textDecoder(): DecodeText {
    this.#decodeText ??= guessedTextDecoder(this.#parts.table);
    return this.#decodeText;
  }

  #readLabels(): Labels {
    this.#labels ??= readLabels(this.#parts.table, this.#textDecoder());
    return this.#labels;
  }
}

/** The message in `bytes`, if they are exactly one and whole. */
function soleMessage(bytes: Uint8Array): MidiMessage | undefined {
  const [status = 0, data1, data2] = bytes;
  const nextStatusAt = bytes.findIndex((byte, at) => at > 0 && byte > 0x7f);
  if (status === Status.sysex) {
    return nextStatusAt === bytes.length - 1 && bytes[nextStatusAt] === SYSEX_END ? sysexFromWire(bytes) : undefined;
  }
  const isWhole = bytes.length > 0 && bytes.length === shortLength(status) && nextStatusAt < 0;
  return isWhole ? messageFromWord(packWord(status, data1, data2)) : undefined;
}

export function isSequence(value: unknown): value is Sequence {
  return value instanceof Sequence;
}

export function partsOf(sequence: Sequence): SequenceParts {
  if (isSequence(sequence)) return inside.parts(sequence);
  throw badArgument("The sequence", "one from readMidiFile, parseMidiFile, a builder or a recorder", sequence);
}

export function tableOf(sequence: Sequence): EventTable {
  return partsOf(sequence).table;
}

export function cuesOf(sequence: Sequence): Cues {
  return inside.labels(sequence).cues;
}

export function textDecoderOf(sequence: Sequence): DecodeText {
  return inside.textDecoder(sequence);
}
