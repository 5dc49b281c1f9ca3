/** A core that has slept for long is slow to wake, so the last stretch before a deadline is taken in naps. */
const NAP_MS = 0.1;
const NAP_WINDOW_MS = 4;
const MIN_SPIN_MS = 0.06;
/** Reached only where timers are coarse, as on Windows. */
const MAX_SPIN_MS = 2;
const MAX_CREDIT_MS = 2 * MAX_SPIN_MS;

/**
 * Plans the approach to a deadline: one long sleep, then short naps, then a spin that is a little longer
 * than the oversleep seen lately.
 */
export class LastWait {
  readonly #spinShare: number;
  #oversleepMs = 0.05;
  #creditMs = MAX_CREDIT_MS;
  #creditedAt = 0;

  /** Spinning takes at most `spinShare` of the time, however dense the music. */
  constructor(spinShare: number) {
    this.#spinShare = spinShare;
  }

  /** How long to sleep before looking again; 0 means spin. */
  sleepMs(now: number, deadline: number): number {
    const remainingMs = deadline - now;
    if (remainingMs > NAP_WINDOW_MS + NAP_MS) return remainingMs - NAP_WINDOW_MS;
    this.#creditMs = Math.min(MAX_CREDIT_MS, this.#creditMs + (now - this.#creditedAt) * this.#spinShare);
    this.#creditedAt = now;
    const spinMs = this.#creditMs > 0 ? Math.min(MAX_SPIN_MS, MIN_SPIN_MS + 2 * this.#oversleepMs) : 0;
    return Math.max(0, Math.min(NAP_MS, remainingMs - spinMs));
  }

  spun(durationMs: number): void {
    this.#creditMs -= durationMs;
  }

  /** Reports a sleep that ran to its time-out. */
  slept(askedMs: number, tookMs: number): void {
    if (askedMs > NAP_MS) return;
    // One preemption must not lengthen the next hundred spins, so a sample counts for a bounded amount.
    const sample = Math.min(tookMs - askedMs, 4 * this.#oversleepMs + MIN_SPIN_MS);
    this.#oversleepMs += (sample - this.#oversleepMs) * (sample > this.#oversleepMs ? 0.1 : 0.02);
  }
}
