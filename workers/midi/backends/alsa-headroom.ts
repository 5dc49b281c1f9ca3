import type { Clock } from "../../../src/time/shared-clock";
import { readAlsaClients, readersOf } from "./alsa-graph";
import type { SystemPort } from "./backend";

/** Left free for realtime bytes and other senders. */
const RESERVED_CELLS = 40;
/** A reader with less than this to spare is behind. It is more than the largest piece of SysEx takes. */
const BEHIND_CELLS = 16;
/** A reader that stays behind for this long has stopped, and must not hold up the others. */
const GIVE_UP_MS = 1000;

/**
 * How much more the programs behind a port can take. When a reader's buffer overflows, ALSA empties it and tells
 * the sender nothing, so looking is the only way to be sure that a burst arrives.
 */
export class AlsaHeadroom {
  readonly #port: SystemPort;
  readonly #clock: Clock;
  readonly #read: typeof readAlsaClients;
  #behindSince = new Map<string, number>();

  constructor(port: SystemPort, clock: Clock, read = readAlsaClients) {
    this.#port = port;
    this.#clock = clock;
    this.#read = read;
  }

  freeCells(): number {
    const now = this.#clock.now();
    const earlier = this.#behindSince;
    this.#behindSince = new Map();
    let least = Infinity;
    for (const { client, freeCells } of readersOf(this.#read() ?? "", this.#port)) {
      const spare = freeCells - RESERVED_CELLS;
      if (spare < BEHIND_CELLS) this.#behindSince.set(client, earlier.get(client) ?? now);
      if (now - (this.#behindSince.get(client) ?? now) < GIVE_UP_MS) least = Math.min(least, spare);
    }
    return least;
  }
}
