import { MidiError } from "../../errors";
import { Kind, type Packet } from "../../ring/packet";
import { displayNameOf } from "../model/node";
import type { Core } from "./core";
import type { Handle } from "./handles";
import type { Ticket } from "./tickets";

/** How long leaving waits for messages that are due, but held back by the destination's pace. */
const GRACE_MS = 3000;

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

  /** Withdraws its messages to `endpoint` or, for 0, to any. The caller publishes. */
  clear(kind: typeof Kind.clear | typeof Kind.clearFuture, endpoint: number): void {
    const { link } = this.#core;
    link.post(link.packet.set(kind, performance.now(), endpoint, this.owner));
  }

  /** Releases its notes and pedals, after what is due. No one need listen to the promise. */
  release(handles: readonly Handle[]): Promise<unknown> {
    const { link } = this.#core;
    const batch = this.newBatch(undefined);
    const now = performance.now();
    for (const { number } of handles) this.post(batch, link.packet.set(Kind.releaseAll, now, number, this.owner));
    this.#seal();
    return batch.ticket.settled;
  }

  /** Lets what is due go out, withdraws the rest, and releases its notes. `endpoint` is as for `clear`. */
  async leave(handles: readonly Handle[], endpoint: number): Promise<void> {
    const core = this.#core;
    const earlier = [...this.#pending];
    this.clear(Kind.clearFuture, endpoint);
    const released = this.release(handles);
    let waiting = true;
    const giveUp = setTimeout(async () => {
      // Nothing is being lost if only the main thread was held up, or only the releases wait behind another's SysEx.
      await core.flush();
      if (!waiting || !earlier.some((ticket) => core.tickets.isOpen(ticket))) return;
      this.clear(Kind.clear, endpoint);
      core.link.publish();
      const names = handles.map(({ node }) => `"${displayNameOf(node)}"`).join(" and ");
      const message = `${names} had not taken all that was due after ${GRACE_MS} ms; await drain() before closing`;
      core.notifier.report(new MidiError("closed", message));
    }, GRACE_MS);
    try {
      await released;
    } finally {
      waiting = false;
      clearTimeout(giveUp);
    }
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
