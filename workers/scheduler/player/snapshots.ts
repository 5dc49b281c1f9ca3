import type { LoopData, SongData } from "../../../src/protocol/scheduler-api";
import { Cursor, type Snapshot } from "./cursor";

/**
 * Finds the state at a position. Where a song starts and loops is found ahead, so that a seam has little to do.
 * Finding one takes a walk through the song, during which `meanwhile` is called often.
 */
export class Snapshots {
  readonly #routeCount: number;
  readonly #prepared = new WeakMap<SongData, readonly Snapshot[]>();
  #latest: { readonly song: SongData; readonly snapshot: Snapshot } | undefined;

  constructor(routeCount: number) {
    this.#routeCount = routeCount;
  }

  prepare(song: SongData, loop: LoopData | undefined, meanwhile?: () => void): void {
    const positions = [...new Set([0, loop?.fromMs ?? 0])];
    this.#prepared.set(
      song,
      positions.map((positionMs) => this.at(song, positionMs, meanwhile)),
    );
  }

  at(song: SongData, positionMs: number, meanwhile?: () => void): Snapshot {
    const prepared = this.#prepared.get(song)?.find((snapshot) => snapshot.positionMs === positionMs);
    if (prepared) return prepared;
    if (this.#latest?.song !== song || this.#latest.snapshot.positionMs !== positionMs) {
      this.#latest = { song, snapshot: Cursor.rehearse(song, this.#routeCount, positionMs, meanwhile) };
    }
    return this.#latest.snapshot;
  }
}
