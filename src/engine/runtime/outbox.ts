import { Kind, type Packet } from "../../ring/packet";
import type { Core } from "./core";
import type { Ticket } from "./tickets";

/** A ticket that packets can still join. */
export interface Batch {
  readonly ticket: Ticket;
  slots: number;
}

/**
 * One owner's packets on their way out. Those of one tick and one signal share a ticket, which is what lets them be
 * awaited and withdrawn, and what keeps the process alive for them, at no cost for each message.
 */
export class Outbox {
  readonly owner: number;
  readonly #core: Core;
  readonly #unsealed = new Map<unknown, Batch>();
  readonly #pending = new Set<Ticket>();
  readonly #bySignal = new Map<AbortSignal, { tickets: Set<Ticket>; onAbort: () => void }>();

  constructor(core: Core) {
    this.#core = core;
    this.owner = core.newOwner();
  }

  /** The batch of this tick for `signal`. */
  batch(signal?: AbortSignal): Batch {
    return this.#unsealed.get(signal) ?? this.#open(signal, signal);
  }

  /** A batch that no other call joins. */
  newBatch(signal: AbortSignal | undefined): Batch {
    return this.#open(signal, {});
  }

  #open(signal: AbortSignal | undefined, key: unknown): Batch {
    const batch = { ticket: this.#core.openTicket(), slots: 0 };
    const { ticket } = batch;
    if (this.#unsealed.size === 0) queueMicrotask(() => this.#seal());
    this.#unsealed.set(key, batch);
    this.#pending.add(ticket);
    if (signal) this.#ticketsOf(signal).add(ticket);
    const forget = (): void => this.#forget(ticket, signal);
    ticket.settled.then(forget, forget);
    return batch;
  }

  /** The caller publishes. */
  post(batch: Batch, packet: Packet): void {
    packet.ticket = batch.ticket.id;
    batch.slots += packet.slots;
    this.#core.link.post(packet);
  }

  withdraw(tickets: Iterable<Ticket>): void {
    const { link } = this.#core;
    for (const ticket of tickets) {
      if (this.#core.tickets.isOpen(ticket)) link.post(link.packet.set(Kind.withdraw, 0, 0, 0, 0, ticket.id));
    }
    link.publish();
  }

  /** Waits for all that was posted so far. Gives how many of those messages were not delivered. */
  async settled(): Promise<number> {
    this.#seal();
    const counts = await Promise.all([...this.#pending].map(({ settled }) => settled));
    return counts.reduce((sum, count) => sum + count, 0);
  }

  #seal(): void {
    const { link } = this.#core;
    for (const { ticket, slots } of this.#unsealed.values())
      link.post(link.packet.set(Kind.expect, 0, 0, 0, slots, ticket.id));
    this.#unsealed.clear();
    link.publish();
  }

  #ticketsOf(signal: AbortSignal): Set<Ticket> {
    const known = this.#bySignal.get(signal);
    if (known) return known.tickets;
    const tickets = new Set<Ticket>();
    const onAbort = (): void => this.withdraw(tickets);
    signal.addEventListener("abort", onAbort, { once: true });
    this.#bySignal.set(signal, { tickets, onAbort });
    return tickets;
  }

  #forget(ticket: Ticket, signal: AbortSignal | undefined): void {
    this.#pending.delete(ticket);
    const known = signal && this.#bySignal.get(signal);
    if (!signal || !known?.tickets.delete(ticket) || known.tickets.size > 0) return;
    signal.removeEventListener("abort", known.onAbort);
    this.#bySignal.delete(signal);
  }
}
