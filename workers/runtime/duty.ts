/** Work that may be done without a break, such as a large chord or a burst. */
const MAX_CREDIT_MS = 20;
/** A thread that was stopped while it worked has not really worked all that time. */
const MAX_DEBT_MS = 2;
const MIN_REST_MS = 0.5;

/** Nothing preempts a real-time thread for the app's sake, so it keeps itself to a share of its core. */
export class Duty {
  readonly #share: number;
  #creditMs = MAX_CREDIT_MS;

  constructor(share: number) {
    this.#share = share;
  }

  /** How long the thread must now rest, or 0. */
  get restMs(): number {
    return this.#creditMs < 0 ? Math.max(MIN_REST_MS, -this.#creditMs / this.#share) : 0;
  }

  /** Until then a rest may be put off, or cut short, for a deadline. */
  get isSpent(): boolean {
    return this.#creditMs <= -MAX_DEBT_MS;
  }

  worked(durationMs: number): void {
    this.#creditMs = Math.max(-MAX_DEBT_MS, this.#creditMs - durationMs * (1 - this.#share));
  }

  slept(durationMs: number): void {
    this.#creditMs = Math.min(MAX_CREDIT_MS, this.#creditMs + durationMs * this.#share);
  }
}
