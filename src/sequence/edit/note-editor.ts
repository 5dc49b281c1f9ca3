import { groupOf } from "../../message/ump/packet.js";
import { isNoteOff, Status } from "../../message/word.js";
import { type Content, type EventTable, metaTypeOf } from "../event-table.js";
import { noteBetween, noteEnds, noteKeyOf, type SequenceNote } from "../notes.js";
import { type Sequence, tableOf } from "../sequence.js";
import { splitSysexes } from "../split-sysex.js";
import type { TempoMap } from "../tempo-map.js";
import { type Belongings, belongingsOf } from "./belongings.js";
import { draftOf } from "./draft.js";
import { noteOffContent, noteOnContent, readdressed } from "./note-content.js";
import type { PlacedNote } from "./note-init.js";
import type { DraftEvent } from "./tick-order.js";

/** A lead or two that centre their bend before each note are no MPE zone. */
const FEWEST_UNANNOUNCED_MEMBERS = 3;

const ADDRESS_FIELDS = ["track", "group", "channel"] as const;
const ON_FIELDS = ["velocity", "velocity16", "attributeType", "attribute"] as const;
const OFF_FIELDS = ["releaseVelocity", "releaseVelocity16"] as const;

/**
 * One round of changes to a sequence. A note is named by the index of its note-on, and takes along what belongs to it.
 * An event that need not move keeps its place on its tick.
 */
export class NoteEditor {
  readonly #table: EventTable;
  readonly #tempoMap: TempoMap;
  readonly #ends: Uint32Array;
  readonly #belongings: Belongings;
  /** How many notes each event still ends. */
  readonly #endedNotes: Uint32Array;
  readonly #inPlace: (DraftEvent | undefined)[];
  readonly #moved: DraftEvent[] = [];
  /** The notes whose end is among the moved events. */
  readonly #withMovedEnd = new Set<number>();
  /** By how many semitones each changed note went up. */
  readonly #transposed = new Map<number, number>();

  constructor(sequence: Sequence) {
    this.#table = tableOf(sequence);
    this.#tempoMap = sequence.tempoMap;
    this.#ends = noteEnds(this.#table);
    this.#belongings = belongingsOf(this.#table, this.#ends, sequence.ticksPerBeat, FEWEST_UNANNOUNCED_MEMBERS);
    this.#endedNotes = new Uint32Array(this.#table.count);
    for (const start of this.starts()) this.#endedNotes[this.#ends[start]!]!++;
    this.#inPlace = draftOf(this.#table, this.#ends);
  }

  /** Every note, in order. */
  *starts(): Iterable<number> {
    for (const [start, end] of this.#ends.entries()) if (end !== 0) yield start;
  }

  noteAt(start: number): SequenceNote {
    return noteBetween(this.#table, start, this.#ends[start]!, this.#tempoMap);
  }

  removeNote(start: number): void {
    for (const index of [start, ...this.#belongingsOf(start)]) this.#inPlace[index] = undefined;
    this.#takeNoteOff(start);
  }

  /** Removes whole notes for note-ons, and a whole SysEx for a piece of one. Notes that lose their end get a note-off. */
  removeEvents(indexes: ReadonlySet<number>): void {
    const events = this.#inPlace.flatMap((event, index) => (event ? { ...event, index } : []));
    for (const pieces of splitSysexes(events)) {
      if (pieces.some(({ index }) => indexes.has(index)))
        for (const { index } of pieces) this.#inPlace[index] = undefined;
    }
    for (const start of this.starts()) {
      const end = this.#inPlace[this.#ends[start]!];
      if (indexes.has(start)) {
        this.removeNote(start);
      } else if (end && indexes.has(this.#ends[start]!) && !isNoteOff(end.word)) {
        const note = this.noteAt(start);
        const rank = note.durationTicks > 0 ? "ending" : "start";
        this.#moved.push({ ...noteOffContent(note), track: note.track, tick: end.tick, rank });
      }
    }
    for (const index of indexes) this.#inPlace[index] = undefined;
  }

  /** Brings the expression of notes that sound past `tick` back to it. */
  cutAt(tick: number): void {
    const { ticks } = this.#table;
    for (const start of this.starts()) {
      for (const index of ticks[start]! < tick ? this.#belongingsOf(start) : []) {
        if (ticks[index]! > tick) this.#inPlace[index] = { ...this.#inPlace[index]!, tick };
      }
    }
  }

  /** Call it for notes in their order. */
  replaceNote(start: number, to: PlacedNote): void {
    const note = this.noteAt(start);
    const from = { ...note, endTick: note.tick + note.durationTicks };
    const keeps = (...fields: (keyof PlacedNote)[]) => fields.every((field) => from[field] === to[field]);
    const startStays = keeps(...ADDRESS_FIELDS, "tick");
    const endStays = keeps(...ADDRESS_FIELDS, "endTick") && (startStays || to.tick < to.endTick);
    const keepsKey = startStays && endStays && keeps("note");
    if (keepsKey && keeps(...ON_FIELDS, ...OFF_FIELDS)) return;
    this.#transposed.set(start, to.note - from.note);

    const end = this.#ends[start]!;
    const put = (index: number, stays: boolean, tick: number, content: Content, track = to.track): void => {
      const rank = tick === to.tick ? "start" : tick === to.endTick ? "ending" : "middle";
      const endTick = index === start && !keepsKey ? to.endTick : undefined;
      const event = { word: content.word, bytes: content.bytes, packets: content.packets, track, tick, endTick };
      if (stays) this.#inPlace[index] = { ...event, rank: "kept" };
      else this.#moved.push({ ...event, rank });
    };
    const carry = (index: number, stays: boolean, tick: number): void => {
      const event = this.#inPlace[index]!;
      this.#inPlace[index] = undefined;
      const source = this.#belongings.glidesFrom.get(index);
      const semitones = this.#transposed.get(source ?? start) ?? 0;
      put(index, stays, tick, readdressed(event, to, semitones), keeps("track") ? event.track : to.track);
    };
    const { ticks, words } = this.#table;
    // All Notes Off or a reset ends it on any key.
    const isSilenced = !isNoteOff(words[end]!) && metaTypeOf(this.#table, words[end]!) < 0 && startStays && endStays;
    const keepsEnd = (keepsKey || isSilenced) && keeps(...OFF_FIELDS);
    const own = this.#belongingsOf(start);

    for (const index of own.filter((index) => index < start)) {
      carry(index, startStays, Math.max(0, to.tick + ticks[index]! - from.tick));
    }
    this.#inPlace[start] = undefined;
    put(start, startStays, to.tick, noteOnContent(to));
    for (const index of own.filter((index) => index > start && index < end)) {
      const tick = to.tick + ticks[index]! - from.tick;
      carry(index, startStays && (endStays || tick < to.endTick), Math.min(tick, to.endTick));
    }
    if (keepsEnd) return;
    const off = this.#takeNoteOff(start);
    const isReusable = off && keeps(...OFF_FIELDS) && (endStays || (off.word & 0xf0) === Status.noteOff);
    if (!endStays || !off) this.#withMovedEnd.add(start);
    put(end, endStays && off !== undefined, to.endTick, isReusable ? readdressed(off, to, 0) : noteOffContent(to));
    for (const index of own.filter((index) => index > end)) {
      if (isNoteOff(words[index]!)) this.#inPlace[index] = undefined;
      else carry(index, endStays, to.endTick + ticks[index]! - from.endTick);
    }
  }

  /** The events after all the changes. */
  finish(): DraftEvent[] {
    this.#followGlideSources();
    this.#releaseBeforeRestriking();
    return this.#inPlace.filter((event) => event !== undefined).concat(this.#moved);
  }

  #belongingsOf(start: number): readonly number[] {
    return this.#belongings.ofNote.get(start) ?? [];
  }

  /** The note gives up its end. If that is a note-off that no other note needs, it is removed and returned. */
  #takeNoteOff(start: number): DraftEvent | undefined {
    const end = this.#ends[start]!;
    const off = this.#inPlace[end];
    if (--this.#endedNotes[end]! > 0 || !off || !isNoteOff(off.word)) return undefined;
    this.#inPlace[end] = undefined;
    return off;
  }

  /** A Portamento Control that stayed as it was may name a note that did not. */
  #followGlideSources(): void {
    for (const [index, source] of this.#belongings.glidesFrom) {
      const event = this.#inPlace[index];
      const semitones = this.#transposed.get(source);
      if (!event || !semitones || event.word !== this.#table.words[index]) continue;
      const address = { group: event.packets && groupOf(event.packets[0]!), channel: event.word & 15, note: 0 };
      this.#inPlace[index] = { ...event, ...readdressed(event, address, semitones) };
    }
  }

  /** A legato file starts a note before it ends the last. Where a change gave both one key, the new one would be cut. */
  #releaseBeforeRestriking(): void {
    const { ticks } = this.#table;
    const keyOf = (event: DraftEvent) => `${event.tick} ${noteKeyOf(event)}`;
    if (this.#transposed.size === 0) return;
    const strikes = new Map<string, number>();
    for (const start of this.starts()) if (this.#inPlace[start]) strikes.set(keyOf(this.#inPlace[start]), start);
    for (const start of this.starts()) {
      const end = this.#ends[start]!;
      const off = this.#withMovedEnd.has(start) ? undefined : this.#inPlace[end];
      const next = off && isNoteOff(off.word) && ticks[start]! < off.tick ? strikes.get(keyOf(off)) : undefined;
      if (next === undefined || next > end || !(this.#transposed.get(start) || this.#transposed.get(next))) continue;
      this.#inPlace[end] = { ...off!, rank: "ending" };
    }
  }
}
