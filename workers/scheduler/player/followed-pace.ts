import type { TempoMap } from "../../../src/sequence/tempo-map.js";
import { PULSES_PER_BEAT } from "../../../src/time/clock-leader.js";
import type { Leader } from "../../../src/time/leader.js";
import { TimecodeLeader } from "../../../src/time/timecode-leader.js";
import type { Pace } from "./pace.js";

/** A player keeps time for this long after a mark was due, which rides over a hiccup on the cable. */
const COAST_MS = 60;
/** What follows a jump is still played when it is this late. Later than that, the player joins further on. */
const LATE_ENTRY_MS = 50;
const ROUNDING = 1e-6;

/**
 * A leader's pace. Under beat clock its distances are pulses, and the song's tempo map counts for nothing. Under time
 * code they are milliseconds. Every time is reckoned from the latest mark, so no error adds up.
 */
export class FollowedPace implements Pace {
  readonly #leader: Leader;
  readonly #timecode: TimecodeLeader | undefined;
  readonly #offsetMs: number;
  /** The leader's count of jumps when the player last took its place. */
  #jumps = -1;
  #hasLeft = false;

  /** `offsetMs` is the time code at which the song begins. */
  constructor(leader: Leader, offsetMs: number) {
    this.#leader = leader;
    this.#timecode = leader instanceof TimecodeLeader ? leader : undefined;
    this.#offsetMs = offsetMs;
  }

  /** Whether the player must `enter` again. */
  get hasJumped(): boolean {
    return this.#hasLeft || this.#jumps !== this.#leader.jumps;
  }

  get isMoving(): boolean {
    return this.#leader.moving && !this.hasJumped;
  }

  get knownUntil(): number {
    return this.isMoving ? this.#leader.pulses.latestDue + this.#gapMs + COAST_MS : -Infinity;
  }

  /** The distance from which to play: where the leader jumped to or, if that is long past, where it is at `time`. */
  enter(now: number, time: number): number {
    const isFresh = this.#jumps !== this.#leader.jumps;
    const from = this.#distanceOf(this.#leader.from);
    this.#jumps = this.#leader.jumps;
    this.#hasLeft = false;
    return !this.isMoving || (isFresh && !this.hasPassed(from, now)) ? from : this.distanceAt(time);
  }

  /** The player has fallen out of step by itself. */
  leave(): void {
    this.#hasLeft = true;
  }

  /** Whether it is too late to begin there. */
  hasPassed(distance: number, now: number): boolean {
    return this.isMoving && this.#gapMs > 0 && this.timeOf(distance) < Math.min(now, this.knownUntil) - LATE_ENTRY_MS;
  }

  lengthTo(tempoMap: TempoMap, positionMs: number): number {
    return this.#timecode ? positionMs : tempoMap.beatAtTick(tempoMap.tickAtMs(positionMs)) * PULSES_PER_BEAT;
  }

  positionAfter(tempoMap: TempoMap, length: number): number {
    return this.#timecode ? length : tempoMap.msAtTick(tempoMap.tickAtBeat(length / PULSES_PER_BEAT));
  }

  timeOf(distance: number): number {
    const { pulses, position } = this.#leader;
    const marks = (distance - this.#distanceOf(position)) / this.#markLength;
    const gapMs = this.#gapMs;
    // One pulse gives no tempo.
    return gapMs === 0 && marks > ROUNDING ? Infinity : pulses.latestDue + marks * gapMs;
  }

  distanceAt(time: number): number {
    const { pulses, position, from } = this.#leader;
    if (!this.isMoving) return this.#distanceOf(from);
    return this.#distanceOf(position + (time - pulses.latestDue) / (this.#gapMs || Infinity));
  }

  get #markLength(): number {
    return this.#timecode?.quarterMs ?? 1;
  }

  /** Between marks, or 0 if it is not known. Time code is taken to run at its nominal speed until it shows another. */
  get #gapMs(): number {
    const { pulses } = this.#leader;
    return this.#timecode && !pulses.usable ? this.#timecode.quarterMs : pulses.nextGapMs;
  }

  #distanceOf(marks: number): number {
    return marks * this.#markLength - this.#offsetMs;
  }
}
