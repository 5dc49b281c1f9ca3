import type { LoopData, SongData } from "../../../src/protocol/scheduler-api.js";
import { type TempoMap, tempoMapFromData } from "../../../src/sequence/tempo-map.js";
import { SAME_MS } from "./cursor.js";
import type { Pace } from "./pace.js";

/** What comes at the boundary: the end, the loop's start, or the queued song. */
export type Turn = "end" | "loop" | "next song";

/** A leader that stops a little short of where the player had got to has not rewound. */
const OVERRUN_MS = 250;

/**
 * A player's way through time: which position falls when, and where the music next stops running straight on.
 * Every distance comes from one origin and a whole number of loop passes, so no error adds up.
 */
export class Playhead {
  song: SongData;
  tempoMap: TempoMap;
  /** The pass through the loop that is playing, from 1. */
  pass = 1;
  boundaryMs = 0;
  turn: Turn = "end";
  readonly #pace: Pace;
  #loop: LoopData | undefined;
  #loopLength = 0;
  #queued: { readonly song: SongData; readonly boundary: "bar" | "loopEnd" } | undefined;
  /** The distance at which position 0 of pass 1 lies. */
  #origin = 0;
  /** The position at which the song took over or the loop was set. */
  #originSetAtMs = 0;

  constructor(song: SongData, pace: Pace) {
    this.song = song;
    this.tempoMap = tempoMapFromData(song.tempoMap);
    this.#pace = pace;
    this.#countFrom(0, 0, song.loop);
  }

  distanceOf(positionMs: number): number {
    return this.#passOrigin + this.#lengthTo(positionMs);
  }

  timeOf(positionMs: number): number {
    return this.#pace.timeOf(this.distanceOf(positionMs));
  }

  positionAt(time: number): number {
    return this.#positionOf(this.#pace.distanceAt(time));
  }

  /** How fast the position moves then. */
  rateAt(time: number): number {
    return this.#pace.speed ?? this.positionAt(time + 1) - this.positionAt(time);
  }

  /**
   * Goes to the pass that playing up to `distance` would be in, and returns the position there. If that is before
   * the song took over or the loop was set, they count as having been there from the start.
   */
  locate(distance: number): number {
    const setAt = this.#origin + this.#lengthTo(this.#originSetAtMs);
    if (distance <= 0 || distance < setAt - this.#lengthTo(OVERRUN_MS)) this.#countFrom(0, 0, this.#loop);
    const loop = this.#loop;
    if (loop && this.#originSetAtMs < loop.toMs + SAME_MS) {
      const passes = Math.floor((distance - this.#origin - this.#lengthTo(loop.fromMs) + SAME_MS) / this.#loopLength);
      this.pass = Math.max(1, Math.min(loop.times, passes + 1));
    }
    const positionMs = this.#positionOf(distance);
    this.plan(positionMs);
    return positionMs;
  }

  /** Passes are counted afresh from `positionMs`, which keeps its time. */
  setLoop(loop: LoopData | undefined, positionMs: number): void {
    this.#countFrom(this.#passOrigin, positionMs, loop);
  }

  queue(song: SongData, boundary: "bar" | "loopEnd"): void {
    this.#queued = { song, boundary };
  }

  /** Finds the next boundary. Call after a jump, and after changing the loop or the queue. */
  plan(positionMs: number): void {
    const loop = this.#loop && positionMs < this.#loop.toMs + SAME_MS ? this.#loop : undefined;
    const repeats = loop !== undefined && this.pass < loop.times;
    this.turn = this.#queued ? "next song" : repeats ? "loop" : "end";
    if (this.#queued?.boundary === "bar") {
      const map = this.tempoMap;
      const barMs = map.msAtTick(map.nextBarTick(map.tickAtMs(positionMs + 2 * SAME_MS)));
      this.boundaryMs = repeats ? Math.min(barMs, loop.toMs) : barMs;
    } else {
      // A loop or a bar may have led past the end.
      this.boundaryMs = loop && (repeats || this.#queued) ? loop.toMs : Math.max(positionMs, this.song.durationMs);
    }
  }

  /** Goes round the loop or over to the queued song. Returns the new position. */
  cross(): number {
    let positionMs = 0;
    if (this.#queued) {
      const origin = this.distanceOf(this.boundaryMs);
      this.song = this.#queued.song;
      this.tempoMap = tempoMapFromData(this.song.tempoMap);
      this.#countFrom(origin, 0, this.song.loop);
      this.#queued = undefined;
    } else {
      this.pass++;
      positionMs = this.#loop!.fromMs;
    }
    this.plan(positionMs);
    return positionMs;
  }

  get #passOrigin(): number {
    return this.#origin + (this.pass - 1) * this.#loopLength;
  }

  #countFrom(origin: number, positionMs: number, loop: LoopData | undefined): void {
    this.#origin = origin;
    this.#originSetAtMs = positionMs;
    this.#loop = loop;
    this.#loopLength = loop ? this.#lengthTo(loop.toMs) - this.#lengthTo(loop.fromMs) : 0;
    this.pass = 1;
  }

  #lengthTo(positionMs: number): number {
    return this.#pace.lengthTo(this.tempoMap, positionMs);
  }

  #positionOf(distance: number): number {
    return this.#pace.positionAfter(this.tempoMap, Math.max(0, distance - this.#passOrigin));
  }
}
