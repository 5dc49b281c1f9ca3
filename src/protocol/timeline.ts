/** From `time` on, the position moves from `position` at `rate` for each millisecond. */
export interface Segment {
  readonly time: number;
  readonly position: number;
  /** 0 while paused and after the end. */
  readonly rate: number;
  readonly songId: number;
}

/** The scheduler works ahead of the clock, so the newest segment may not have begun: the last few are kept. */
const SEGMENTS = 64;
const FIELDS = 4;
const NEAR_MS = 0.2;
const NEAR_RATE = 0.001;
const ROUNDING = 1e-6;

/** Where a player or beat clock is at any moment. The scheduler appends; the main thread reads without waiting. */
export class Timeline {
  readonly #count: Int32Array;
  readonly #values: Float64Array;

  static allocate(): SharedArrayBuffer {
    return new SharedArrayBuffer(8 + SEGMENTS * FIELDS * 8);
  }

  constructor(memory: SharedArrayBuffer) {
    this.#count = new Int32Array(memory, 0, 1);
    this.#values = new Float64Array(memory, 8);
  }

  append(time: number, position: number, rate: number, songId: number): void {
    const count = this.#count[0]!;
    const at = (count % SEGMENTS) * FIELDS;
    this.#values[at] = time;
    this.#values[at + 1] = position;
    this.#values[at + 2] = rate;
    this.#values[at + 3] = songId;
    Atomics.store(this.#count, 0, count + 1); // The publishing store.
  }

  /** Whether the newest segment is so near to this one that there is no need to append it. It allocates nothing. */
  foresees(time: number, position: number, rate: number): boolean {
    const at = ((this.#count[0]! - 1) % SEGMENTS) * FIELDS;
    const values = this.#values;
    const error = values[at + 1]! + (time - values[at]!) * values[at + 2]! - position;
    return Math.abs(error) <= rate * NEAR_MS + ROUNDING && Math.abs(values[at + 2]! - rate) <= rate * NEAR_RATE;
  }

  /** The newest segment that `accept` takes, or else the oldest one kept. There must be at least one. */
  find(accept: (segment: Segment) => boolean): Segment {
    const count = Atomics.load(this.#count, 0);
    // Half of the slots are left alone, so the writer is never in one that is being read.
    const oldest = Math.max(0, count - SEGMENTS / 2);
    for (let index = count - 1; ; index--) {
      const at = (index % SEGMENTS) * FIELDS;
      const values = this.#values;
      const segment = { time: values[at]!, position: values[at + 1]!, rate: values[at + 2]!, songId: values[at + 3]! };
      if (index <= oldest || accept(segment)) return segment;
    }
  }

  /** It may not have begun. */
  get newest(): Segment {
    return this.find(() => true);
  }

  at(time: number): Segment {
    return this.find((segment) => segment.time <= time);
  }
}

export function positionIn(segment: Segment, time: number): number {
  return segment.position + (time - segment.time) * segment.rate;
}
