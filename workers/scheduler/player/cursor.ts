import { closedSysex, Framer } from "../../../src/message/framer.js";
import { addressOf, isMidi2, shortOf } from "../../../src/message/ump/either.js";
import { forEachPacket, groupOf, isFlexText, wordCountOf, wordFromPacket } from "../../../src/message/ump/packet.js";
import { SYSEX_END, statusOf } from "../../../src/message/word.js";
import { beginsHold, holdOf } from "../../../src/protocol/holds.js";
import type { SongData } from "../../../src/protocol/scheduler-api.js";
import { groupAt, LongEvent, packetStartOf } from "../../../src/sequence/event-table.js";
import { MetaType } from "../../../src/sequence/meta.js";
import { type TempoMap, tempoMapFromData } from "../../../src/sequence/tempo-map.js";
import type { RouteSink } from "./route.js";
import { type SavedVoices, Voices } from "./voices.js";

/** Times closer than this are the same moment: they differ by rounding alone. */
export const SAME_MS = 1e-6;
/** How far ahead to look for the rest of a SysEx or for a note's end. */
const LOOK_AHEAD_EVENTS = 65_536;
/** A long SysEx is read in steps. */
const STEP_BYTES = 4096;
const STEP_PACKETS = 64;
const BYTES_LIKE_ONE_EVENT = 16;
const END_OF_SYSEX = [SYSEX_END];
const CUE_TYPES: readonly number[] = [MetaType.text, MetaType.lyric, MetaType.marker];

/** All that a cursor needs to go on from where it was. */
export interface Place {
  readonly song: SongData;
  readonly tempoMap: TempoMap;
  readonly index: number;
  readonly trackRoutes: ReadonlyMap<number, number>;
  readonly voices: SavedVoices;
}

/** Walks through a song's events and gives each to its track's route. It knows nothing of the clock. */
export class Cursor {
  readonly voices: Voices;
  #song: SongData;
  #tempoMap: TempoMap;
  #index = 0;
  #nextMs = 0;
  /** How much of the next event is read already. */
  #bytesRead = 0;
  /** That of the SysEx that is being read. */
  #group = 0;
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
      routes,
      routeOf: (track) => this.#routeOf(track),
      hasLaterNoteOff: (track, word) => this.#hasLaterNoteOff(track, word),
    });
  }

  /** Of the next event. */
  get index(): number {
    return this.#index;
  }

  get isWithinSysex(): boolean {
    return this.#bytesRead > 0 || [...this.#framers.values()].some(({ pending }) => pending);
  }

  /** The position of the next event, or Infinity after the last. */
  get nextMs(): number {
    return this.#nextMs;
  }

  get nextGroup(): number {
    return groupAt(this.#song.table, this.#index);
  }

  /** As much of the next event as MIDI 1.0 can say. */
  get nextWord(): number {
    return this.#song.table.words[this.#index]!;
  }

  save(): Place {
    const trackRoutes = new Map(this.#trackRoutes);
    return { song: this.#song, tempoMap: this.#tempoMap, index: this.#index, trackRoutes, voices: this.voices.save() };
  }

  restore(place: Place): void {
    this.#song = place.song;
    this.#tempoMap = place.tempoMap;
    this.#goTo(place.index);
    this.#trackRoutes.clear();
    for (const [track, route] of place.trackRoutes) this.#trackRoutes.set(track, route);
    for (const framer of this.#framers.values()) framer.reset();
    this.voices.restore(place.voices);
  }

  skip(): void {
    this.#goTo(this.#index + 1);
  }

  /** Plays the next event, or reads a piece of it. Returns what that cost, counted in short events. */
  step(): number {
    const { table, routeChanges } = this.#song;
    const index = this.#index;
    const word = table.words[index]!;
    const track = table.tracks[index]!;
    const status = statusOf(word);
    const start = packetStartOf(table, index);
    // A packet that is a tempo, a signature or text is for the player, like the meta event that it stands for.
    if (start >= 0 && status !== LongEvent.meta && status !== LongEvent.sysex) return this.#readPackets(track, start);
    if (status === LongEvent.sysex || status === LongEvent.escape) return this.#readBytes(track, word >>> 8);
    this.skip();
    if (status === LongEvent.meta) {
      const route = routeChanges.get(index);
      if (route !== undefined) this.#reroute(track, route);
      else if (CUE_TYPES.includes(table.longBytes[table.longStarts[word >>> 8]! + 1]!)) this.#onCue(index);
    } else {
      this.voices.play(track, word);
    }
    return 1;
  }

  #readBytes(track: number, longIndex: number): number {
    const { longBytes, longStarts } = this.#song.table;
    const start = longStarts[longIndex]! + this.#bytesRead;
    const end = Math.min(start + STEP_BYTES, longStarts[longIndex + 1]!);
    const isLast = end === longStarts[longIndex + 1];
    const framer = this.#framerOf(track);
    this.#group = this.nextGroup;
    if (isLast) this.skip();
    else this.#bytesRead += STEP_BYTES;
    framer.push(longBytes.subarray(start, end));
    if (isLast && framer.pending && !this.#isContinued(track)) framer.push(END_OF_SYSEX);
    return 1 + (end - start) / BYTES_LIKE_ONE_EVENT;
  }

  #readPackets(track: number, first: number): number {
    const { packets, packetStarts } = this.#song.table;
    const head = packets[first]!;
    if (isMidi2(head) || wordFromPacket(head) !== 0) {
      this.skip();
      if (isMidi2(head)) this.voices.play(track, head, packets[first + 1]);
      else this.voices.play(track, groupOf(head) === 0 ? wordFromPacket(head) : head);
      return 1;
    }
    if (isFlexText(head)) {
      this.skip();
      return 1;
    }
    const start = first + this.#bytesRead / 4;
    const eventEnd = packetStarts[this.#index + 1]!;
    const end = Math.min(start + STEP_PACKETS * wordCountOf(head), eventEnd);
    if (end === eventEnd) this.skip();
    else this.#bytesRead += (end - start) * 4;
    forEachPacket(packets, this.#routeOf(track), start, end);
    return (end - start) / wordCountOf(head);
  }

  #goTo(index: number): void {
    const { count, ticks } = this.#song.table;
    this.#index = index;
    this.#bytesRead = 0;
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
      sysex: (bytes, length) => this.#routeOf(track).sysex(closedSysex(bytes, length), this.#group),
      sharesLongSysex: true,
    });
    this.#framers.set(track, framer);
    return framer;
  }

  /** Whether the track's next long event carries on the bytes that the last one left unfinished. */
  #isContinued(track: number): boolean {
    const { count, words, tracks } = this.#song.table;
    for (let index = this.#index; index < Math.min(count, this.#index + LOOK_AHEAD_EVENTS); index++) {
      const status = statusOf(words[index]!);
      if (tracks[index] !== track || status === LongEvent.meta) continue;
      return status === LongEvent.escape && packetStartOf(this.#song.table, index) < 0;
    }
    return false;
  }

  #hasLaterNoteOff(track: number, word: number): boolean {
    const { table } = this.#song;
    const { count, words, tracks } = table;
    const hold = holdOf(shortOf(word, 0));
    const group = addressOf(word) >> 4;
    let open = 0;
    for (let index = this.#index; index < Math.min(count, this.#index + LOOK_AHEAD_EVENTS); index++) {
      if (tracks[index] !== track || holdOf(words[index]!) !== hold || groupAt(table, index) !== group) continue;
      open += beginsHold(words[index]!) ? 1 : -1;
      if (open < 0) return true;
    }
    return false;
  }
}
