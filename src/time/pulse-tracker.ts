interface Pulse {
  readonly index: number;
  readonly time: number;
}

/** The fit covers this long, and at least this many pulses: enough to hold 0.5% under ±1 ms of jitter. */
const WINDOW_MS = 750;
const WINDOW_PULSES = 12;
const SETTLED_MS = 500;
/** A line through fewer pulses is too loose to judge the next one by. */
const TRUSTED_PULSES = 6;
const MIN_TOLERANCE_MS = 2.5;
/** This many evenly spaced strays are a new tempo; this many of any spacing end the old one. */
const STEADY_STRAYS = 4;
const MAX_STRAYS = 48;
/** 1,250 BPM. Anything faster is a backlog arriving at once. */
const MIN_PERIOD_MS = 2;

/**
 * Finds the steady grid behind jittery pulses, as a least-squares line through the recent ones. A pulse
 * that misses the line is held back as a stray until those after it show why: a delay, a lost pulse or a
 * new tempo.
 */
export class PulseTracker {
  /** The number of the latest pulse, lost ones included. */
  index = -1;
  periodMs = 0;

  #window: Pulse[] = [];
  #strays: Pulse[] = [];
  /** A point on the line. */
  #centre: Pulse = { index: 0, time: 0 };
  #toleranceMs = MIN_TOLERANCE_MS;

  /** Whether there is a first, rough tempo. */
  get usable(): boolean {
    return this.index + 1 >= TRUSTED_PULSES && this.periodMs >= MIN_PERIOD_MS;
  }

  /** Whether enough pulses lie behind the tempo for jitter to have averaged out. */
  get settled(): boolean {
    const window = this.#window;
    return this.usable && window.length >= WINDOW_PULSES && window.at(-1)!.time - window[0]!.time >= SETTLED_MS;
  }

  /** When the pulse of that number is due, without its jitter. */
  timeOf(index: number): number {
    return this.#centre.time + (index - this.#centre.index) * this.periodMs;
  }

  /** With `mayShift`, a pulse that misses the line moves the line, at the same tempo. */
  add(time: number, mayShift: boolean): void {
    const pulse = { index: ++this.index, time };
    const error = this.#errorOf(pulse);
    const misses = Math.abs(error) > this.#toleranceMs;
    if (misses && mayShift) {
      this.#window = this.usable ? this.#window.map(({ index, time }) => ({ index, time: time + error })) : [];
      this.#accept([pulse]);
    } else if (misses && this.#window.length >= TRUSTED_PULSES) {
      this.#strays.push(pulse);
      this.#explainStrays();
    } else {
      this.#accept([pulse]);
    }
  }

  #errorOf({ index, time }: Pulse): number {
    return time - this.timeOf(index);
  }

  #explainStrays(): void {
    const strays = this.#strays;
    const lost = this.#lostPulses();
    if (lost > 0) {
      this.index += lost;
      this.#accept([{ index: this.index, time: strays.at(-1)!.time }]);
      return;
    }
    const recent = strays.slice(-STEADY_STRAYS);
    const gaps = recent.slice(1).map(({ time }, i) => time - recent[i]!.time);
    const shortest = Math.min(...gaps);
    const even = shortest >= MIN_PERIOD_MS && Math.max(...gaps) - shortest <= 2 * this.#toleranceMs;
    if (even && recent.length === STEADY_STRAYS) {
      // A slight change is left to the fit, since a line through so few pulses would be further off.
      const drift = this.#errorOf(recent.at(-1)!) - this.#errorOf(recent[0]!);
      if (Math.abs(drift) > this.#toleranceMs) this.#window = [];
      this.#accept(recent);
    } else if (strays.length >= MAX_STRAYS) {
      this.#window = [];
      this.#accept(strays);
    }
  }

  /** After a loss, pulses stay on the grid and late by the same whole number of periods. */
  #lostPulses(): number {
    const errors = this.#strays.map((stray) => this.#errorOf(stray));
    const periods = errors.map((error) => Math.round(error / this.periodMs));
    const onGrid = errors.every((error, i) => Math.abs(error - periods[i]! * this.periodMs) <= this.#toleranceMs);
    return onGrid && periods.at(-1) === periods.at(-2) ? periods.at(-1)! : 0;
  }

  #accept(pulses: readonly Pulse[]): void {
    const window = this.#window;
    window.push(...pulses);
    this.#strays = [];
    const oldest = window.at(-1)!.time - WINDOW_MS;
    // The bound on the count matters only for a flood of pulses.
    while (window.length > WINDOW_PULSES && (window[0]!.time < oldest || window.length > WINDOW_MS / MIN_PERIOD_MS)) {
      window.shift();
    }
    this.#fit();
  }

  #fit(): void {
    const mean = (of: (pulse: Pulse) => number) =>
      this.#window.reduce((sum, pulse) => sum + of(pulse), 0) / this.#window.length;
    const index = mean((pulse) => pulse.index);
    const time = mean((pulse) => pulse.time);
    const spread = mean((pulse) => (pulse.index - index) ** 2);
    this.#centre = { index, time };
    this.periodMs = spread === 0 ? 0 : mean((pulse) => (pulse.index - index) * (pulse.time - time)) / spread;
    this.#toleranceMs = Math.max(MIN_TOLERANCE_MS, 4 * Math.sqrt(mean((pulse) => this.#errorOf(pulse) ** 2)));
  }
}
