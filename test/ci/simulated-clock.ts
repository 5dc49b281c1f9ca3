import type { Timers } from "../../src/ci/core/timers";

interface Timer {
  readonly due: number;
  readonly callback: () => void;
  readonly background: boolean;
}

/** Lets every promise that can settle do so. */
export const settle = () => new Promise<void>((resolve) => setImmediate(resolve));

/** Time that moves only when a test moves it. */
export class SimulatedClock implements Timers {
  #now = 0;
  readonly #timers: Timer[] = [];

  /** How many timers would keep a process alive. */
  get foreground(): number {
    return this.#timers.filter(({ background }) => !background).length;
  }

  now(): number {
    return this.#now;
  }

  after(delayMs: number, callback: () => void, options?: { readonly background: boolean }): () => void {
    const timer = { due: this.#now + delayMs, callback, background: options?.background ?? false };
    this.#timers.splice(this.#timers.findLastIndex(({ due }) => due <= timer.due) + 1, 0, timer);
    return () => {
      const index = this.#timers.indexOf(timer);
      if (index >= 0) this.#timers.splice(index, 1);
    };
  }

  sleep(delayMs: number): Promise<void> {
    return new Promise((resolve) => this.after(delayMs, resolve));
  }

  async advance(delayMs: number): Promise<void> {
    await settle();
    await this.run(this.sleep(delayMs));
  }

  /** Moves time on until the promise settles. Fails if nothing is left that could settle it. */
  async run<T>(promise: Promise<T>): Promise<T> {
    let settled = false;
    const note = () => {
      settled = true;
    };
    promise.then(note, note);
    for (await settle(); !settled; await settle()) {
      if (this.foreground === 0) throw new Error("The promise is pending, and no timer is running");
      const timer = this.#timers.shift()!;
      this.#now = timer.due;
      timer.callback();
    }
    return promise;
  }
}
