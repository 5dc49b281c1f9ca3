import { checkInteger, checkNumber, checkObject } from "../check";
import { MidiError } from "../errors";
import { frameSendable, type Sendable } from "../message/sendable";
import { isNoteOff, isNoteOn, packWord, Status, statusOf, wordToBytes } from "../message/word";
import { MAX_TICKS_PER_BEAT, ticksPerBeatOf } from "./division";
import { type DraftEvent, tableFromDraft } from "./draft";
import { MAX_TICK, MAX_TRACKS } from "./event-log";
import { isLong, LongEvent, longBytesOf, metaTypeOf } from "./event-table";
import { encodeMeta, isTextType, type MetaEvent, MetaType } from "./meta";
import { DEFAULT_RELEASE_VELOCITY, DEFAULT_VELOCITY, noteBetween, noteEnds, type SequenceNote } from "./notes";
import { isSequence, partsOf, Sequence, type SequenceEvent, tableOf, textDecoderOf } from "./sequence";
import type { DecodeText } from "./text";

/** Where an event goes. */
export interface Placement {
  /** In quarter notes from the start, rounded to a tick. Default 0. */
  readonly beat?: number;
  /** Default 0. A track exists once something is on it. */
  readonly track?: number;
}

/** A note to add. One from `Sequence.notes()` will do. */
export interface NoteInit extends Placement {
  readonly note: number;
  /** A note lasts at least one tick. */
  readonly durationBeats: number;
  /** Default 0. */
  readonly channel?: number;
  /** Default 100. */
  readonly velocity?: number;
  /** Default 64. */
  readonly releaseVelocity?: number;
}

/**
 * Makes a sequence, or an edited copy of one. Add things in any order: on each tick of a track,
 * note-offs come first and note-ons last. A call that throws changes nothing.
 *
 * @example
 * const bar = new SequenceBuilder()
 *   .addMeta({ type: "tempo", bpm: 96 })
 *   .addNote({ beat: 0, durationBeats: 0.5, note: 60 })
 *   .setLength(4)
 *   .build();
 */
export class SequenceBuilder {
  readonly #division: number;
  #events: DraftEvent[] = [];
  /** Where each track of the original ends. */
  #endTicks: number[] = [0];
  #lengthTicks: number | undefined;
  /** The original's, for as long as the text is in its encoding. */
  #decodeText: DecodeText | undefined;
  readonly #wasFormat0: boolean = false;

  /** Starts from a sequence, or from nothing with 960 ticks a beat unless told otherwise. */
  constructor(from: Sequence | { readonly ticksPerBeat?: number } = {}) {
    if (isSequence(from)) {
      const { division, table } = partsOf(from);
      this.#division = division;
      this.#decodeText = textDecoderOf(from);
      for (const [index, track] of table.tracks.entries()) this.#endTicks[track] = table.ticks[index]!;
      this.#wasFormat0 = from.format === 0;
      this.#load(from, () => true);
    } else {
      checkObject("What a builder starts from", from);
      this.#division = checkInteger("ticksPerBeat", from.ticksPerBeat ?? 960, 1, MAX_TICKS_PER_BEAT);
    }
  }

  /** Adds a note-on and its note-off. */
  addNote(note: NoteInit): this {
    this.#events.push(...this.#eventsOf(note));
    return this;
  }

  /** Adds whatever an output can send: a message, several, or their bytes. */
  addMessage(message: Sendable, placement: Placement = {}): this {
    const place = this.#placeOf(placement);
    frameSendable(message, {
      short: (word) => {
        // A file can hold a system message only as an escape.
        const escaped = statusOf(word) > Status.sysex && { word: LongEvent.escape, bytes: wordToBytes(word) };
        this.#events.push({ ...place, ...(escaped || { word }) });
      },
      sysex: (bytes, length) => {
        this.#events.push({ ...place, word: LongEvent.sysex, bytes: new Uint8Array(bytes.subarray(0, length)) });
      },
    });
    return this;
  }

  /** Adds a tempo, a time signature, a track's name or port, a marker, a lyric or any other meta event. */
  addMeta(meta: MetaEvent, placement: Placement = {}): this {
    const place = this.#placeOf(placement);
    const bytes = encodeMeta(meta);
    if (bytes[1] === MetaType.endOfTrack) {
      this.#endTicks[place.track] = Math.max(this.#endTicks[place.track] ?? 0, place.tick);
      return this;
    }
    if (isTextType(bytes[1]!) && bytes.subarray(2).some((byte) => byte > 0x7f)) this.#convertTextToUtf8();
    this.#events.push({ ...place, word: LongEvent.meta, bytes });
    return this;
  }

  /** Fixes the length, so that a loop is whole bars. Notes that sound past it are ended there. */
  setLength(beats: number): this {
    this.#lengthTicks = this.#ticksIn("The length in beats", beats);
    return this;
  }

  /** Replaces each note with what `change` returns, or removes it for `null`. */
  mapNotes(change: (note: SequenceNote) => NoteInit | null): this {
    const sequence = this.#assemble(this.#events);
    const table = tableOf(sequence);
    const replaced = new Uint8Array(table.count);
    const added: DraftEvent[] = [];
    for (const [start, end] of noteEnds(table).entries()) {
      if (end === 0) continue;
      const note = noteBetween(table, start, end, sequence.tempoMap);
      const changed = change({ ...note });
      if (changed && NOTE_FIELDS.every((field) => changed[field] === note[field])) continue;
      if (changed !== null) added.push(...this.#eventsOf(changed));
      replaced[start] = replaced[end] = 1;
    }
    this.#load(sequence, (index) => !replaced[index]);
    this.#events = this.#events.concat(added);
    return this;
  }

  /** Removes the events that `matches` picks. A note-on takes its note-off with it. */
  removeEvents(matches: (event: SequenceEvent) => boolean): this {
    const sequence = this.#assemble(this.#events);
    const removed = new Uint8Array(sequence.eventCount);
    for (const [index, noteEnd] of noteEnds(tableOf(sequence)).entries()) {
      if (!matches(sequence.eventAt(index))) continue;
      removed[index] = 1;
      if (noteEnd !== 0) removed[noteEnd] = 1;
    }
    this.#load(sequence, (index) => !removed[index]);
    return this;
  }

  /** The sequence so far. The builder can go on, and the sequence does not change with it. */
  build(): Sequence {
    const length = this.#lengthTicks;
    if (length === undefined) return this.#assemble(this.#events);
    const events = this.#events.map((event) => {
      if (event.tick < length || (event.tick === length && !isNoteOn(event.word))) return event;
      if (isNoteOff(event.word)) return { ...event, tick: length };
      const [beat, beats] = [event.tick, length].map((tick) => tick / ticksPerBeatOf(this.#division));
      throw new MidiError(
        "invalid-argument",
        `Track ${event.track} has an event at beat ${beat}, outside the length of ${beats} beats; remove it or set a greater length`,
      );
    });
    return this.#assemble(events, length);
  }

  #assemble(events: readonly DraftEvent[], length?: number): Sequence {
    const endTicks = this.#endTicks;
    const trackCount = events.reduce((count, { track }) => Math.max(count, track + 1), endTicks.length);
    const ends = Array.from({ length: trackCount }, (_, track) => length ?? endTicks[track] ?? 0);
    return new Sequence({
      table: tableFromDraft(events, ends),
      format: this.#wasFormat0 && trackCount === 1 ? 0 : 1,
      division: this.#division,
      warnings: [],
      decodeText: this.#decodeText,
    });
  }

  /** Starts over from those events of `sequence` that `keeps` picks. */
  #load(sequence: Sequence, keeps: (index: number) => boolean): void {
    const table = tableOf(sequence);
    this.#events = [];
    for (const [index, word] of table.words.entries()) {
      if (!keeps(index) || metaTypeOf(table, word) === MetaType.endOfTrack) continue;
      const content = isLong(word) ? { word: word & 0xff, bytes: longBytesOf(table, word) } : { word };
      this.#events.push({ track: table.tracks[index]!, tick: table.ticks[index]!, ...content, keepsOrder: true });
    }
  }

  /** A file has one encoding, and new text is UTF-8. */
  #convertTextToUtf8(): void {
    const decodeText = this.#decodeText;
    if (!decodeText) return;
    this.#events = this.#events.map((event) => {
      if (event.word !== LongEvent.meta || !isTextType(event.bytes![1]!)) return event;
      const text = Buffer.from(decodeText(event.bytes!.subarray(2)));
      return { ...event, bytes: Buffer.concat([event.bytes!.subarray(0, 2), text]) };
    });
    this.#decodeText = undefined;
  }

  #eventsOf(init: NoteInit): [on: DraftEvent, off: DraftEvent] {
    checkObject("A note", init);
    const { track, tick } = this.#placeOf(init);
    const channel = checkInteger("channel", init.channel ?? 0, 0, 15);
    const note = checkInteger("note", init.note, 0, 127);
    const velocity = checkInteger("velocity", init.velocity ?? DEFAULT_VELOCITY, 1, 127);
    const release = checkInteger("releaseVelocity", init.releaseVelocity ?? DEFAULT_RELEASE_VELOCITY, 0, 127);
    // The end is rounded, not the length, so that notes which meet in beats meet in ticks.
    const endBeat = (init.beat ?? 0) + checkNumber("durationBeats", init.durationBeats, 0, Infinity);
    const endTick = Math.max(this.#ticksIn("The beat on which a note ends", endBeat), tick + 1);
    return [
      { track, tick, word: packWord(Status.noteOn | channel, note, velocity) },
      { track, tick: endTick, word: packWord(Status.noteOff | channel, note, release) },
    ];
  }

  #placeOf(placement: Placement): { track: number; tick: number } {
    checkObject("A placement, such as { beat: 4 },", placement);
    return {
      track: checkInteger("track", placement.track ?? 0, 0, MAX_TRACKS - 1),
      tick: this.#ticksIn("beat", placement.beat ?? 0),
    };
  }

  #ticksIn(name: string, beats: number): number {
    const ticksPerBeat = ticksPerBeatOf(this.#division);
    return Math.round(checkNumber(name, beats, 0, Math.floor(MAX_TICK / ticksPerBeat)) * ticksPerBeat);
  }
}

const NOTE_FIELDS = ["track", "beat", "durationBeats", "channel", "note", "velocity", "releaseVelocity"] as const;
