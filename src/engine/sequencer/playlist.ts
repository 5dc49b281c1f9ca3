import type { LoopData } from "../../protocol/scheduler-api.js";
import { cuesOf, type Sequence } from "../../sequence/sequence.js";
import type { BeatScale } from "./timeline-clock.js";

/** Sequences that have played are remembered for this many more, since the timeline may still name them. */
const KEPT_BEHIND = 2;

/** The sequences that one player has played, is playing or has queued, by the id that the scheduler knows. */
export class Playlist {
  /** The one whose events the player is hearing of. */
  currentId = 0;
  readonly #sequences = new Map<number, Sequence>();
  readonly #waiting = new Map<number, (tookOver: boolean) => void>();
  readonly #loops = new Map<number, LoopData | undefined>();
  readonly #played = [0];
  #lastId = 0;

  constructor(first: Sequence) {
    this.#sequences.set(0, first);
  }

  get nextId(): number {
    return this.#lastId + 1;
  }

  sequence(id = this.currentId): Sequence {
    return this.#sequences.get(id) ?? this.#sequences.get(this.currentId)!;
  }

  loopsForever(id: number): boolean {
    return this.loopOf(id)?.times === Infinity;
  }

  loopOf(id: number): LoopData | undefined {
    return this.#loops.get(id);
  }

  setLoop(id: number, loop: LoopData | undefined): void {
    this.#loops.set(id, loop);
  }

  /** Gives it `nextId`. Resolves with whether it ever took over. */
  add(sequence: Sequence): Promise<boolean> {
    this.#sequences.set(++this.#lastId, sequence);
    return new Promise((resolve) => this.#waiting.set(this.#lastId, resolve));
  }

  /** Those queued before `id` were replaced by it. */
  tookOver(id: number): void {
    this.currentId = id;
    this.#settle((waiting) => waiting <= id);
    this.#played.push(id);
    if (this.#played.length > KEPT_BEHIND + 1) this.#forget(this.#played.shift()!);
  }

  end(): void {
    this.#settle(() => true);
  }

  /** What the text event at `index` of the current sequence is to a listener. */
  cueAt(index: number): "marker" | "lyric" | undefined {
    const { markers, lyrics } = cuesOf(this.sequence());
    return holds(markers, index) ? "marker" : holds(lyrics, index) ? "lyric" : undefined;
  }

  scale(id: number): BeatScale {
    const map = this.sequence(id).tempoMap;
    return {
      beatAt: (ms) => map.beatAtTick(map.tickAtMs(ms)),
      positionAt: (beat) => map.msAtTick(map.tickAtBeat(beat)),
      bpmAt: (ms) => map.bpmAtTick(map.tickAtMs(ms)),
    };
  }

  #forget(id: number): void {
    this.#sequences.delete(id);
    this.#loops.delete(id);
  }

  #settle(matches: (id: number) => boolean): void {
    for (const [id, resolve] of this.#waiting) {
      if (!matches(id)) continue;
      this.#waiting.delete(id);
      if (id !== this.currentId) this.#forget(id);
      resolve(id === this.currentId);
    }
  }
}

function holds(ascending: Uint32Array, value: number): boolean {
  let low = 0;
  for (let high = ascending.length; low < high; ) {
    const middle = (low + high) >>> 1;
    if (ascending[middle]! < value) low = middle + 1;
    else high = middle;
  }
  return ascending[low] === value;
}
