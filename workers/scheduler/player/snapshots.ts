import { isReset } from "../../../src/message/reset.js";
import { addressOf } from "../../../src/message/ump/either.js";
import { GROUPS } from "../../../src/message/ump/packet.js";
import { channelOf, isNoteOn } from "../../../src/message/word.js";
import type { LoopData, SongData } from "../../../src/protocol/scheduler-api.js";
import { chasePort } from "../../../src/sequence/packet-chase/chase-port.js";
import { PortState } from "../../../src/sequence/packet-chase/port-state.js";
import { Cursor, type Place, SAME_MS } from "./cursor.js";
import { restOf } from "./hands.js";
import type { RouteSink } from "./route.js";

/** Slow work, which yields after each short step. */
export type Steps<Result = void> = Generator<void, Result>;

/** A quarter of a millisecond's worth, before the code is compiled. */
const STEP_EVENTS = 256;
const MIN_CHECKPOINT_EVENTS = 8192;
const MAX_CHECKPOINTS = 128;
/** How far to look for what a song sets at a seam, and for how it sets its channels up. */
const SEAM_EVENTS = 1024;
const SET_UP_EVENTS = 32_768;

/** A position in a song, with all that playing up to it would have left behind. */
export interface Snapshot {
  readonly positionMs: number;
  readonly place: Place;
  /** By route. */
  readonly states: readonly PortState[];
}

/** Where a song starts or loops. It is found ahead, so that there is little to do when the time comes. */
export interface Seam extends Snapshot {
  /** Just after what the song sets at that very moment, which a chase need not take back. */
  readonly ahead: Snapshot;
}

interface Known {
  /** By route: what the song goes on with from the one before it. */
  readonly inherited: readonly PortState[];
  seams: readonly Seam[];
  /** Taken at even steps through the song, as far as any walk has gone. `positionMs` is that of their last event. */
  readonly checkpoints: Snapshot[];
}

/** Finds the state at a position, by walking silently through the song from the nearest checkpoint. */
export class Snapshots {
  readonly #routeCount: number;
  readonly #known = new WeakMap<SongData, Known>();

  constructor(routeCount: number) {
    this.#routeCount = routeCount;
  }

  /**
   * A pattern may count on the instruments and the mix of the one before it, but no song on a fade or a bend. So on
   * the channels for which `song` chooses no program, it begins as `earlier` did.
   */
  *inherit(song: SongData, earlier: SongData): Steps {
    const { states } = yield* setUpAfter(yield* this.find(earlier, 0), Infinity, SET_UP_EVENTS);
    const inherited = states.map((state) => partOf(state, song.programmedChannels));
    this.#known.set(song, { inherited, seams: [], checkpoints: [] });
  }

  *findSeams(song: SongData, loop: LoopData | undefined): Steps<Seam[]> {
    const seams: Seam[] = [];
    for (const positionMs of new Set([0, loop?.fromMs ?? 0])) {
      const snapshot = yield* this.find(song, positionMs);
      seams.push({ ...snapshot, ahead: yield* setUpAfter(snapshot, positionMs + SAME_MS, SEAM_EVENTS) });
    }
    return seams;
  }

  keepSeams(song: SongData, seams: readonly Seam[]): void {
    this.#knownOf(song).seams = seams;
  }

  /** It must be one of those that were kept last. */
  seam(song: SongData, positionMs: number): Seam {
    return this.#knownOf(song).seams.find((seam) => seam.positionMs === positionMs)!;
  }

  *find(song: SongData, positionMs: number): Steps<Snapshot> {
    const { inherited, seams, checkpoints } = this.#knownOf(song);
    const seam = seams.find((candidate) => candidate.positionMs === positionMs);
    if (seam) return seam;
    const start = checkpoints.findLast((checkpoint) => checkpoint.positionMs < positionMs - SAME_MS);
    const walk = new Walk(song, start?.states ?? inherited, start?.place);
    const { cursor, states } = walk;

    const spacing = Math.max(MIN_CHECKPOINT_EVENTS, song.table.count / MAX_CHECKPOINTS);
    while (cursor.nextMs < positionMs - SAME_MS) {
      const lastMs = walk.step(positionMs - SAME_MS);
      if (cursor.index >= (checkpoints.at(-1)?.place.index ?? 0) + spacing && !cursor.isWithinSysex) {
        checkpoints.push({ positionMs: lastMs, place: cursor.save(), states: states.map((state) => state.clone()) });
      }
      if (cursor.nextMs < positionMs - SAME_MS) yield;
    }
    return { positionMs, place: cursor.save(), states };
  }

  #knownOf(song: SongData): Known {
    if (!this.#known.has(song)) {
      const inherited = Array.from({ length: this.#routeCount }, () => new PortState());
      this.#known.set(song, { inherited, seams: [], checkpoints: [] });
    }
    return this.#known.get(song)!;
  }
}

/** A silent walk through a song. */
class Walk {
  readonly cursor: Cursor;
  readonly states: readonly PortState[];
  /** If set, a channel takes nothing after its first note, and no SysEx counts after any. */
  onlySetUp = false;
  /** By group: a bit for each channel that is passed over. */
  readonly #closed = new Uint16Array(GROUPS);

  constructor(song: SongData, states: readonly PortState[], place: Place | undefined) {
    this.states = states.map((state) => state.clone());
    const sinks = this.states.map((state) => this.#sinkInto(state));
    this.cursor = new Cursor(song, sinks, () => {});
    this.cursor.voices.rehearsing = true;
    if (place) this.cursor.restore(place);
  }

  /** Takes one step's worth of the events before `endMs`. Returns the position of the last. */
  step(endMs: number): number {
    const { cursor } = this;
    let lastMs = 0;
    for (let cost = 0; cost < STEP_EVENTS && cursor.nextMs < endMs; cost += cursor.step()) {
      lastMs = cursor.nextMs;
      if (this.onlySetUp && isNoteOn(cursor.nextWord))
        this.#closed[cursor.nextGroup]! |= 1 << channelOf(cursor.nextWord);
    }
    return lastMs;
  }

  #sinkInto(state: PortState): RouteSink {
    return {
      state,
      send: (word, value) => {
        if (!isAmong(this.#closed, word)) state.apply(word, value);
      },
      sysex: (bytes, group) => {
        if (this.#closed[group] === 0) state.applySysex(bytes, group);
      },
      packet: () => {},
      transpose: () => {},
      release: () => {},
      press: () => {},
      liftHalfPedal: () => {},
    };
  }
}

/** What the channels have been given by their first notes, looking no further than `endMs` or about `events`. */
function* setUpAfter({ positionMs, place, states }: Snapshot, endMs: number, events: number): Steps<Snapshot> {
  const walk = new Walk(place.song, states, place);
  walk.onlySetUp = true;
  for (let walked = STEP_EVENTS; ; walked += STEP_EVENTS) {
    walk.step(endMs);
    if (walk.cursor.nextMs >= endMs || walked >= events) break;
    yield;
  }
  return { positionMs, place: walk.cursor.save(), states: walk.states };
}

/** A state without the channels whose bits are set, and with the hands at rest. A SysEx may concern any channel. */
function partOf(state: PortState, leftOut: Uint16Array): PortState {
  const part = new PortState();
  const take = (word: number, value = 0): void => {
    if (!isAmong(leftOut, word) && restOf(word) === 0) part.apply(word, value);
  };
  chasePort(
    new PortState(),
    state,
    { inTime: true },
    {
      short: take,
      sysex: (bytes, group) => {
        if (leftOut[group] === 0 || isReset(bytes)) part.applySysex(bytes, group);
      },
      packet: take,
    },
  );
  return part;
}

/** `channels` has a bit for each channel, by group. */
function isAmong(channels: Uint16Array, word: number): boolean {
  return (channels[addressOf(word) >> 4]! & (1 << (addressOf(word) & 15))) !== 0;
}
