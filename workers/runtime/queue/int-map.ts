export const ABSENT = -1;
const MIN_BITS = 4;

/** A map from integers other than 0 to integers. Unlike `Map`, it allocates nothing while keys come and go. */
export class IntMap {
  #size = 0;
  #bits = MIN_BITS;
  /** Key and value, side by side. A key lies at the first free place from its home. */
  #cells = new Int32Array(2 << MIN_BITS);

  get(key: number): number {
    const at = this.#find(key);
    return this.#cells[at] === 0 ? ABSENT : this.#cells[at + 1]!;
  }

  set(key: number, value: number): void {
    const at = this.#find(key);
    const isNew = this.#cells[at] === 0;
    this.#cells[at] = key;
    this.#cells[at + 1] = value;
    if (isNew && ++this.#size > 1 << (this.#bits - 1)) this.#grow();
  }

  delete(key: number): void {
    const cells = this.#cells;
    const mask = cells.length - 1;
    let hole = this.#find(key);
    if (cells[hole] === 0) return;
    this.#size--;
    // Keys that were pushed past the hole move back into it, or a search would stop short of them.
    for (let at = (hole + 2) & mask; cells[at] !== 0; at = (at + 2) & mask) {
      if (((at - this.#homeOf(cells[at]!)) & mask) < ((at - hole) & mask)) continue;
      cells[hole] = cells[at]!;
      cells[hole + 1] = cells[at + 1]!;
      hole = at;
    }
    cells[hole] = 0;
  }

  #homeOf(key: number): number {
    return (Math.imul(key, 0x9e3779b1) >>> (32 - this.#bits)) << 1;
  }

  #find(key: number): number {
    const cells = this.#cells;
    let at = this.#homeOf(key);
    while (cells[at] !== 0 && cells[at] !== key) at = (at + 2) & (cells.length - 1);
    return at;
  }

  #grow(): void {
    const earlier = this.#cells;
    this.#cells = new Int32Array(2 << ++this.#bits);
    this.#size = 0;
    for (let at = 0; at < earlier.length; at += 2) if (earlier[at] !== 0) this.set(earlier[at]!, earlier[at + 1]!);
  }
}
