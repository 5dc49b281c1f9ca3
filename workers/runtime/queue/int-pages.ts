/** The runtime rounds up the size of an array with fewer than 1,000 elements. */
const PAGE_BITS = 10;
export const PAGE_INTS = 1 << PAGE_BITS;
const PAGE_MASK = PAGE_INTS - 1;
/** Pages that are kept when it is emptied, so that steady traffic allocates nothing. */
const KEPT_PAGES = 4;

/** An array of integers that grows a page at a time, and so never copies itself or leaves garbage. */
export class IntPages {
  readonly #pages: Int32Array[] = [];

  get(index: number): number {
    return this.#pages[index >> PAGE_BITS]![index & PAGE_MASK]!;
  }

  /** `index` may be at most one past the highest so far. */
  set(index: number, value: number): void {
    if (index >> PAGE_BITS === this.#pages.length) this.#pages.push(new Int32Array(PAGE_INTS));
    this.#pages[index >> PAGE_BITS]![index & PAGE_MASK] = value;
  }

  empty(): void {
    if (this.#pages.length > KEPT_PAGES) this.#pages.length = KEPT_PAGES;
  }
}
