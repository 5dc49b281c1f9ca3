import { ABSENT, IntMap } from "./int-map.js";
import { Field, type MessageStore, NO_SLOT } from "./message-store.js";

/** The slots of a store by ticket, as circular lists through the slots themselves. A slot is in at most one. */
export class TicketLists {
  readonly #store: MessageStore;
  readonly #firsts = new IntMap();

  constructor(store: MessageStore) {
    this.#store = store;
  }

  /** The slot that was added first, or `NO_SLOT`. */
  first(ticket: number): number {
    const slot = this.#firsts.get(ticket);
    return slot === ABSENT ? NO_SLOT : slot;
  }

  add(ticket: number, slot: number): void {
    const store = this.#store;
    const first = this.first(ticket);
    const next = first === NO_SLOT ? slot : first;
    const previous = first === NO_SLOT ? slot : store.get(first, Field.previous);
    this.#join(previous, slot);
    this.#join(slot, next);
    if (first === NO_SLOT) this.#firsts.set(ticket, slot);
  }

  remove(ticket: number, slot: number): void {
    const next = this.#store.get(slot, Field.next);
    this.#join(this.#store.get(slot, Field.previous), next);
    if (next === slot) this.#firsts.delete(ticket);
    else if (this.#firsts.get(ticket) === slot) this.#firsts.set(ticket, next);
  }

  #join(slot: number, next: number): void {
    this.#store.set(slot, Field.next, next);
    this.#store.set(next, Field.previous, slot);
  }
}
