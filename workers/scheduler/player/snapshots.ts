import type { LoopData, SongData } from "../../../src/protocol/scheduler-api";
import { SynthState } from "../../../src/sequence/chase/chase";
import { Cursor, type Place, SAME_MS } from "./cursor";
import type { RouteSink } from "./route";

/** Slow work, which yields after each short step. */
export type Steps<Result = void> = Generator<void, Result>;

/** A quarter of a millisecond's worth, before the code is compiled. */
const STEP_EVENTS = 256;
const MIN_CHECKPOINT_EVENTS = 8192;
const MAX_CHECKPOINTS = 128;

/** A position in a song, with all that playing up to it would have left behind. */
export interface Snapshot {
  readonly positionMs: number;
  readonly place: Place;
  /** By route. */
  readonly states: readonly SynthState[];
}

interface Known {
  /** Where the song starts and loops. They are found ahead, so that a seam has little to do. */
  seams: readonly Snapshot[];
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

  *findSeams(song: SongData, loop: LoopData | undefined): Steps<Snapshot[]> {
    const seams = [yield* this.find(song, 0)];
    if (loop && loop.fromMs > 0) seams.push(yield* this.find(song, loop.fromMs));
    return seams;
  }

  keepSeams(song: SongData, seams: readonly Snapshot[]): void {
    this.#knownOf(song).seams = seams;
  }

  /** It must be one of those that were kept last. */
  seam(song: SongData, positionMs: number): Snapshot {
    return this.#knownOf(song).seams.find((seam) => seam.positionMs === positionMs)!;
  }

  *find(song: SongData, positionMs: number): Steps<Snapshot> {
    const { seams, checkpoints } = this.#knownOf(song);
    const seam = seams.find((candidate) => candidate.positionMs === positionMs);
    if (seam) return seam;
    const start = checkpoints.findLast((checkpoint) => checkpoint.positionMs < positionMs - SAME_MS);
    const states = start?.states.map((state) => state.clone()) ?? Array.from({ length: this.#routeCount }, newState);
    const cursor = new Cursor(song, states.map(sinkInto), () => {});
    cursor.voices.rehearsing = true;
    if (start) cursor.restore(start.place);

    const spacing = Math.max(MIN_CHECKPOINT_EVENTS, song.table.count / MAX_CHECKPOINTS);
    while (cursor.nextMs < positionMs - SAME_MS) {
      const lastMs = walk(cursor, positionMs - SAME_MS);
      if (cursor.index >= (checkpoints.at(-1)?.place.index ?? 0) + spacing && !cursor.isWithinSysex) {
        checkpoints.push({ positionMs: lastMs, place: cursor.save(), states: states.map((state) => state.clone()) });
      }
      if (cursor.nextMs < positionMs - SAME_MS) yield;
    }
    return { positionMs, place: cursor.save(), states };
  }

  #knownOf(song: SongData): Known {
    return this.#known.get(song) ?? this.#known.set(song, { seams: [], checkpoints: [] }).get(song)!;
  }
}

/** Takes one step's worth of the events before `endMs`. Returns the position of the last. */
function walk(cursor: Cursor, endMs: number): number {
  let lastMs = 0;
  for (let cost = 0; cost < STEP_EVENTS && cursor.nextMs < endMs; cost += cursor.step()) lastMs = cursor.nextMs;
  return lastMs;
}

function sinkInto(state: SynthState): RouteSink {
  const short = (word: number): void => state.apply(word);
  return { short, release: short, sysex: (bytes) => state.applySysex(bytes) };
}

function newState(): SynthState {
  return new SynthState();
}
