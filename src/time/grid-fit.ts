/**
 * Least squares through points (x, y), as a line or as a parabola, read off at x = 0. Points may be added between
 * two solutions. It never allocates.
 */
export class GridFit {
  count = 0;
  /** The curve at x = 0. */
  value = 0;
  slope = 0;
  /** The variance of `value`, if that of each y is 1. */
  looseness = 0;
  /** The squared error that a parabola saves over a line. */
  gain = 0;
  #x = 0;
  #x2 = 0;
  #x3 = 0;
  #x4 = 0;
  #y = 0;
  #xy = 0;
  #x2y = 0;

  clear(): void {
    this.count = this.#x = this.#x2 = this.#x3 = this.#x4 = this.#y = this.#xy = this.#x2y = 0;
  }

  add(x: number, y: number): void {
    const x2 = x * x;
    this.count++;
    this.#x += x;
    this.#x2 += x2;
    this.#x3 += x2 * x;
    this.#x4 += x2 * x2;
    this.#y += y;
    this.#xy += x * y;
    this.#x2y += x2 * y;
  }

  /** One point gives a level line. A parabola needs three. */
  solve(curved: boolean): void {
    const { count } = this;
    const spread = count * this.#x2 - this.#x * this.#x || Infinity;
    this.slope = (count * this.#xy - this.#x * this.#y) / spread;
    this.value = (this.#y - this.slope * this.#x) / count;
    this.looseness = this.#x2 / spread;
    this.gain = 0;
    if (!curved || count < 3) return;

    // What x² has beyond its own best line, a + bx, is all that the parabola adds.
    const b = (count * this.#x3 - this.#x * this.#x2) / spread;
    const a = (this.#x2 - b * this.#x) / count;
    const weight = this.#x4 - a * this.#x2 - b * this.#x3;
    const curvature = (this.#x2y - a * this.#y - b * this.#xy) / weight;
    this.value -= curvature * a;
    this.slope -= curvature * b;
    this.looseness += (a * a) / weight;
    this.gain = curvature * curvature * weight;
  }
}
