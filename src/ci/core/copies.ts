import type { Timers } from "./timers.js";

/** How much later than a message its copy may come. */
const WINDOW_MS = 500;

interface Arrivals {
  readonly lastAt: number;
  /** How often the message has come by each way. */
  readonly counts: Map<string, number>;
}

/**
 * Tells a message from its copies. A program with several outputs writes each message to all of them, and we may hear
 * more than one. A message that comes again by the same way has been sent again, and is no copy.
 */
export class Copies {
  readonly #timers: Timers;
  /** In order of `lastAt`. */
  readonly #recent = new Map<number | bigint, Arrivals>();

  constructor(timers: Timers) {
    this.#timers = timers;
  }

  isCopy(message: number | bigint, way: string): boolean {
    const now = this.#timers.now();
    for (const [old, { lastAt }] of this.#recent) {
      if (now - lastAt < WINDOW_MS) break;
      this.#recent.delete(old);
    }
    const counts = this.#recent.get(message)?.counts ?? new Map<string, number>();
    const count = (counts.get(way) ?? 0) + 1;
    const isCopy = [...counts.values()].some((other) => other >= count);
    this.#recent.delete(message);
    this.#recent.set(message, { lastAt: now, counts: counts.set(way, count) });
    return isCopy;
  }
}
