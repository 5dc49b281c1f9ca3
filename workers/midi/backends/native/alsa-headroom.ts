import type { Clock } from "../../../../src/time/shared-clock.js";
import type { SystemPort } from "../backend.js";
import { readAlsaClients, readersOf } from "./alsa-graph.js";

/** Left free for realtime bytes and other senders. */
const RESERVED_CELLS = 40;
/** A reader with less than this to spare is behind. It is more than the largest piece of SysEx takes. */
const BEHIND_CELLS = 16;
/** More than a chord that was written just before the look. */
const BACKLOG_CELLS = 48;
/** A reader that has had a backlog for this long without reading has stopped, and must not hold up the others. */
const GIVE_UP_MS = 1000;

/**
 * How much more the programs behind a port can take. When a reader's buffer overflows, ALSA empties it and tells
 * the sender nothing, so looking is the only way to be sure that a burst arrives.
 */
export class AlsaHeadroom {
  readonly #port: SystemPort;
  readonly #clock: Clock;
  readonly #read: typeof readAlsaClients;
  #backlogs = new Map<string, { readonly usedCells: number; readonly since: number }>();

  constructor(port: SystemPort, clock: Clock, read = readAlsaClients) {
    this.#port = port;
    this.#clock = clock;
    this.#read = read;
  }

  freeCells(): number {
    const now = this.#clock.now();
    const earlier = this.#backlogs;
    this.#backlogs = new Map();
    let least = Infinity;
    for (const { client, cells, usedCells } of readersOf(this.#read() ?? "", this.#port)) {
      const spare = cells - usedCells - RESERVED_CELLS;
      const known = earlier.get(client);
      const since = known && usedCells >= known.usedCells ? known.since : now;
      if (usedCells >= BACKLOG_CELLS || spare < BEHIND_CELLS) this.#backlogs.set(client, { usedCells, since });
      if (spare >= BEHIND_CELLS || now - since < GIVE_UP_MS) least = Math.min(least, spare);
    }
    return least;
  }
}
