import { channelOf, data1Of, data2Of, packWord, Status, statusOf } from "../../../src/message/word";
import { beginsHold, holdOf, PEDALS } from "../../../src/protocol/holds";
import type { Mix } from "../../../src/protocol/scheduler-api";
import { newNoteId } from "../note-pairing";
import { Part, UNHEARD } from "./part";
import type { RouteSink } from "./route";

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
  readonly #partsByChannel = Array.from({ length: 16 }, (): Part[] => []);
  #mix: Mix = { muted: new Set(), soloed: new Set() };
  #semitones = 0;

  constructor(context: VoicesContext) {
    this.#context = context;
  }

  play(track: number, word: number): void {
    const hold = holdOf(word);
    const route = this.#context.routeOf(track);
    if ((word & 0xf0) === Status.polyPressure) {
      // A key that was pressed before a mute must not stay so.
      if (this.#isAudible(track) || data2Of(word) === 0) this.#sendTransposed(route, word);
    } else if (hold < 0) {
      route.short(word);
    } else if ((word & 0xf0) === Status.controlChange) {
      this.#movePedal(route, this.#partOf(track, channelOf(word)), word);
    } else if (beginsHold(word)) {
      this.#begin(route, this.#partOf(track, channelOf(word)), word);
    } else {
      this.#end(route, this.#partOf(track, channelOf(word)), word);
    }
  }

  /** While `resting`, the pedals of a track that comes back stay up. */
  setMix(mix: Mix, resting: boolean): void {
    const wasAudible = new Map([...this.#parts.values()].map((part) => [part, this.#isAudible(part.track)]));
    this.#mix = mix;
    for (const [part, was] of wasAudible) {
      if (was === this.#isAudible(part.track) || resting) continue;
      if (was) this.#release(part);
      else this.#pressPedals(part);
    }
  }

  /** Drums are left alone: their notes choose instruments, not pitches. */
  setTranspose(semitones: number): void {
    if (semitones === this.#semitones) return;
    this.#semitones = semitones;
    for (const part of this.#parts.values()) {
      if (!isDrums(this.#context.routeOf(part.track), part.channel)) this.#releaseNotes(part);
    }
  }

  /** Presses the pedals that the tracks which can be heard have their feet on. */
  pressPedals(): void {
    for (const part of this.#parts.values()) if (this.#isAudible(part.track)) this.#pressPedals(part);
  }

  /** Call before the track moves to another route. */
  releaseTrack(track: number): void {
    for (let channel = 0; channel < 16; channel++) {
      const part = this.#parts.get(track * 16 + channel);
      if (!part) continue;
      this.#release(part);
      part.pedals = 0;
    }
  }

  /** The routes have released everything. */
  allReleased(): void {
    for (const part of this.#parts.values()) for (const key of part.keys.values()) key.notes.fill(UNHEARD);
  }

  save(): SavedVoices {
    return [...this.#parts.values()].map((part) => new Part(part.track, part.channel).copyFrom(part));
  }

  restore(saved: SavedVoices): void {
    for (const part of this.#parts.values()) part.clear();
    for (const part of saved) this.#partOf(part.track, part.channel).copyFrom(part);
  }

  /** A track that cannot be heard presses no pedal, and lifts no one else's. */
  #movePedal(route: RouteSink, part: Part, word: number): void {
    part.movePedal(data1Of(word), beginsHold(word));
    if (this.#isAudible(part.track)) {
      route.short(word);
    } else if (!this.#isPressedByAnother(route, part, data1Of(word))) {
      route.state.apply(word);
      if (!beginsHold(word)) route.release(word);
    }
  }

  #isPressedByAnother(route: RouteSink, part: Part, controller: number): boolean {
    const parts = this.#partsByChannel[part.channel]!;
    for (let index = 0; index < parts.length; index++) {
      const other = parts[index]!;
      if (other === part || !other.isPressing(controller) || !this.#isAudible(other.track)) continue;
      if (this.#context.routeOf(other.track) === route) return true;
    }
    return false;
  }

  #begin(route: RouteSink, part: Part, word: number): void {
    const pitch = this.#transposed(route, word);
    const note = pitch >= 0 && !this.rehearsing && this.#isAudible(part.track) ? newNoteId() : UNHEARD;
    part.keyOf(data1Of(word)).add(note, pitch);
    if (note !== UNHEARD) route.short(withPitch(word, pitch), note);
  }

  #end(route: RouteSink, part: Part, word: number): void {
    const key = part.keyOf(data1Of(word));
    const { notes, pitches } = key;
    if (notes.length === 0) {
      if (!this.rehearsing && this.#isAudible(part.track)) this.#sendTransposed(route, word);
      return;
    }
    // Some files end two note-ons with one note-off, which must then name a note that sounds.
    const endsAll = notes.length > 1 && !this.rehearsing && !this.#context.hasLaterNoteOff(part.track, holdOf(word));
    const count = endsAll ? notes.length : 1;
    let named = count - 1;
    while (named > 0 && notes[named] === UNHEARD) named--;
    if (notes[named] !== UNHEARD) {
      route.short(withPitch(word, pitches[named]!), notes[named], this.#isHeldByAnother(route, part, word));
    }
    key.removeOldest(count);
  }

  /** A note whose end is lost does not count: to wait for it would leave the key stuck. */
  #isHeldByAnother(route: RouteSink, part: Part, word: number): boolean {
    const parts = this.#partsByChannel[part.channel]!;
    for (let index = 0; index < parts.length; index++) {
      const { track, keys } = parts[index]!;
      if (track === part.track || !keys.get(data1Of(word))?.isHeard || this.#context.routeOf(track) !== route) continue;
      if (this.#context.hasLaterNoteOff(track, holdOf(word))) return true;
    }
    return false;
  }

  #isAudible(track: number): boolean {
    const { muted, soloed } = this.#mix;
    return !muted.has(track) && (soloed.size === 0 || soloed.has(track));
  }

  #partOf(track: number, channel: number): Part {
    const known = this.#parts.get(track * 16 + channel);
    if (known) return known;
    const part = new Part(track, channel);
    this.#parts.set(track * 16 + channel, part);
    this.#partsByChannel[channel]!.push(part);
    return part;
  }

  /** The pitch that a message's note is played at, or -1 if that is out of range. */
  #transposed(route: RouteSink, word: number): number {
    const pitch = data1Of(word) + (this.#semitones === 0 || isDrums(route, channelOf(word)) ? 0 : this.#semitones);
    return pitch < 0 || pitch > 127 ? -1 : pitch;
  }

  #sendTransposed(route: RouteSink, word: number): void {
    const pitch = this.#transposed(route, word);
    if (pitch >= 0) route.short(withPitch(word, pitch));
  }

  /** Releases its notes, and the pedals that no other track that can be heard has its foot on. */
  #release(part: Part): void {
    const route = this.#context.routeOf(part.track);
    this.#releaseNotes(part);
    for (const controller of PEDALS) {
      if (part.isPressing(controller) && !this.#isPressedByAnother(route, part, controller))
        route.release(packWord(Status.controlChange | part.channel, controller, 0));
    }
  }

  #releaseNotes({ track, channel, keys }: Part): void {
    const route = this.#context.routeOf(track);
    for (const { notes, pitches } of keys.values()) {
      for (const [index, note] of notes.entries()) {
        if (note !== UNHEARD) route.release(packWord(Status.noteOff | channel, pitches[index], 0), note);
      }
      notes.fill(UNHEARD);
    }
  }

  #pressPedals(part: Part): void {
    const route = this.#context.routeOf(part.track);
    for (const controller of PEDALS) if (part.isPressing(controller)) route.press(part.channel, controller);
  }
}

function isDrums({ state }: RouteSink, channel: number): boolean {
  return state.synth.parts.isDrums(channel);
}

function withPitch(word: number, pitch: number): number {
  return packWord(statusOf(word), pitch, data2Of(word));
}
