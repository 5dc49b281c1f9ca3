/** A core that has slept for long is slow to wake, so the last stretch before a deadline is taken in naps. */
const NAP_MS = 0.1;
export const NAP_WINDOW_MS = 4;
/** What a nap costs in CPU time besides its oversleep. */
const NAP_COST_MS = 0.005;
/** Time for the code between waking and the write, when it is not yet compiled or in the cache. */
export const PREPARE_MS = 0.2;
/** Reached only where timers are coarse. */
const MAX_SPIN_MS = 2;
const MAX_CREDIT_MS = 20;
/** How late a sleep of whole milliseconds may end, as it waits for the system's next tick. */
const TICK_MS = 1;

/**
 * Plans the approach to a deadline: one long sleep, then short naps, then a spin that is a little longer
 * than the oversleep seen lately.
 */
export class LastWait {
  readonly #share: number;
  readonly #wholeMs: boolean;
  #oversleepMs = 0.03;
  #spinCreditMs = MAX_CREDIT_MS;
  #napCreditMs = MAX_CREDIT_MS;
  #creditedAt = 0;

  /**
   * Naps and spins each take at most `share` of the time, however dense the music or slow the machine.
   * With `wholeMs` there are no naps: on Windows the runtime spins away any fraction of a millisecond.
   */
  constructor(share: number, wholeMs = process.platform === "win32") {
    this.#share = share;
    this.#wholeMs = wholeMs;
  }

  /** How long to sleep before looking again; 0 means spin. */
  sleepMs(now: number, deadline: number): number {
    const remainingMs = deadline - now;
    const longMs = remainingMs - NAP_WINDOW_MS;
    if (longMs > NAP_MS) return this.#wholeMs ? Math.ceil(longMs) : longMs;
    const earnedMs = (now - this.#creditedAt) * this.#share;
    this.#spinCreditMs = Math.min(MAX_CREDIT_MS, this.#spinCreditMs + earnedMs);
    this.#napCreditMs = Math.min(MAX_CREDIT_MS, this.#napCreditMs + earnedMs);
    this.#creditedAt = now;
    if (this.#wholeMs) return this.#wholeSleepMs(remainingMs);
    const spinMs = this.#spinCreditMs > 0 ? Math.min(MAX_SPIN_MS, PREPARE_MS + 2 * this.#oversleepMs) : 0;
    return Math.max(0, Math.min(this.#napCreditMs > 0 ? NAP_MS : Infinity, remainingMs - spinMs));
  }

  spun(durationMs: number): void {
    this.#spinCreditMs -= durationMs;
  }

  /** Reports a sleep that ran to its time-out. */
  slept(askedMs: number, tookMs: number): void {
    if (askedMs > NAP_MS) return;
    // One preemption must not lengthen the next hundred spins, so a sample counts for a bounded amount.
    const sample = Math.min(tookMs - askedMs, 4 * this.#oversleepMs + NAP_MS / 2);
    this.#oversleepMs += (sample - this.#oversleepMs) * (sample > this.#oversleepMs ? 0.1 : 0.02);
    this.#napCreditMs -= sample + NAP_COST_MS;
  }

  #wholeSleepMs(remainingMs: number): number {
    if (this.#spinCreditMs > 0) return Math.max(0, Math.floor(remainingMs - TICK_MS));
    return remainingMs > 0 ? Math.max(1, Math.floor(remainingMs)) : 0;
  }
}
