/** What became of one probe. */
export interface LatencySample {
  /** When it was written, counted from the first probe. */
  readonly offsetMs: number;
  /** `null` if it was lost. */
  readonly roundTripMs: number | null;
}

/** What `measureLatency` found. The times are round trips; each percentile is one that was measured. */
export interface LatencyReport {
  readonly sent: number;
  readonly received: number;
  /** Probes that did not come back within `timeoutMs`. */
  readonly lost: number;
  /** Further copies of probes that had come back already. Only the first is timed. */
  readonly duplicates: number;
  /** Probes that came back after a later one. */
  readonly reordered: number;
  readonly minMs: number;
  readonly meanMs: number;
  readonly p50Ms: number;
  readonly p95Ms: number;
  readonly p99Ms: number;
  readonly maxMs: number;
  /** The standard deviation. */
  readonly jitterMs: number;
  /** One for each probe, in the order of sending. */
  readonly samples: readonly LatencySample[];
}

/** Pairs each probe's write with its return. It may hear of the two in either order. */
export class Tally {
  sent = 0;
  /** Probes that came back, in time or not. */
  returned = 0;
  readonly #timeoutMs: number;
  readonly #writeTimes: Float64Array;
  readonly #returnTimes: Float64Array;
  #duplicates = 0;
  #reordered = 0;
  #latestReturned = -1;

  constructor(count: number, timeoutMs: number) {
    this.#timeoutMs = timeoutMs;
    this.#writeTimes = new Float64Array(count).fill(Number.NaN);
    this.#returnTimes = new Float64Array(count).fill(Number.NaN);
  }

  /** After this, the probe counts as lost. NaN until it is written. */
  deadlineOf(index: number): number {
    return this.#writeTimes[index]! + this.#timeoutMs;
  }

  /** Only the first write counts: an output with several destinations, or a thru connection, makes more. */
  wrote(index: number, time: number): void {
    if (!Number.isNaN(this.#writeTimes[index])) return;
    this.#writeTimes[index] = time;
    this.sent++;
  }

  heard(index: number, time: number): void {
    if (index >= this.#returnTimes.length) return;
    if (!Number.isNaN(this.#returnTimes[index])) {
      this.#duplicates++;
      return;
    }
    this.#returnTimes[index] = time;
    this.returned++;
    if (index < this.#latestReturned) this.#reordered++;
    else this.#latestReturned = index;
  }

  /** Call once every probe is written. There is no report if none came back in time. */
  report(): LatencyReport | undefined {
    const samples = Array.from(this.#writeTimes, (writeTime, index) => {
      // An arrival time that rests on a driver's stamp can fall a little before the write.
      const roundTripMs = Math.max(0, this.#returnTimes[index]! - writeTime);
      return {
        offsetMs: writeTime - this.#writeTimes[0]!,
        roundTripMs: roundTripMs <= this.#timeoutMs ? roundTripMs : null,
      };
    });
    const sorted = Float64Array.from(samples.flatMap(({ roundTripMs }) => roundTripMs ?? [])).sort();
    const received = sorted.length;
    if (received === 0) return undefined;
    const percentile = (percent: number): number => sorted[Math.ceil((received * percent) / 100) - 1]!;
    const meanMs = sorted.reduce((sum, ms) => sum + ms, 0) / received;
    return {
      sent: this.sent,
      received,
      lost: this.sent - received,
      duplicates: this.#duplicates,
      reordered: this.#reordered,
      minMs: sorted[0]!,
      meanMs,
      p50Ms: percentile(50),
      p95Ms: percentile(95),
      p99Ms: percentile(99),
      maxMs: percentile(100),
      jitterMs: Math.sqrt(sorted.reduce((sum, ms) => sum + (ms - meanMs) ** 2, 0) / received),
      samples,
    };
  }
}
