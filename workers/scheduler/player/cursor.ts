import { Framer } from "../../../src/message/framer";
import { SYSEX_END, statusOf } from "../../../src/message/word";
import { beginsHold, holdOf } from "../../../src/protocol/holds";
import type { SongData } from "../../../src/protocol/scheduler-api";
import { SynthState } from "../../../src/sequence/chase/chase";
import { LongEvent } from "../../../src/sequence/event-table";
import { MetaType } from "../../../src/sequence/meta";
import { type TempoMap, tempoMapFromData } from "../../../src/sequence/tempo-map";
import type { RouteSink } from "./route";
import { Voices } from "./voices";

/** Times closer than this are the same moment: they differ by rounding alone. */
export const SAME_MS = 1e-6;
/** How far ahead to look for the rest of a SysEx or for a note's end. */
const LOOK_AHEAD_EVENTS = 65_536;
/** Half a millisecond's worth, before the code is compiled. */
const REHEARSAL_STRETCH_EVENTS = 512;
const END_OF_SYSEX = [SYSEX_END];
const CUE_TYPES: readonly number[] = [MetaType.text, MetaType.lyric, MetaType.marker];

/** A position in a song, with all that playing up to it would have left behind. */
export interface Snapshot {
  readonly positionMs: number;
  readonly cursor: Cursor;
  /** By route. */
  readonly states: readonly SynthState[];
}

/** Walks through a song's events and gives each to its track's route. It knows nothing of the clock. */
export class Cursor {
  readonly voices: Voices;
  #song: SongData;
  #tempoMap: TempoMap;
  #index = 0;
  #nextMs = 0;
  readonly #routes: readonly RouteSink[];
  readonly #onCue: (index: number) => void;
  readonly #trackRoutes = new Map<number, number>();
  /** By track. A SysEx may be split over several events, and is sent when it is whole. */
  readonly #framers = new Map<number, Framer>();

  constructor(song: SongData, routes: readonly RouteSink[], onCue: (index: number) => void) {
    this.#song = song;
    this.#tempoMap = tempoMapFromData(song.tempoMap);
    this.#goTo(0);
    this.#routes = routes;
    this.#onCue = onCue;
    this.voices = new Voices({
      routeOf: (track) => this.#routeOf(track),
      hasLaterNoteOff: (track, hold) => this.#hasLaterNoteOff(track, hold),
    });
  }

  /** Goes silently through all that comes before `positionMs`, and calls `meanwhile` after each short stretch. */
  static rehearse(song: SongData, routeCount: number, positionMs: number, meanwhile?: () => void): Snapshot {
    const states = Array.from({ length: routeCount }, () => new SynthState());
    const sinks = states.map((state): RouteSink => {
      const short = (word: number): void => state.apply(word);
      return { short, release: short, sysex: (bytes) => state.applySysex(bytes) };
    });
    const cursor = new Cursor(song, sinks, () => {});
    cursor.voices.rehearsing = true;
    while (cursor.nextMs < positionMs - SAME_MS) {
      cursor.step();
      if (cursor.#index % REHEARSAL_STRETCH_EVENTS === 0) meanwhile?.();
    }
    return { positionMs, cursor, states };
  }

  /** The position of the next event, or Infinity after the last. */
  get nextMs(): number {
    return this.#nextMs;
  }

  get nextWord(): number {
    return this.#song.table.words[this.#index]!;
  }

  moveTo({ cursor }: Snapshot): void {
    this.#song = cursor.#song;
    this.#tempoMap = cursor.#tempoMap;
    this.#goTo(cursor.#index);
    this.#trackRoutes.clear();
    for (const [track, route] of cursor.#trackRoutes) this.#trackRoutes.set(track, route);
    for (const framer of this.#framers.values()) framer.reset();
    this.voices.copyFrom(cursor.voices);
  }

  skip(): void {
    this.#goTo(this.#index + 1);
  }

  step(): void {
    const { table, routeChanges } = this.#song;
    const index = this.#index;
    this.skip();
    const word = table.words[index]!;
    const track = table.tracks[index]!;
    const status = statusOf(word);
    if (status === LongEvent.meta) {
      const route = routeChanges.get(index);
      if (route !== undefined) this.#reroute(track, route);
      else if (CUE_TYPES.includes(table.longBytes[table.longStarts[word >>> 8]! + 1]!)) this.#onCue(index);
    } else if (status === LongEvent.sysex || status === LongEvent.escape) {
      const framer = this.#framerOf(track);
      framer.push(table.longBytes.subarray(table.longStarts[word >>> 8], table.longStarts[(word >>> 8) + 1]));
      if (framer.pending && !this.#isContinued(track)) framer.push(END_OF_SYSEX);
    } else {
      this.voices.play(track, word);
    }
  }

  #goTo(index: number): void {
    const { count, ticks } = this.#song.table;
    this.#index = index;
    this.#nextMs = index < count ? this.#tempoMap.msAtTick(ticks[index]!) : Infinity;
  }

  #routeOf(track: number): RouteSink {
    return this.#routes[this.#trackRoutes.get(track) ?? this.#song.trackRoutes.get(track) ?? 0]!;
  }

  #reroute(track: number, route: number): void {
    if (this.#routes[route] !== this.#routeOf(track)) this.voices.releaseTrack(track);
    this.#trackRoutes.set(track, route);
  }

  #framerOf(track: number): Framer {
    const known = this.#framers.get(track);
    if (known) return known;
    const framer = new Framer({
      short: (word) => this.voices.play(track, word),
      sysex: (bytes, length) => {
        const whole = new Uint8Array(bytes[length - 1] === SYSEX_END ? length : length + 1).fill(SYSEX_END, -1);
        whole.set(bytes.subarray(0, length));
        this.#routeOf(track).sysex(whole);
      },
    });
    this.#framers.set(track, framer);
    return framer;
  }

  /** Whether the track's next long event carries on the bytes that the last one left unfinished. */
  #isContinued(track: number): boolean {
    const { count, words, tracks } = this.#song.table;
    for (let index = this.#index; index < Math.min(count, this.#index + LOOK_AHEAD_EVENTS); index++) {
      const status = statusOf(words[index]!);
      if (tracks[index] === track && status !== LongEvent.meta) return status === LongEvent.escape;
    }
    return false;
  }

  #hasLaterNoteOff(track: number, hold: number): boolean {
    const { count, words, tracks } = this.#song.table;
    let open = 0;
    for (let index = this.#index; index < Math.min(count, this.#index + LOOK_AHEAD_EVENTS); index++) {
      if (tracks[index] !== track || holdOf(words[index]!) !== hold) continue;
      open += beginsHold(words[index]!) ? 1 : -1;
      if (open < 0) return true;
    }
    return false;
  }
}
