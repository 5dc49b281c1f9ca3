/**
 * Notices that a thread did not run when it meant to: the process was stopped, or the machine slept.
 * Being behind with a lot to do is not a stall, so a flood never loses a note.
 */
export class StallWatch {
  readonly #thresholdMs: number;
  #expected = Infinity;

  constructor(thresholdMs: number) {
    this.#thresholdMs = thresholdMs;
  }

  /** Call after any work, so that however long that took is not counted. */
  expect(now: number, nextDue: number): void {
    this.#expected = Math.max(now, nextDue);
  }

  /** Call at the start of a turn. Gives the length of the stall that has just ended, or 0. */
  stalledMs(now: number): number {
    const overdueMs = now - this.#expected;
    return overdueMs > this.#thresholdMs ? overdueMs : 0;
  }
}
