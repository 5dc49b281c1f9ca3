import type { TempoMap } from "../../../src/sequence/tempo-map.js";

/** What moves a player on: the engine's clock, or another machine. Each measures distance in a unit of its own. */
export interface Pace {
  /** What falls after this time is not certain enough to be played. */
  readonly knownUntil: number;
  /** Milliseconds of the song to one of the clock, if that is steady. */
  readonly speed?: number;
  /** The distance from the start of a song to a position in it, and back. */
  lengthTo(tempoMap: TempoMap, positionMs: number): number;
  positionAfter(tempoMap: TempoMap, length: number): number;
  timeOf(distance: number): number;
  distanceAt(time: number): number;
}

/** A player's own pace. Its distances are the song's milliseconds. */
export class OwnPace implements Pace {
  readonly knownUntil = Infinity;
  speed: number;
  anchorTime = 0;
  #anchorDistance = 0;

  constructor(speed: number) {
    this.speed = speed;
  }

  /** From now on `distance` falls at `time`. */
  anchor(time: number, distance: number): void {
    this.anchorTime = time;
    this.#anchorDistance = distance;
  }

  lengthTo(_tempoMap: TempoMap, positionMs: number): number {
    return positionMs;
  }

  positionAfter(_tempoMap: TempoMap, length: number): number {
    return length;
  }

  timeOf(distance: number): number {
    return this.anchorTime + (distance - this.#anchorDistance) / this.speed;
  }

  distanceAt(time: number): number {
    return this.#anchorDistance + Math.max(0, time - this.anchorTime) * this.speed;
  }
}
