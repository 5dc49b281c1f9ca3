import type { LoopData } from "../../protocol/scheduler-api.js";
import { positionIn, type Segment, type Timeline } from "../../protocol/timeline.js";
import { EARLY_MS } from "../../sequence/take/placing.js";

/** The player that a take is recorded against. */
export interface Backing {
  readonly timeline: Timeline;
  loopOf(songId: number): LoopData | undefined;
}

/** Where a moment falls in a take. The fields are as in `TakeEvent`. */
export interface TakePlace {
  readonly ms: number;
  readonly travelledMs: number;
  readonly beginMs: number | undefined;
  /** The loop that the player is in, or stopped in. */
  readonly loop: LoopData | undefined;
  /** When the player is due at the end of that loop. */
  readonly seamTime: number;
  readonly isMoving: boolean;
}

/** Positions this close are the same. */
const ROUNDING_MS = 1e-3;

/** Turns the engine's times into a take's positions: those of its backing, or else the time since it began. */
export class TakeClock {
  readonly startTime: number;
  readonly #backing: Backing | undefined;
  #last:
    | { readonly segment: Segment; readonly time: number; readonly ms: number; readonly travelledMs: number }
    | undefined;

  constructor(startTime: number, backing: Backing | undefined) {
    this.startTime = startTime;
    this.#backing = backing;
  }

  /** Ask in the order of time, and soon: a timeline keeps only its latest jumps. */
  placeOf(time: number): TakePlace {
    const found = this.#segmentAt(time);
    // While the player stands still or after its end, the take runs on rather than piling up on one spot.
    const segment = { ...found, rate: found.rate || 1 };
    const ms = positionIn(segment, time);
    const beginTime = Math.max(this.startTime, segment.time);
    const last = this.#last ?? { segment, time, ms, travelledMs: ms };
    const hasJumped = Math.abs(positionIn(last.segment, segment.time) - segment.position) > ROUNDING_MS;
    const travelledMs = last.travelledMs + (hasJumped ? (time - last.time) * last.segment.rate : ms - last.ms);
    this.#last = { segment, time, ms, travelledMs };

    const loop = this.#backing?.loopOf(segment.songId);
    const isInLoop = loop && loop.times > 1 && (found.rate > 0 ? ms : found.position) <= loop.toMs + ROUNDING_MS;
    return {
      ms,
      travelledMs,
      beginMs: time < beginTime ? positionIn(segment, beginTime) : undefined,
      loop: isInLoop ? loop : undefined,
      seamTime: isInLoop ? time + (loop.toMs - ms) / segment.rate : Infinity,
      isMoving: found.rate > 0,
    };
  }

  /** Whether, by `endTime`, the player went on past the loop's end and not round again. */
  leftLoop({ loop, seamTime }: Pick<TakePlace, "loop" | "seamTime">, endTime: number): boolean {
    const time = seamTime + 1;
    const segment = this.#backing?.timeline.at(time);
    if (!loop || !segment || time > endTime || segment.time > time) return false;
    return segment.rate > 0 && positionIn(segment, time) > loop.toMs;
  }

  #segmentAt(time: number): Segment {
    const timeline = this.#backing?.timeline;
    if (!timeline) return { time: this.startTime, position: 0, rate: 1, songId: 0 };
    const segment = timeline.at(Math.max(time, this.startTime));
    const next = segment.rate > 0 ? segment : timeline.at(time + EARLY_MS);
    if (next.rate > 0) return next;
    return time < this.startTime ? { ...segment, time: this.startTime } : segment;
  }
}
