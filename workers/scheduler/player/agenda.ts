import type { Command } from "../../../src/protocol/scheduler-api.js";
import type { Steps } from "./snapshots.js";

interface Item {
  readonly command: Command | undefined;
  /** To be settled once it is done. */
  readonly tickets: readonly number[];
  readonly steps: Steps;
}

/** What a player has been asked to do, in order. Slow items are done a step at a time, between its notes. */
export class Agenda {
  readonly #settle: (ticket: number) => void;
  #items: Item[] = [];

  constructor(settle: (ticket: number) => void) {
    this.#settle = settle;
  }

  get isEmpty(): boolean {
    return this.#items.length === 0;
  }

  /** A seek takes the place of those that have not been done, and settles their tickets with its own. */
  add(command: Command, ticket: number, steps: Steps): void {
    const replaced = this.#items.filter((item) => command.type === "seek" && item.command?.type === "seek");
    this.#items = this.#items.filter((item) => !replaced.includes(item));
    this.#items.push({ command, tickets: [...replaced.flatMap(({ tickets }) => tickets), ticket], steps });
  }

  /** For the player's own work, which cannot wait. */
  addFirst(steps: Steps): void {
    this.#items.unshift({ command: undefined, tickets: [], steps });
  }

  /** Does the quick items, up to the first step of a slow one. */
  step(): void {
    for (let item = this.#items[0]; item?.steps.next().done; item = this.#items[0]) {
      this.#items.shift();
      for (const ticket of item.tickets) this.#settle(ticket);
    }
  }

  /** Settles the tickets of all items, without doing them. */
  abandon(): void {
    for (const { tickets } of this.#items.splice(0)) for (const ticket of tickets) this.#settle(ticket);
  }
}
