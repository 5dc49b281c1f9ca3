const AWAKE = 0;
const LISTENING = 1;

/**
 * Wakes one thread, which may read several rings. Any thread may ring; only its owner sleeps.
 * The owner calls `listen`, looks at its rings once more, then calls `sleep`, so that no ring is missed.
 */
export class Doorbell {
  readonly #state: Int32Array;

  static allocate(): SharedArrayBuffer {
    return new SharedArrayBuffer(128);
  }

  constructor(memory: SharedArrayBuffer) {
    this.#state = new Int32Array(memory);
  }

  /** Costs one load unless the owner is asleep. */
  ring(): void {
    if (Atomics.load(this.#state, 0) === LISTENING && Atomics.exchange(this.#state, 0, AWAKE) === LISTENING) {
      Atomics.notify(this.#state, 0);
    }
  }

  listen(): void {
    Atomics.store(this.#state, 0, LISTENING);
  }

  stopListening(): void {
    Atomics.store(this.#state, 0, AWAKE);
  }

  /** Sleeps until the bell rings or the time is up. Gives nothing to await if either has already happened. */
  sleep(timeoutMs: number): Promise<unknown> | undefined {
    const wait = Atomics.waitAsync(this.#state, 0, LISTENING, timeoutMs);
    return wait.async ? wait.value : undefined;
  }

  /** As `sleep`, but the thread's event loop stands still too. True if the time ran out. */
  block(timeoutMs: number): boolean {
    return Atomics.wait(this.#state, 0, LISTENING, timeoutMs) === "timed-out";
  }

  /** Sleeps for the whole time, deaf to the bell. */
  rest(durationMs: number): Promise<unknown> | undefined {
    const wait = Atomics.waitAsync(this.#state, 1, 0, durationMs);
    return wait.async ? wait.value : undefined;
  }
}
