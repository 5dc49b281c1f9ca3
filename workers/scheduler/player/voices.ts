import { channelOf, data1Of, data2Of, packWord, Status, statusOf } from "../../../src/message/word";
import { beginsHold, holdOf, PEDALS } from "../../../src/protocol/holds";
import type { Mix } from "../../../src/protocol/scheduler-api";
import type { RouteSink } from "./route";

const DRUM_CHANNEL = 9;
const MAX_COUNT = 255;

/** One channel of one track. */
class Part {
  readonly track: number;
  readonly channel: number;
  /** By pitch as written: notes that were played and have not ended. */
  readonly sounding = new Uint8Array(128);
  /** By pitch as written: notes that have not ended, but were never played or are already released. */
  readonly unheard = new Uint8Array(128);
  /** The last value of each of `PEDALS`. */
  readonly pedals = new Uint8Array(PEDALS.length);

  constructor(track: number, channel: number) {
    this.track = track;
    this.channel = channel;
  }
}

export interface VoicesContext {
  routeOf(track: number): RouteSink;
  /** Whether a further note-off is coming for a note of `hold` that has begun on `track`. */
  hasLaterNoteOff(track: number, hold: number): boolean;
}

/**
 * Applies mute, solo and transposition, and keeps count of each track's notes. The note-off of a note that is not
 * sounding is held back, so that it cannot cut a later note of the same pitch.
 */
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
    const route = this.#context.routeOf(track);
    const hold = holdOf(word);
    if ((word & 0xf0) === Status.polyPressure) {
      if (this.#isAudible(track)) this.#send(route, word);
    } else if (hold < 0) {
      route.short(word);
    } else if ((word & 0xf0) === Status.controlChange) {
      this.#partOf(track, channelOf(word)).pedals[PEDALS.indexOf(data1Of(word))] = data2Of(word);
      if (!beginsHold(word) || this.#isAudible(track)) route.short(word);
    } else {
      const { sounding, unheard } = this.#partOf(track, channelOf(word));
      const note = data1Of(word);
      const audible = !this.rehearsing && this.#isAudible(track);
      if (beginsHold(word)) {
        const counts = audible && this.#send(route, word) ? sounding : unheard;
        if (counts[note]! < MAX_COUNT) counts[note]!++;
      } else if (unheard[note]! > 0 && (sounding[note] === 0 || this.#context.hasLaterNoteOff(track, hold))) {
        unheard[note]!--;
      } else {
        // Some files end two note-ons with one note-off, so what is still counted as unheard has none coming.
        unheard[note] = 0;
        if (sounding[note]! > 0) sounding[note]!--;
        if (audible) this.#send(route, word);
      }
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
    for (const part of this.#parts.values()) {
      for (let note = 0; note < 128; note++) markUnheard(part, note);
    }
  }

  /** Takes over the unended notes and the pedals of a rehearsal. */
  copyFrom(rehearsal: Voices): void {
    for (const { sounding, unheard, pedals } of this.#parts.values()) {
      sounding.fill(0);
      unheard.fill(0);
      pedals.fill(0);
    }
    for (const { track, channel, unheard, pedals } of rehearsal.#parts.values()) {
      this.#partOf(track, channel).unheard.set(unheard);
      this.#partOf(track, channel).pedals.set(pedals);
    }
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
  #send(route: RouteSink, word: number): boolean {
    const note = this.#transposed(channelOf(word), data1Of(word));
    if (note < 0 || note > 127) return false;
    route.short(packWord(statusOf(word), note, data2Of(word)));
    return true;
  }

  #transposed(channel: number, note: number): number {
    return channel === DRUM_CHANNEL ? note : note + this.#semitones;
  }

  #releaseNotes(part: Part): void {
    const route = this.#context.routeOf(part.track);
    for (let note = 0; note < 128; note++) {
      for (let count = part.sounding[note]!; count > 0; count--) {
        route.release(packWord(Status.noteOff | part.channel, this.#transposed(part.channel, note), 0));
      }
      markUnheard(part, note);
    }
  }

  #movePedals({ track, channel, pedals }: Part, down: boolean): void {
    const route = this.#context.routeOf(track);
    for (const [index, controller] of PEDALS.entries()) {
      const word = packWord(Status.controlChange | channel, controller, pedals[index]);
      if (!beginsHold(word)) continue;
      if (down) route.short(word);
      else route.release(packWord(statusOf(word), controller, 0));
    }
  }
}

function markUnheard({ sounding, unheard }: Part, note: number): void {
  unheard[note] = Math.min(MAX_COUNT, unheard[note]! + sounding[note]!);
  sounding[note] = 0;
}
