import { addressOf, isMidi2, numberOf, shortOf, withNumber } from "../../../src/message/ump/either.js";
import { transposedValue } from "../../../src/message/ump/per-note.js";
import { data2Of, Status } from "../../../src/message/word.js";
import { beginsHold, holdOf, releaseOf, releaseValue } from "../../../src/protocol/holds.js";
import type { Mix } from "../../../src/protocol/scheduler-api.js";
import { newNoteId } from "../note-pairing.js";
import type { VoiceMessage } from "../sender.js";
import { isRest, restOf } from "./hands.js";
import { Foot, Part, UNHEARD } from "./part.js";
import { isDrums, type RouteSink } from "./route.js";

const ADDRESSES = 256;

/** The unended notes and the pedals at some place in a song. */
export type SavedVoices = readonly Part[];

export interface VoicesContext {
  readonly routes: readonly RouteSink[];
  routeOf(track: number): RouteSink;
  /** Whether a further note-off is coming on `track` for a note that has begun on the key that `word` names. */
  hasLaterNoteOff(track: number, word: number): boolean;
}

/** Applies mute, solo and transposition, and gives each note the identity that its track means it to have. */
export class Voices {
  /** While true no note is played, as when looking for the state at a position. */
  rehearsing = false;
  readonly #context: VoicesContext;
  readonly #parts = new Map<number, Part>();
  readonly #partsByAddress = new Map<number, Part[]>();
  #mix: Mix = { muted: new Set(), soloed: new Set() };
  #semitones = 0;

  constructor(context: VoicesContext) {
    this.#context = context;
  }

  /** For words and values, see `either.ts`. */
  play(track: number, word: number, value = 0): void {
    const short = shortOf(word, value);
    const route = this.#context.routeOf(track);
    if ((short & 0xf0) === Status.polyPressure) {
      // A key that was pressed before a mute must not stay so.
      if (this.#isAudible(track) || data2Of(short) === 0) this.#sendTransposed(route, word, value);
    } else if (holdOf(short) < 0) {
      route.send(word, value);
    } else if ((short & 0xf0) === Status.controlChange) {
      this.#movePedal(route, this.#partOf(track, addressOf(word)), word, value);
    } else if (beginsHold(short)) {
      this.#begin(route, this.#partOf(track, addressOf(word)), word, value);
    } else {
      this.#end(route, this.#partOf(track, addressOf(word)), word, value);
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
      if (!isDrums(this.#context.routeOf(part.track), part.address)) this.#releaseNotes(part);
    }
    for (const route of this.#context.routes) route.transpose(semitones);
  }

  /** Puts the pedals where the tracks that can be heard have them. */
  pressPedals(): void {
    for (const part of this.#parts.values()) {
      if (this.#isAudible(part.track)) this.#pressPedals(part);
      else this.#liftHalfPedals(part);
    }
  }

  /** The messages that press them on one route. */
  pedalsOn(route: RouteSink): VoiceMessage[] {
    return [...this.#parts.values()]
      .filter(({ track }) => this.#isAudible(track) && this.#context.routeOf(track) === route)
      .flatMap((part) => this.#pedalsOf(part));
  }

  /** Call before the track moves to another route. */
  releaseTrack(track: number): void {
    for (const address of [...this.#partsByAddress.keys()].sort((a, b) => a - b)) {
      const part = this.#parts.get(track * ADDRESSES + address);
      if (!part) continue;
      this.#release(part);
      part.takeFeetOff();
    }
  }

  /** The routes have released everything. */
  allReleased(): void {
    for (const part of this.#parts.values()) for (const key of part.keys.values()) key.notes.fill(UNHEARD);
  }

  save(): SavedVoices {
    return [...this.#parts.values()].map((part) => new Part(part.track, part.address).copyFrom(part));
  }

  restore(saved: SavedVoices): void {
    for (const part of this.#parts.values()) part.clear();
    for (const part of saved) this.#partOf(part.track, part.address).copyFrom(part);
  }

  /** A track that cannot be heard presses no pedal, and lifts no one else's. */
  #movePedal(route: RouteSink, part: Part, word: number, value: number): void {
    part.movePedal(word, value);
    if (this.#isAudible(part.track)) route.send(word, value);
    else if (this.#footOfOthers(part, word, true) !== Foot.down) route.state.apply(word, value);
  }

  /** The furthest that other tracks have the pedal of `word` down: those that are `audible`, or else those that are not. */
  #footOfOthers(part: Part, word: number, audible: boolean): number {
    const route = this.#context.routeOf(part.track);
    const parts = this.#partsByAddress.get(part.address)!;
    let foot: number = Foot.off;
    for (let index = 0; index < parts.length; index++) {
      const other = parts[index]!;
      if (other === part || this.#isAudible(other.track) !== audible) continue;
      if (this.#context.routeOf(other.track) === route) foot = Math.max(foot, other.footOn(numberOf(word)));
    }
    return foot;
  }

  #begin(route: RouteSink, part: Part, word: number, value: number): void {
    const pitch = this.#transposed(route, word);
    const note = pitch >= 0 && !this.rehearsing && this.#isAudible(part.track) ? newNoteId() : UNHEARD;
    part.keyOf(numberOf(word)).add(note, note === UNHEARD ? 0 : withNumber(releaseOf(word), pitch));
    if (note !== UNHEARD) sendAt(route, pitch, word, value, note, false);
  }

  #end(route: RouteSink, part: Part, word: number, value: number): void {
    const key = part.keyOf(numberOf(word));
    const { notes, releases } = key;
    if (notes.length === 0) {
      if (!this.rehearsing && this.#isAudible(part.track)) this.#sendTransposed(route, word, value);
      return;
    }
    // Some files end two note-ons with one note-off, which must then name a note that sounds.
    const endsAll = notes.length > 1 && !this.rehearsing && !this.#context.hasLaterNoteOff(part.track, word);
    const count = endsAll ? notes.length : 1;
    let named = count - 1;
    while (named > 0 && notes[named] === UNHEARD) named--;
    if (notes[named] !== UNHEARD) {
      sendAt(route, numberOf(releases[named]!), word, value, notes[named]!, this.#isHeldByAnother(route, part, word));
    }
    // In MIDI 2.0, and on its way to MPE, each note-on is a voice of its own.
    for (let index = 0; index < named; index++) {
      if (isMidi2(releases[index]!) && notes[index] !== UNHEARD)
        route.release(releases[index]!, releaseValue(releases[index]!), notes[index]);
    }
    key.removeOldest(count);
  }

  /** A note whose end is lost does not count: to wait for it would leave the key stuck. */
  #isHeldByAnother(route: RouteSink, part: Part, word: number): boolean {
    const parts = this.#partsByAddress.get(part.address)!;
    for (let index = 0; index < parts.length; index++) {
      const { track, keys } = parts[index]!;
      if (track === part.track || !keys.get(numberOf(word))?.isHeard || this.#context.routeOf(track) !== route)
        continue;
      if (this.#context.hasLaterNoteOff(track, word)) return true;
    }
    return false;
  }

  #isAudible(track: number): boolean {
    const { muted, soloed } = this.#mix;
    return !muted.has(track) && (soloed.size === 0 || soloed.has(track));
  }

  #partOf(track: number, address: number): Part {
    const known = this.#parts.get(track * ADDRESSES + address);
    if (known) return known;
    const part = new Part(track, address);
    this.#parts.set(track * ADDRESSES + address, part);
    if (!this.#partsByAddress.has(address)) this.#partsByAddress.set(address, []);
    this.#partsByAddress.get(address)!.push(part);
    return part;
  }

  /** The pitch that a message's note is played at, or -1 if that is out of range. */
  #transposed(route: RouteSink, word: number): number {
    const pitch = numberOf(word) + (this.#semitones === 0 || isDrums(route, addressOf(word)) ? 0 : this.#semitones);
    return pitch < 0 || pitch > 127 ? -1 : pitch;
  }

  #sendTransposed(route: RouteSink, word: number, value: number): void {
    const pitch = this.#transposed(route, word);
    if (pitch >= 0) sendAt(route, pitch, word, value, 0, false);
  }

  /** Releases its notes, and the pedals that no other track that can be heard has its foot on. */
  #release(part: Part): void {
    const route = this.#context.routeOf(part.track);
    this.#releaseNotes(part);
    for (const { foot, word } of part.pedals) {
      if (foot === Foot.down && this.#footOfOthers(part, word, true) !== Foot.down) route.release(releaseOf(word), 0);
    }
    this.#liftHalfPedals(part);
  }

  #liftHalfPedals(part: Part): void {
    const route = this.#context.routeOf(part.track);
    for (const { foot, word } of part.pedals) {
      if (foot !== Foot.off && this.#footOfOthers(part, word, true) === Foot.off) route.liftHalfPedal(restOf(word));
    }
  }

  #releaseNotes({ track, keys }: Part): void {
    const route = this.#context.routeOf(track);
    for (const { notes, releases } of keys.values()) {
      for (const [index, note] of notes.entries()) {
        if (note !== UNHEARD) route.release(releases[index]!, releaseValue(releases[index]!), note);
      }
      notes.fill(UNHEARD);
    }
  }

  #pressPedals(part: Part): void {
    const route = this.#context.routeOf(part.track);
    for (const [word, value] of this.#pedalsOf(part)) route.press(word, value);
  }

  /** A reset or another track may have moved a pedal since. What the song has in force counts, unless it may be muted. */
  #pedalsOf(part: Part): VoiceMessage[] {
    const { state } = this.#context.routeOf(part.track);
    return part.pedals.flatMap(({ foot, word, value }) => {
      if (foot === Foot.off || foot < this.#footOfOthers(part, word, true)) return [];
      const move = this.#footOfOthers(part, word, false) === Foot.off ? state.inForce(word) : ([word, value] as const);
      return move && !isRest(...move) ? [move] : [];
    });
  }
}

function sendAt(route: RouteSink, pitch: number, word: number, value: number, note: number, yields: boolean): void {
  route.send(withNumber(word, pitch), transposedValue(word, value, pitch - numberOf(word)), note, yields);
}
