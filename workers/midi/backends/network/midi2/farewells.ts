import { type Address, formatAddress } from "../../../../../src/protocol/network-api.js";
import type { Owner } from "../station.js";
import { encodeDatagram } from "./commands.js";

const REPEAT_MS = 300;
const TRIES = 3;

/** Goodbyes that have not been answered yet, and are repeated. */
export class Farewells {
  readonly #owner: Owner<Uint32Array>;
  readonly #owed = new Map<string, { readonly to: Address; readonly reason: number; tries: number; dueAt: number }>();

  constructor(owner: Owner<Uint32Array>) {
    this.#owner = owner;
  }

  get done(): boolean {
    return this.#owed.size === 0;
  }

  say(to: Address, reason: number, now: number): void {
    this.#owed.set(formatAddress(to), { to, reason, tries: 0, dueAt: now });
    this.advance(now);
  }

  /** The peer has answered, or is about to have a new session. */
  forget(to: Address): void {
    this.#owed.delete(formatAddress(to));
  }

  advance(now: number): void {
    for (const [key, farewell] of this.#owed) {
      if (now >= farewell.dueAt) {
        this.#owner.send(encodeDatagram({ type: "bye", reason: farewell.reason }), farewell.to, 0);
        farewell.dueAt = now + REPEAT_MS;
        if (++farewell.tries === TRIES) this.#owed.delete(key);
      }
      this.#owner.wakeAt(farewell.dueAt);
    }
  }
}
