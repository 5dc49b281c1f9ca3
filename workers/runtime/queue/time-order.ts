import { Field, type MessageStore } from "./message-store.js";
import { SlotHeap } from "./slot-heap.js";
import { SlotRun } from "./slot-run.js";

/** The slots of a store by time. Most come in order and only join a run; the rest are sorted in a heap. */
export class TimeOrder {
  length = 0;
  /** The earliest slot, and its time or Infinity. */
  first = 0;
  firstTime = Infinity;
  readonly #store: MessageStore;
  readonly #run: SlotRun;
  readonly #heap: SlotHeap;

  constructor(store: MessageStore) {
    this.#store = store;
    this.#run = new SlotRun(store);
    this.#heap = new SlotHeap(store);
  }

  /** The slot that is cheapest to take out. */
  get last(): number {
    return this.#heap.length > 0 ? this.#heap.last : this.#run.last;
  }

  /** Its serial number must be the highest yet. */
  add(slot: number, time: number): void {
    const run = this.#run;
    if (run.length === 0 || time >= this.#store.timeOf(run.last)) run.add(slot);
    else this.#heap.add(slot);
    if (this.length++ > 0 && time >= this.firstTime) return;
    this.first = slot;
    this.firstTime = time;
  }

  remove(slot: number): void {
    const store = this.#store;
    const run = this.#run;
    const heap = this.#heap;
    if (store.get(slot, Field.place) < 0) run.remove(slot);
    else heap.remove(slot);
    if (--this.length === 0) {
      this.firstTime = Infinity;
    } else if (slot === this.first) {
      const isInRun = heap.length === 0 || (run.length > 0 && store.precedes(run.first, heap.first));
      this.first = isInRun ? run.first : heap.first;
      this.firstTime = store.timeOf(this.first);
    }
  }
}
