/** Indexes into the shared counters. One thread writes each, so none needs an atomic update. */
export const Counter = {
  // Written by the MIDI worker.
  written: 0,
  received: 1,
  /** The weight of the main thread's messages that it has written or dropped. */
  retiredInMidiWorker: 2,
  undelivered: 3,
  skippedNotes: 4,
  strayBytes: 5,
  droppedInMidiWorker: 6,
  waitingInMidiWorker: 7,
  worstLatenessMs: 8,
  stalls: 9,
  untranslated: 10,
  // Written by the scheduler, on another cache line.
  droppedInScheduler: 16,
  waitingInScheduler: 17,
  retiredInScheduler: 18,
} as const;

const HISTOGRAM = 32;
/** Bucket `n` holds latenesses up to 0.1 µs times 2^(n / 8): about 9% apart, up to a few minutes. */
const BUCKETS = 256;
const BUCKETS_PER_DOUBLING = 8;
const SMALLEST_MS = 0.0001;

export function allocateCounters(): Float64Array {
  return new Float64Array(new SharedArrayBuffer((HISTOGRAM + BUCKETS) * 8));
}

export function addTo(counters: Float64Array, counter: number, amount = 1): void {
  counters[counter] = counters[counter]! + amount;
}

export function recordLateness(counters: Float64Array, latenessMs: number): void {
  const doublings = Math.log2(Math.max(1, latenessMs / SMALLEST_MS));
  addTo(counters, HISTOGRAM + Math.min(BUCKETS - 1, Math.ceil(doublings * BUCKETS_PER_DOUBLING)));
  if (latenessMs > counters[Counter.worstLatenessMs]!) counters[Counter.worstLatenessMs] = latenessMs;
}

/** How long after their time the timed messages were handed to the system. Percentiles are rounded up by at most 9%. */
export interface Lateness {
  readonly count: number;
  readonly p50Ms: number;
  readonly p99Ms: number;
  readonly maxMs: number;
}

export function readLateness(counters: Float64Array): Lateness {
  const buckets = counters.slice(HISTOGRAM);
  const count = buckets.reduce((sum, inBucket) => sum + inBucket, 0);
  const maxMs = counters[Counter.worstLatenessMs]!;
  const percentile = (share: number): number => {
    let bucket = 0;
    for (let seen = buckets[0]!; seen < count * share; ) seen += buckets[++bucket]!;
    return Math.min(maxMs, SMALLEST_MS * 2 ** (bucket / BUCKETS_PER_DOUBLING));
  };
  return { count, p50Ms: percentile(0.5), p99Ms: percentile(0.99), maxMs };
}
