import type { LoopData, SongData } from "../../../src/protocol/scheduler-api";
import { Cursor, type Landing } from "./cursor";

/** Finds the state at a position. Where a song starts and loops is found ahead, so that a seam has little to do. */
export class Landings {
  readonly #routeCount: number;
  readonly #prepared = new WeakMap<SongData, readonly Landing[]>();

  constructor(routeCount: number) {
    this.#routeCount = routeCount;
  }

  prepare(song: SongData, loop: LoopData | undefined): void {
    const positions = [...new Set([0, loop?.fromMs ?? 0])];
    this.#prepared.set(
      song,
      positions.map((positionMs) => this.at(song, positionMs)),
    );
  }

  at(song: SongData, positionMs: number): Landing {
    const prepared = this.#prepared.get(song)?.find((landing) => landing.positionMs === positionMs);
    return prepared ?? Cursor.rehearse(song, this.#routeCount, positionMs);
  }
}
