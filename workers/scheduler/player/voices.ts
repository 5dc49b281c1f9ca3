import { channelOf, data1Of, data2Of, packWord, Status, statusOf } from "../../../src/message/word";
import { beginsHold, holdOf, PEDALS } from "../../../src/protocol/holds";
import type { Mix } from "../../../src/protocol/scheduler-api";
import { newNoteId } from "../note-pairing";
import type { RouteSink } from "./route";

const DRUM_CHANNEL = 9;
/** Notes of one pitch that may be unended at once. Drum tracks may never send a note-off. */
const DEPTH = 16;
/** In place of an identity: the note was never played, or is already released. */
const UNHEARD = 0;

/** One channel of one track. */
class Part {
  readonly track: number;
  readonly channel: number;
  /** By pitch as written: the identities of the notes that have not ended, oldest first. */
  readonly unended = new Map<number, number[]>();
  /** The last value of each of `PEDALS`. */
  readonly pedals = new Uint8Array(PEDALS.length);

  constructor(track: number, channel: number) {
    this.track = track;
    this.channel = channel;
  }

  notesOn(pitch: number): number[] {
    return this.unended.get(pitch) ?? this.unended.set(pitch, []).get(pitch)!;
  }

  /** Takes over another's pedals and unended notes, none of which is heard. */
  copyFrom(other: Part): this {
    for (const [pitch, notes] of other.unended) for (const _ of notes) this.notesOn(pitch).push(UNHEARD);
    this.pedals.set(other.pedals);
    return this;
  }

  pedalWord(index: number): number {
    return packWord(Status.controlChange | this.channel, PEDALS[index], this.pedals[index]);
  }
}

/** The unended notes and the pedals at some place in a song. */
export type SavedVoices = readonly Part[];

export interface VoicesContext {
  routeOf(track: number): RouteSink;
  /** Whether a further note-off is coming for a note of `hold` that has begun on `track`. */
  hasLaterNoteOff(track: number, hold: number): boolean;
}

/** Applies mute, solo and transposition, and gives each note the identity that its track means it to have. */
export class Voices {
  /** While true no note is played, as when looking for the state at a position. */
  rehearsing = false;
  readonly #context: VoicesContext;
  readonly #parts = new Map<number, Part>();
  #mix: Mix = { muted: new Set(), soloed: new Set() };
  #semitones = 0;

  constructor(context: VoicesContext) {
    this.#context = context;
  }

  play(track: number, word: number): void {
    const hold = holdOf(word);
    if ((word & 0xf0) === Status.polyPressure) {
      if (this.#isAudible(track)) this.#send(track, word, 0);
    } else if (hold < 0) {
      this.#context.routeOf(track).short(word);
    } else if ((word & 0xf0) === Status.controlChange) {
      this.#partOf(track, channelOf(word)).pedals[PEDALS.indexOf(data1Of(word))] = data2Of(word);
      if (!beginsHold(word) || this.#isAudible(track)) this.#context.routeOf(track).short(word);
    } else if (beginsHold(word)) {
      this.#begin(track, word);
    } else {
      this.#end(track, word, hold);
    }
  }

  /** While `paused`, the pedals of a track that comes back stay up. */
  setMix(mix: Mix, paused: boolean): void {
    const wasAudible = new Map([...this.#parts.values()].map((part) => [part, this.#isAudible(part.track)]));
    this.#mix = mix;
    for (const [part, was] of wasAudible) {
      if (was === this.#isAudible(part.track)) continue;
      if (was) this.#releaseNotes(part);
      if (!paused) this.#movePedals(part, !was);
    }
  }

  /** Drums are left alone: their notes choose instruments, not pitches. */
  setTranspose(semitones: number): void {
    if (semitones === this.#semitones) return;
    for (const part of this.#parts.values()) if (part.channel !== DRUM_CHANNEL) this.#releaseNotes(part);
    this.#semitones = semitones;
  }

  /** Whether a track that can be heard on `route` has its foot on a pedal. */
  isPressing(route: RouteSink, hold: number, except?: Part): boolean {
    for (const part of this.#parts.values()) {
      if (part === except || !this.#isAudible(part.track) || this.#context.routeOf(part.track) !== route) continue;
      if (PEDALS.some((_, index) => holdOf(part.pedalWord(index)) === hold && beginsHold(part.pedalWord(index))))
        return true;
    }
    return false;
  }

  /** Call before the track moves to another route. */
  releaseTrack(track: number): void {
    for (let channel = 0; channel < 16; channel++) {
      const part = this.#parts.get(track * 16 + channel);
      if (!part) continue;
      this.#releaseNotes(part);
      this.#movePedals(part, false);
    }
  }

  /** The routes have released everything. */
  allReleased(): void {
    for (const part of this.#parts.values()) for (const notes of part.unended.values()) notes.fill(UNHEARD);
  }

  save(): SavedVoices {
    return [...this.#parts.values()].map((part) => new Part(part.track, part.channel).copyFrom(part));
  }

  restore(saved: SavedVoices): void {
    for (const { unended, pedals } of this.#parts.values()) {
      for (const notes of unended.values()) while (notes.length > 0) notes.pop();
      pedals.fill(0);
    }
    for (const part of saved) this.#partOf(part.track, part.channel).copyFrom(part);
  }

  #begin(track: number, word: number): void {
    const notes = this.#partOf(track, channelOf(word)).notesOn(data1Of(word));
    const note = !this.rehearsing && this.#isAudible(track) ? newNoteId() : UNHEARD;
    if (notes.length === DEPTH) takeOldest(notes);
    notes.push(note !== UNHEARD && this.#send(track, word, note) ? note : UNHEARD);
  }

  #end(track: number, word: number, hold: number): void {
    const notes = this.#partOf(track, channelOf(word)).notesOn(data1Of(word));
    if (notes.length === 0) {
      if (!this.rehearsing && this.#isAudible(track)) this.#send(track, word, 0);
      return;
    }
    // Some files end two note-ons with one note-off, which must then name a note that sounds.
    const endsAll = notes.length > 1 && !this.rehearsing && !this.#context.hasLaterNoteOff(track, hold);
    let note = takeOldest(notes);
    while (endsAll && notes.length > 0) note = takeOldest(notes) || note;
    if (note !== UNHEARD) this.#send(track, word, note);
  }

  #isAudible(track: number): boolean {
    const { muted, soloed } = this.#mix;
    return !muted.has(track) && (soloed.size === 0 || soloed.has(track));
  }

  #partOf(track: number, channel: number): Part {
    const key = track * 16 + channel;
    return this.#parts.get(key) ?? this.#parts.set(key, new Part(track, channel)).get(key)!;
  }

  /** False if the transposed note is out of range. */
  #send(track: number, word: number, note: number): boolean {
    const pitch = this.#transposed(channelOf(word), data1Of(word));
    if (pitch < 0 || pitch > 127) return false;
    this.#context.routeOf(track).short(packWord(statusOf(word), pitch, data2Of(word)), note);
    return true;
  }

  #transposed(channel: number, pitch: number): number {
    return channel === DRUM_CHANNEL ? pitch : pitch + this.#semitones;
  }

  #releaseNotes({ track, channel, unended }: Part): void {
    const route = this.#context.routeOf(track);
    for (const [pitch, notes] of unended) {
      const word = packWord(Status.noteOff | channel, this.#transposed(channel, pitch), 0);
      for (const note of notes) if (note !== UNHEARD) route.release(word, note);
      notes.fill(UNHEARD);
    }
  }

  #movePedals(part: Part, down: boolean): void {
    const route = this.#context.routeOf(part.track);
    for (const [index, controller] of PEDALS.entries()) {
      const word = part.pedalWord(index);
      if (!beginsHold(word)) continue;
      if (down) route.short(word);
      else if (!this.isPressing(route, holdOf(word), part)) route.release(packWord(statusOf(word), controller, 0));
    }
  }
}

/** Unlike `shift`, it leaves the array its room, so the next note allocates nothing. */
function takeOldest(notes: number[]): number {
  const oldest = notes[0]!;
  for (let index = 1; index < notes.length; index++) notes[index - 1] = notes[index]!;
  notes.pop();
  return oldest;
}
