import { GridFit } from "./grid-fit.js";

/** The line is fitted to this many recent pulses, or to twice as many, and so on, while that makes no difference. */
const SHORTEST_FIT = 6;
const LONGEST_FIT = 96;
/** Enough to hold the tempo to 0.5% under ±1 ms of jitter. */
const SETTLED_MS = 500;
const SETTLED_PULSES = 12;
/** What lies further off than this many standard deviations is not jitter. */
const DEVIATIONS = 4;
const MIN_TOLERANCE_MS = 2.5;
const MIN_JITTER_MS = 0.02;
/** The jitter that is assumed at first, and how many pulses it is averaged over. */
const FIRST_JITTER_MS = 0.6;
const JITTER_PULSES = 48;
/** This many evenly spaced strays are a new tempo or phase; this many of any spacing end the old one. */
const STEADY_STRAYS = 4;
const MAX_STRAYS = 24;
/** 1,250 BPM. Anything faster is a backlog arriving at once. */
const MIN_PERIOD_MS = 2;
const KEPT = 128;

/**
 * Finds the steady grid behind jittery pulses, as a least-squares line through the recent ones, or the tangent to a
 * parabola while the tempo glides. A pulse that misses the line is held back as a stray until those after it show
 * why: a delay, a shift or a new tempo. It never allocates.
 */
export class PulseTracker {
  /** The number of the latest pulse. */
  index = -1;
  periodMs = 0;

  /** By number modulo `KEPT`: when each pulse came, and whether the line takes it into account. */
  readonly #times = new Float64Array(KEPT);
  readonly #onLine = new Uint8Array(KEPT);
  readonly #sums = new GridFit();
  /** The first pulse of the present tempo. */
  #first = 0;
  #strays = 0;
  /** A point on the line. */
  #centreIndex = 0;
  #centreTime = 0;
  /** The variance of the jitter, and how many pulses have shown it. */
  #variance = FIRST_JITTER_MS ** 2;
  #samples = SHORTEST_FIT;

  /** Whether there is a first, rough tempo. */
  get usable(): boolean {
    return this.index + 1 >= SHORTEST_FIT && this.periodMs >= MIN_PERIOD_MS;
  }

  /** Whether enough pulses lie behind the tempo for jitter to have averaged out. */
  get settled(): boolean {
    const pulses = this.index - this.#first;
    return this.usable && pulses >= SETTLED_PULSES && pulses * this.periodMs >= SETTLED_MS;
  }

  /** When the latest pulse came. */
  get latestTime(): number {
    return this.#timeAt(this.index);
  }

  /** The time between the latest two pulses, or 0. */
  get latestGapMs(): number {
    return this.index > 0 ? this.latestTime - this.#timeAt(this.index - 1) : 0;
  }

  /** The best guess at the coming gaps, which does not wait for strays to be explained. 0 if there is none. */
  get nextGapMs(): number {
    const gapMs = this.#strays > 1 && this.latestGapMs >= MIN_PERIOD_MS ? this.latestGapMs : this.periodMs;
    return gapMs >= MIN_PERIOD_MS ? gapMs : 0;
  }

  /** The best guess at when the latest pulse was due. Only a lone late one is put down to a delay. */
  get latestDue(): number {
    const onLine = this.timeOf(this.index);
    return this.#strays > 1 || (this.#strays === 1 && this.latestTime < onLine) ? this.latestTime : onLine;
  }

  /** Where the line has the pulse of that number. */
  timeOf(index: number): number {
    return this.#centreTime + (index - this.#centreIndex) * this.periodMs;
  }

  /** Forgets every pulse. */
  reset(): void {
    this.index = -1;
    this.periodMs = 0;
    this.#first = 0;
    this.#strays = 0;
  }

  /** Counts a pulse that is known to have been lost on the way. */
  skip(): void {
    this.index++;
    this.#times[this.index % KEPT] = this.timeOf(this.index);
    this.#onLine[this.index % KEPT] = 0;
  }

  /** With `mayShift`, a pulse that misses the line moves the line, at the same tempo. */
  add(time: number, mayShift: boolean): void {
    const isTrusted = this.index + 1 - this.#first >= SHORTEST_FIT;
    const wasUsable = this.usable;
    // Pulses that came all at once say nothing of the tempo.
    if (!wasUsable && this.index >= 0 && time - this.latestTime < MIN_PERIOD_MS) this.#first = this.index + 1;
    const index = ++this.index;
    this.#times[index % KEPT] = time;
    this.#onLine[index % KEPT] = 0;
    const errorMs = time - this.timeOf(index);
    const misses = Math.abs(errorMs) > this.#toleranceMs;
    if (misses && mayShift) {
      if (wasUsable) this.#shift(errorMs, index);
      else this.#first = index;
      this.#accept(1);
    } else if (misses && isTrusted) {
      this.#strays++;
      this.#explainStrays();
    } else {
      this.#accept(1);
    }
    this.#measureJitter();
  }

  get #toleranceMs(): number {
    return Math.max(MIN_TOLERANCE_MS, DEVIATIONS * Math.sqrt(this.#variance));
  }

  #timeAt(index: number): number {
    return this.#times[index % KEPT]!;
  }

  /** A change of gap is jitter at any tempo. One that is far out counts for little, so a hiccup is soon forgotten. */
  #measureJitter(): void {
    const { index } = this;
    if (index < 2) return;
    const change = this.latestGapMs - (this.#timeAt(index - 1) - this.#timeAt(index - 2));
    const variance = Math.min(change ** 2 / 6, Math.max(FIRST_JITTER_MS ** 2, 9 * this.#variance));
    this.#samples = Math.min(JITTER_PULSES, this.#samples + 1);
    this.#variance += (variance - this.#variance) / this.#samples;
  }

  #explainStrays(): void {
    if (this.#strays < STEADY_STRAYS) return;
    const first = this.index - STEADY_STRAYS + 1;
    let shortestMs = Infinity;
    let longestMs = 0;
    let errorMs = this.#timeAt(first) - this.timeOf(first);
    for (let index = first + 1; index <= this.index; index++) {
      const gapMs = this.#timeAt(index) - this.#timeAt(index - 1);
      shortestMs = Math.min(shortestMs, gapMs);
      longestMs = Math.max(longestMs, gapMs);
      errorMs += this.#timeAt(index) - this.timeOf(index);
    }
    if (shortestMs >= MIN_PERIOD_MS && longestMs - shortestMs <= 2 * this.#toleranceMs) {
      const driftMs = this.latestTime - this.#timeAt(first) - (STEADY_STRAYS - 1) * this.periodMs;
      const meanErrorMs = errorMs / STEADY_STRAYS;
      // Far off the line and level with it: pulses were lost, or the sender paused. A slight change is left to the fit.
      if (Math.abs(driftMs) > this.#toleranceMs) this.#first = first;
      else if (Math.abs(meanErrorMs) > 2 * this.#toleranceMs) this.#shift(meanErrorMs, first);
      this.#accept(STEADY_STRAYS);
    } else if (this.#strays >= MAX_STRAYS) {
      this.#first = this.index - MAX_STRAYS + 1;
      this.#accept(MAX_STRAYS);
    }
  }

  /** Moves the pulses before `end`. */
  #shift(byMs: number, end: number): void {
    for (let index = Math.max(0, this.index - KEPT + 1); index < end; index++) this.#times[index % KEPT]! += byMs;
  }

  /** Puts the latest `count` pulses on the line. */
  #accept(count: number): void {
    for (let back = 0; back < count; back++) this.#onLine[(this.index - back) % KEPT] = 1;
    this.#strays = 0;
    if (!this.#fit(true)) this.#fit(false);
  }

  /**
   * Takes in older and older pulses, and stops when they move the next pulse further than jitter would.
   * Returns whether the curve bends by more than jitter would.
   */
  #fit(curved: boolean): boolean {
    const sums = this.#sums;
    const next = this.index + 1;
    const oldest = Math.max(this.#first, next - KEPT);
    const chance = DEVIATIONS ** 2 * Math.max(this.#variance, MIN_JITTER_MS ** 2);
    let value = 0;
    let looseness = Infinity;
    let gain = 0;
    sums.clear();
    for (let index = this.index, size = SHORTEST_FIT; index >= oldest && size <= LONGEST_FIT; index--) {
      if (this.#onLine[index % KEPT]) sums.add(index - next, this.#timeAt(index) - this.latestTime);
      if (sums.count < size && index > oldest) continue;
      sums.solve(curved);
      if ((sums.value - value) ** 2 > chance * (looseness - sums.looseness)) break;
      ({ value, looseness, gain } = sums);
      this.periodMs = sums.slope;
      this.#centreIndex = next;
      this.#centreTime = this.latestTime + value;
      size *= 2;
    }
    return gain > chance;
  }
}
