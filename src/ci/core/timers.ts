import { onAbort } from "./abort.js";

/** Time as MIDI-CI sees it. Tests put a simulated clock in its place. */
export interface Timers {
  now(): number;
  /** Returns the function that cancels. A `background` timer does not keep the process alive. */
  after(delayMs: number, callback: () => void, options?: { readonly background: boolean }): () => void;
}

const BLOCKED_MS = 50;

export const systemTimers: Timers = {
  now: () => performance.now(),
  after(delayMs, callback, options) {
    const start = (run: () => void, ms: number) => {
      const started = setTimeout(run, Math.min(ms, 2 ** 31 - 1));
      return options?.background ? started.unref() : started;
    };
    const due = performance.now() + delayMs;
    let timer = start(() => {
      // After the thread was blocked, the reply may be waiting behind this timer. Let it in first.
      if (performance.now() - due > BLOCKED_MS) timer = start(callback, BLOCKED_MS);
      else callback();
    }, delayMs);
    return () => clearTimeout(timer);
  },
};

/** A time-out that can be started over. Once closed, it never fires or starts again. */
export class Deadline {
  readonly #timers: Timers;
  readonly #onExpiry: () => void;
  #cancel: (() => void) | undefined;
  #due = -Infinity;
  #closed = false;

  constructor(timers: Timers, onExpiry: () => void) {
    this.#timers = timers;
    this.#onExpiry = onExpiry;
  }

  get isRunning(): boolean {
    return this.#cancel !== undefined;
  }

  /** Allows at least `delayMs` from now. Time that was granted before is never taken back. */
  allow(delayMs: number): void {
    const due = this.#timers.now() + delayMs;
    if (this.#closed || (this.isRunning && due <= this.#due)) return;
    this.#cancel?.();
    this.#due = due;
    this.#cancel = this.#timers.after(delayMs, () => {
      this.#cancel = undefined;
      this.#onExpiry();
    });
  }

  close(): void {
    this.#closed = true;
    this.#cancel?.();
    this.#cancel = undefined;
  }
}

/** Resolves after the delay, or as soon as a signal aborts. */
export function pause(timers: Timers, delayMs: number, ...signals: (AbortSignal | undefined)[]): Promise<void> {
  return new Promise((resolve) => {
    const cancel = timers.after(delayMs, () => {
      stopWatching();
      resolve();
    });
    const stopWatching = onAbort(signals, () => {
      cancel();
      resolve();
    });
  });
}
