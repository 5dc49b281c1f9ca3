import { isUtf8 } from "node:buffer";
import { checkFunction, checkInteger, checkObject } from "../check.js";
import { MidiError } from "../errors.js";
import { frameSendable, type Sendable } from "../message/sendable.js";
import { frameUmp, type UmpSendable } from "../message/ump/encode.js";
import { hasGroup, packetWords } from "../message/ump/packet.js";
import { hexWords } from "../message/ump/words.js";
import { invalidMessage } from "../message/wire.js";
import { isNoteOff, isNoteOn, Status, statusOf, wordToBytes } from "../message/word.js";
import { warnOfUnknownKeys } from "../unknown-keys.js";
import { MAX_TICKS_PER_BEAT, ticksPerBeatOf } from "./division.js";
import { draftOf, tableFromDraft } from "./edit/draft.js";
import { noteOffContent, noteOnContent } from "./edit/note-content.js";
import { NoteEditor } from "./edit/note-editor.js";
import {
  addedNote,
  type ChangedNote,
  changedNote,
  type NoteInit,
  type Placement,
  placeOf,
  ticksIn,
} from "./edit/note-init.js";
import type { DraftEvent } from "./edit/tick-order.js";
import { type Content, LongEvent, metaTypeIn } from "./event-table.js";
import { encodeMeta, isTextType, type MetaEvent, MetaType } from "./meta.js";
import type { SequenceNote } from "./notes.js";
import { contentOfPackets } from "./packets/content.js";
import { PacketSeries } from "./packets/series.js";
import { isSequence, partsOf, Sequence, type SequenceEvent, textDecoderOf } from "./sequence.js";
import { type DecodeText, encodeAsRead } from "./text.js";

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
  readonly #hadOlderEncoding: boolean = false;
  readonly #wasFormat0: boolean = false;

  /** Starts from a sequence, or from nothing with 960 ticks a beat unless told otherwise. */
  constructor(from: Sequence | { readonly ticksPerBeat?: number } = {}) {
    if (isSequence(from)) {
      const { division, table } = partsOf(from);
      this.#division = division;
      this.#decodeText = textDecoderOf(from);
      for (const [index, track] of table.tracks.entries()) this.#endTicks[track] = table.ticks[index]!;
      this.#wasFormat0 = from.format === 0;
      this.#events = draftOf(table).filter((event) => event !== undefined);
      this.#hadOlderEncoding = this.#events.some((event) => isText(event) && !isUtf8(textIn(event)));
    } else {
      checkObject("What a builder starts from", from);
      warnOfUnknownKeys("SequenceBuilder", from, { ticksPerBeat: true });
      this.#division = checkInteger("ticksPerBeat", from.ticksPerBeat ?? 960, 1, MAX_TICKS_PER_BEAT);
    }
  }

  /** Adds a note-on and its note-off. */
  addNote(note: NoteInit): this {
    const placed = addedNote(note, this.#ticksPerBeat);
    const { track, tick, endTick } = placed;
    this.#events.push(
      { track, tick, endTick, ...noteOnContent(placed) },
      { track, tick: endTick, ...noteOffContent(placed) },
    );
    return this;
  }

  /** Adds whatever an output can send: a message, several, or their bytes. */
  addMessage(message: Sendable, placement: Placement = {}): this {
    const place = this.#placeOf("addMessage", placement);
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

  /**
   * Adds whatever `sendUmp` takes, at full resolution: a message, several, or their words. A SysEx or a text must be
   * whole. Utility and stream messages have no place in a sequence.
   */
  addUmp(packets: UmpSendable, placement: Placement = {}): this {
    const place = this.#placeOf("addUmp", placement);
    const contents: Content[] = [];
    const series = new PacketSeries<void>((_, problem) => {
      throw invalidMessage(`${problem}; add all of its packets in one call`);
    });
    frameUmp(packets, {
      packet(...words) {
        const packet = packetWords(...words);
        if (!hasGroup(words[0]))
          throw invalidMessage(`A sequence cannot hold the utility or stream packet ${hexWords(packet)}`);
        const whole = series.push(packet);
        if (whole) contents.push(contentOfPackets(whole));
      },
    });
    series.end();
    if (contents.some((content) => isText(content) && !this.#readsAsUtf8(content))) this.#convertTextToUtf8();
    for (const content of contents) this.#events.push({ ...place, ...content });
    return this;
  }

  /** Adds a tempo, a time signature, a track's name or port, a marker, a lyric or any other meta event. */
  addMeta(meta: MetaEvent, placement: Placement = {}): this {
    const place = this.#placeOf("addMeta", placement);
    const content = { word: LongEvent.meta, bytes: encodeMeta(meta) };
    if (metaTypeIn(content) === MetaType.endOfTrack) {
      this.#endTicks[place.track] = Math.max(this.#endTicks[place.track] ?? 0, place.tick);
    } else {
      const fitted = isText(content) ? this.#fitText(content) : content;
      this.#events.push({ ...place, ...fitted });
    }
    return this;
  }

  /** Fixes the length, so that a loop is whole bars. Notes that sound past it are ended there. */
  setLength(beats: number): this {
    this.#lengthTicks = ticksIn("The length in beats", beats, this.#ticksPerBeat);
    return this;
  }

  /**
   * Replaces each note with what `change` returns, or removes it for `null`. Its place and length may be changed in
   * beats, ticks or milliseconds. Its key pressure, per-note messages and MPE expression go with it.
   */
  mapNotes(change: (note: SequenceNote) => ChangedNote | null): this {
    checkFunction("The argument of mapNotes", change);
    const sequence = this.#assemble(this.#events);
    const editor = new NoteEditor(sequence);
    for (const start of editor.starts()) {
      const note = editor.noteAt(start);
      const changed = change({ ...note });
      if (changed === null) editor.removeNote(start);
      else editor.replaceNote(start, changedNote(note, changed, sequence.tempoMap));
    }
    this.#events = editor.finish();
    return this;
  }

  /** Removes the events that `matches` picks. A note-on takes its note-off and its expression with it. */
  removeEvents(matches: (event: SequenceEvent) => boolean): this {
    checkFunction("The argument of removeEvents", matches);
    const sequence = this.#assemble(this.#events);
    const picked = new Set<number>();
    for (let index = 0; index < sequence.eventCount; index++) if (matches(sequence.eventAt(index))) picked.add(index);
    const editor = new NoteEditor(sequence);
    editor.removeEvents(picked);
    this.#events = editor.finish();
    return this;
  }

  /** The sequence so far. The builder can go on, and the sequence does not change with it. */
  build(): Sequence {
    const length = this.#lengthTicks;
    if (length === undefined) return this.#assemble(this.#events);
    const fits = ({ tick, word }: DraftEvent) => tick < length || (tick === length && !isNoteOn(word));
    let events = this.#events;
    if (events.some((event) => !fits(event) && !isNoteOff(event.word))) {
      const editor = new NoteEditor(this.#assemble(events));
      editor.cutAt(length);
      events = editor.finish();
    }
    const cut = events.map((event) => {
      if (fits(event)) return event;
      if (isNoteOff(event.word)) return { ...event, tick: length };
      const [beat, beats] = [event.tick, length].map((tick) => tick / this.#ticksPerBeat);
      throw new MidiError(
        "invalid-argument",
        `Track ${event.track} has an event at beat ${beat}, outside the length of ${beats} beats; remove it or set a greater length`,
      );
    });
    return this.#assemble(cut, length);
  }

  get #ticksPerBeat(): number {
    return ticksPerBeatOf(this.#division);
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

  /** A file has one encoding. New text takes the file's if it can, and else all the text becomes UTF-8. */
  #fitText(content: Content): Content {
    const decodeText = this.#decodeText;
    const data = textIn(content);
    if (!decodeText || (data.every((byte) => byte < 0x80) && this.#readsAsUtf8(content))) return content;
    const older = this.#hadOlderEncoding && encodeAsRead(Buffer.from(data).toString(), decodeText);
    if (older) return withText(content, older);
    this.#convertTextToUtf8();
    return content;
  }

  #readsAsUtf8(content: Content): boolean {
    return !this.#decodeText || this.#decodeText(textIn(content)) === Buffer.from(textIn(content)).toString();
  }

  #convertTextToUtf8(): void {
    const decodeText = this.#decodeText!;
    this.#events = this.#events.map((event) =>
      isText(event) ? withText(event, Buffer.from(decodeText(textIn(event)))) : event,
    );
    this.#decodeText = undefined;
  }

  #placeOf(method: string, placement: Placement): { track: number; tick: number } {
    const place = placeOf(placement, this.#ticksPerBeat);
    // An event of a sequence is a placement too.
    if (!("bytes" in placement)) warnOfUnknownKeys(method, placement, { beat: true, track: true });
    return place;
  }
}

function isText(content: Content): boolean {
  return isTextType(metaTypeIn(content));
}

function textIn({ bytes }: Content): Uint8Array {
  return bytes!.subarray(2);
}

function withText<Event extends Content>(event: Event, text: Uint8Array): Event {
  return { ...event, bytes: Buffer.concat([event.bytes!.subarray(0, 2), text]) };
}
