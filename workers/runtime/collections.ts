/** Bun starts a collection from each thread's event loop this often, or after a multiple of it. */
const PERIOD_MS = 1000;
/** How long one takes. */
export const COLLECTION_MS = 1.5;
/** One is seen after its end, and the next is timed from its start. */
const EARLY_MS = 2 * COLLECTION_MS;
/** One that has not come by then is not coming. */
const LATE_MS = 4;
const LONGEST_MS = 30;

/** Knows when the garbage collector will next want this thread, from when it last did. */
export class Collections {
  #seenAt = -Infinity;

  /** Notes each collection of this thread for as long as the result is kept. */
  static watch(now: () => number): Collections & { readonly registry: unknown } {
    const collections = new Collections();
    // The first comes one period after the thread began, which is when its own clock read zero.
    collections.seen(now() - performance.now() + COLLECTION_MS);
    const registry: FinalizationRegistry<undefined> = new FinalizationRegistry(() => {
      collections.seen(now());
      registry.register({}, undefined);
    });
    registry.register({}, undefined);
    return Object.assign(collections, { registry });
  }

  seen(time: number): void {
    // A long one ends late, but began on time.
    const lateMs = (time - this.#seenAt) % PERIOD_MS;
    this.#seenAt = lateMs > COLLECTION_MS && lateMs < LONGEST_MS ? time - lateMs + COLLECTION_MS / 2 : time;
  }

  /** Whether one may be under way at `time`, if the event loop runs until then. */
  mayMeet(time: number): boolean {
    const sinceMs = time - this.#seenAt + EARLY_MS;
    return sinceMs >= PERIOD_MS && sinceMs % PERIOD_MS < EARLY_MS + LATE_MS;
  }
}
