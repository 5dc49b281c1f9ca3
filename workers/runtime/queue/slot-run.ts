import { Field, type MessageStore, NO_SLOT } from "./message-store";

const FIRST_CAPACITY = 64;
const KEPT_CAPACITY = 4096;

/** Slots in the order in which they were added. Each knows its place, as `~index`, and leaves a hole when it goes. */
export class SlotRun {
  length = 0;
  readonly #store: MessageStore;
  #slots = new Int32Array(FIRST_CAPACITY);
  /** Neither end is ever a hole. */
  #start = 0;
  #end = 0;

  constructor(store: MessageStore) {
    this.#store = store;
  }

  get first(): number {
    return this.#slots[this.#start]!;
  }

  get last(): number {
    return this.#slots[this.#end - 1]!;
  }

  add(slot: number): void {
    if (this.#end === this.#slots.length) this.#makeRoom();
    this.length++;
    this.#append(slot);
  }

  remove(slot: number): void {
    const slots = this.#slots;
    slots[~this.#store.get(slot, Field.place)] = NO_SLOT;
    if (--this.length === 0) {
      this.#start = this.#end = 0;
      if (slots.length > KEPT_CAPACITY) this.#slots = new Int32Array(FIRST_CAPACITY);
      return;
    }
    while (slots[this.#start] === NO_SLOT) this.#start++;
    while (slots[this.#end - 1] === NO_SLOT) this.#end--;
  }

  #append(slot: number): void {
    this.#store.set(slot, Field.place, ~this.#end);
    this.#slots[this.#end++] = slot;
  }

  /** Grows, or else closes the holes. */
  #makeRoom(): void {
    const [slots, start, end] = [this.#slots, this.#start, this.#end];
    if (this.length * 2 > slots.length) {
      this.#slots = new Int32Array(slots.length * 2);
      this.#slots.set(slots);
      return;
    }
    this.#start = this.#end = 0;
    for (let index = start; index < end; index++) if (slots[index] !== NO_SLOT) this.#append(slots[index]!);
  }
}
