/** A smaller correction is within the rounding of some drivers' time stamps. */
const MIN_CORRECTION_MS = 1;
/** After a pause this long, the chain of deltas starts afresh. */
const MAX_DELTA_MS = 250;
/** Pulls the estimate towards the clock faster than a driver's clock can drift from it. */
const LEAK = 1.002;

/**
 * Refines when a native message arrived. The callback can only be late, so when the driver's delta since the
 * previous message says that it was, the delta is believed.
 */
export class ArrivalEstimator {
  #previous = -Infinity;

  arrivalTime(now: number, deltaMs: number): number {
    const estimate = this.#previous + deltaMs * LEAK;
    const trusted = deltaMs > 0 && deltaMs < MAX_DELTA_MS && now - estimate < MAX_DELTA_MS;
    this.#previous = trusted && now - estimate > MIN_CORRECTION_MS ? estimate : now;
    return this.#previous;
  }
}
