/** A core that has slept for long is slow to wake, so the last stretch before a deadline is taken in naps. */
const NAP_MS = 0.1;
const LEAST_NAPPING_MS = 0.2;
const MAX_NAP_WINDOW_MS = 4;
/** The share of long sleeps that may end later than `#lateWakeMs`. */
const LATE_WAKES = 0.02;
const LATE_WAKE_STEP = 0.2;
/** What a nap costs in CPU time besides its oversleep. */
const NAP_COST_MS = 0.005;
/** Time for the code between waking and the write, when it is not in the cache. */
export const PREPARE_MS = 0.1;
/** The same when it has to be compiled: at first, and after a rest in which the runtime may have thrown it away. */
const COLD_PREPARE_MS = 0.8;
const COLD_AFTER_MS = 3000;
/** Reached only where timers are coarse. */
const MAX_SPIN_MS = 2;
const MAX_CREDIT_MS = 20;
/** How late a sleep of whole milliseconds may end, as it waits for the system's next tick. */
const TICK_MS = 1;

/**
 * Plans the approach to a deadline: one long sleep, then short naps, then a spin that is a little longer
 * than the oversleep seen lately. Naps cost CPU time, so they last only as long as late wake-ups make it worth while.
 */
export class LastWait {
  readonly #share: number;
  readonly #wholeMs: boolean;
  #oversleepMs = 0.03;
  /** How late a long sleep ends, all but now and then. */
  #lateWakeMs = 0.2;
  #spinCreditMs = MAX_CREDIT_MS;
  #napCreditMs = MAX_CREDIT_MS;
  #creditedAt = 0;
  #prepareMs = COLD_PREPARE_MS;
  #metAt = -Infinity;

  /**
   * Naps and spins each take at most `share` of the time, however dense the music or slow the machine.
   * With `wholeMs` there are no naps: on Windows the runtime spins away any fraction of a millisecond.
   */
  constructor(share: number, wholeMs = process.platform === "win32") {
    this.#share = share;
    this.#wholeMs = wholeMs;
  }

  /** How long before a deadline the work for it begins. */
  get prepareMs(): number {
    return this.#prepareMs;
  }

  /** How long before a deadline the long sleep ends. */
  get napWindowMs(): number {
    if (this.#wholeMs) return MAX_NAP_WINDOW_MS;
    return Math.min(MAX_NAP_WINDOW_MS, this.#prepareMs + LEAST_NAPPING_MS + 2 * this.#lateWakeMs);
  }

  /** How long to sleep before looking again; 0 means spin. */
  sleepMs(now: number, deadline: number): number {
    if (deadline < Infinity && deadline - this.#metAt > COLD_AFTER_MS) this.#prepareMs = COLD_PREPARE_MS;
    const remainingMs = deadline - now;
    const longMs = remainingMs - this.napWindowMs;
    if (longMs > NAP_MS) return this.#wholeMs ? Math.ceil(longMs) : longMs;
    const earnedMs = (now - this.#creditedAt) * this.#share;
    this.#spinCreditMs = Math.min(MAX_CREDIT_MS, this.#spinCreditMs + earnedMs);
    this.#napCreditMs = Math.min(MAX_CREDIT_MS, this.#napCreditMs + earnedMs);
    this.#creditedAt = now;
    if (this.#wholeMs) return this.#wholeSleepMs(remainingMs);
    const spinMs = this.#spinCreditMs > 0 ? Math.min(MAX_SPIN_MS, this.#prepareMs + 2 * this.#oversleepMs) : 0;
    return Math.max(0, Math.min(this.#napCreditMs > 0 ? NAP_MS : Infinity, remainingMs - spinMs));
  }

  met(deadline: number): void {
    this.#metAt = deadline;
    this.#prepareMs = Math.max(PREPARE_MS, this.#prepareMs / 2);
  }

  spun(durationMs: number): void {
    this.#spinCreditMs -= durationMs;
  }

  /** Reports a sleep that ran to its time-out. */
  slept(askedMs: number, tookMs: number): void {
    if (askedMs > NAP_MS) {
      const wasLate = tookMs - askedMs > this.#lateWakeMs;
      this.#lateWakeMs *= 1 + LATE_WAKE_STEP * (wasLate ? 1 - LATE_WAKES : -LATE_WAKES);
      this.#lateWakeMs = Math.min(this.#lateWakeMs, MAX_NAP_WINDOW_MS);
      return;
    }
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
