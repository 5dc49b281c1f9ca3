import { IntPages } from "./int-pages.js";
import { Field, type MessageStore } from "./message-store.js";

/** Children of each node. Four halve the depth. */
const ARITY = 4;

/** Slots by time, as a heap. Each slot knows its place, so any can be taken out without a search. */
export class SlotHeap {
  length = 0;
  readonly #store: MessageStore;
  readonly #slots = new IntPages();

  constructor(store: MessageStore) {
    this.#store = store;
  }

  get first(): number {
    return this.#slots.get(0);
  }

  /** The slot that is cheapest to take out. */
  get last(): number {
    return this.#slots.get(this.length - 1);
  }

  add(slot: number): void {
    this.#put(this.#rise(this.length++, slot), slot);
  }

  remove(slot: number): void {
    const place = this.#store.get(slot, Field.place);
    const last = this.#slots.get(--this.length);
    if (last !== slot) this.#put(this.#sink(this.#rise(place, last), last), last);
    if (this.length === 0) this.#slots.empty();
  }

  /** Moves an empty place up until `slot` belongs there, and returns it. */
  #rise(from: number, slot: number): number {
    let place = from;
    while (place > 0) {
      const parent = ((place - 1) / ARITY) | 0;
      if (!this.#store.precedes(slot, this.#slots.get(parent))) break;
      this.#put(place, this.#slots.get(parent));
      place = parent;
    }
    return place;
  }

  #sink(from: number, slot: number): number {
    for (let place = from; ; ) {
      let earliest = slot;
      let earliestPlace = place;
      const end = Math.min(place * ARITY + ARITY + 1, this.length);
      for (let child = place * ARITY + 1; child < end; child++) {
        if (!this.#store.precedes(this.#slots.get(child), earliest)) continue;
        earliest = this.#slots.get(child);
        earliestPlace = child;
      }
      if (earliestPlace === place) return place;
      this.#put(place, earliest);
      place = earliestPlace;
    }
  }

  #put(place: number, slot: number): void {
    this.#slots.set(place, slot);
    this.#store.set(slot, Field.place, place);
  }
}
