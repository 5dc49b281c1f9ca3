/** Lets through so many things a second, and a second's worth at once. */
export class Throttle {
  readonly #perSecond: number;
  /** When all that has passed so far would have, had it come evenly. */
  #caughtUpAt = -Infinity;

  constructor(perSecond: number) {
    this.#perSecond = perSecond;
  }

  allows(now: number): boolean {
    if (this.#caughtUpAt - now >= 1000) return false;
    this.#caughtUpAt = Math.max(this.#caughtUpAt, now) + 1000 / this.#perSecond;
    return true;
  }
}

const SLOTS = 64;

/** Keeps something for each IP address in a fixed amount of memory. Addresses that hash alike share theirs. */
export class ByAddress<Value> {
  readonly #slots: readonly Value[];

  constructor(make: () => Value) {
    this.#slots = Array.from({ length: SLOTS }, make);
  }

  of(address: string): Value {
    return this.#slots[Bun.hash.crc32(address) % SLOTS]!;
  }
}
