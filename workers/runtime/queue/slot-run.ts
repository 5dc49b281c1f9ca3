import { IntPages, PAGE_INTS } from "./int-pages.js";
import { Field, type MessageStore, NO_SLOT } from "./message-store.js";

/** Slots in the order in which they were added. Each knows its place, as `~index`, and leaves a hole when it goes. */
export class SlotRun {
  length = 0;
  readonly #store: MessageStore;
  readonly #slots = new IntPages();
  /** Neither end is ever a hole. */
  #start = 0;
  #end = 0;

  constructor(store: MessageStore) {
    this.#store = store;
  }

  get first(): number {
    return this.#slots.get(this.#start);
  }

  get last(): number {
    return this.#slots.get(this.#end - 1);
  }

  add(slot: number): void {
    if (this.#end >= 2 * this.length + PAGE_INTS) this.#closeHoles();
    this.length++;
    this.#append(slot);
  }

  remove(slot: number): void {
    const slots = this.#slots;
    slots.set(~this.#store.get(slot, Field.place), NO_SLOT);
    if (--this.length === 0) {
      this.#start = this.#end = 0;
      slots.empty();
      return;
    }
    while (this.first === NO_SLOT) this.#start++;
    while (this.last === NO_SLOT) this.#end--;
  }

  #append(slot: number): void {
    this.#store.set(slot, Field.place, ~this.#end);
    this.#slots.set(this.#end++, slot);
  }

  #closeHoles(): void {
    const start = this.#start;
    const end = this.#end;
    this.#start = this.#end = 0;
    for (let index = start; index < end; index++) {
      if (this.#slots.get(index) !== NO_SLOT) this.#append(this.#slots.get(index));
    }
  }
}
