import { MidiError } from "../../errors.js";
import type { MpeZone } from "../../message/controls/mpe/zone.js";
import { Status } from "../../message/word.js";
import { Kind, type Message, MPE_FLAGS, weightOfSysex } from "../../ring/message.js";
import { displayNameOf } from "../model/node.js";
import type { Core } from "./core.js";
import type { Handle } from "./handles.js";
import type { Ticket } from "./tickets.js";

/** How long closing waits for messages that are due, but held back by the destination's pace. */
const GRACE_MS = 3000;

/** Packets that share a ticket. */
export interface Batch {
  readonly ticket: Ticket;
  readonly signal: AbortSignal | undefined;
  readonly part: number;
  count: number;
  /** What it takes of the engine's room. */
  weight: number;
  /** Someone has heard, or will hear, of its undelivered messages. */
  reported: boolean;
}

interface Abortable {
  readonly batches: Set<Batch>;
  readonly onAbort: () => void;
}

const parts = new WeakMap<AbortSignal, number>();
let lastPart = 0;

/**
 * The main thread's end of a stream. The messages of one tick and one signal form a batch, which is what lets them
 * be awaited and withdrawn, and what keeps the process alive for them, at no cost for each message.
 */
export class Outbox {
  readonly handle: Handle;
  readonly #core: Core;
  readonly #stream: number;
  readonly #flags: number;
  /** The batches that this tick's packets can still join, by signal. */
  readonly #unsealed = new Map<unknown, Batch>();
  readonly #pending = new Set<Batch>();
  readonly #bySignal = new Map<AbortSignal, Abortable>();
  #latest: Batch | undefined;
  #unreportedLosses = 0;
  #leadMs = 0;
  #advanceMs = 0;

  /** `flags` are given to each of its messages. */
  constructor(core: Core, handle: Handle, flags = 0) {
    this.handle = handle;
    this.#core = core;
    this.#stream = core.newOwner();
    this.#flags = flags;
  }

  /** The batch of this tick for `signal`. */
  batch(signal?: AbortSignal): Batch {
    const latest = this.#latest;
    if (latest && latest.signal === signal) return latest;
    this.#latest = this.#unsealed.get(signal) ?? this.#openForTick(signal, signal);
    return this.#latest;
  }

  /** A batch that no other call joins. Its losses are the caller's to report. */
  newBatch(signal: AbortSignal | undefined): Batch {
    return Object.assign(this.#openForTick(signal, {}), { reported: true });
  }

  /** Addresses the message and puts it on the ring. The caller publishes. */
  post(batch: Batch, message: Message): void {
    message.endpoint = this.handle.number;
    message.stream = this.#stream;
    message.ticket = batch.ticket.id;
    message.part = batch.part;
    message.flags |= this.#flags;
    batch.count++;
    this.#weigh(batch, message.weight);
    this.#core.link.post(message);
  }

  /** Sends whole messages through the MIDI worker's proxy. Gives how many were not delivered. */
  async sendByProxy(messages: readonly Uint8Array[], group: number): Promise<number> {
    const batch = Object.assign(this.#open(undefined), { reported: true });
    for (const bytes of messages) this.#weigh(batch, bytes[0] === Status.sysex ? weightOfSysex(bytes.length) : 1);
    await this.#core.threads.midi.send(this.handle.number, this.#stream, batch.ticket.id, messages, group);
    return batch.ticket.settled;
  }

  /** Tells the destination of the zone, ahead of all that is sent later. */
  setUpZone({ side, ...zone }: MpeZone): void {
    this.#core.link.post({ type: "zone", ...this.#here, side: MPE_FLAGS[side], ...zone });
    this.#core.link.publish();
  }

  /** Call when the latency, or the destination's advance, may have changed. */
  setLatency(latencyMs: number): void {
    const { advanceMs } = this.handle;
    const leadMs = latencyMs + advanceMs;
    if (leadMs === this.#leadMs && advanceMs === this.#advanceMs) return;
    this.#leadMs = leadMs;
    this.#advanceMs = advanceMs;
    this.#core.link.post({ type: "lead", ...this.#here, leadMs, advanceMs });
    this.#core.link.publish();
  }

  withdraw(batches: Iterable<Batch>): void {
    const { link, tickets } = this.#core;
    const order = { type: "withdraw" as const, ...this.#here, ticket: 0, part: 0 };
    for (const batch of batches) {
      if (!tickets.isOpen(batch.ticket)) continue;
      order.ticket = batch.ticket.id;
      order.part = batch.signal?.aborted ? batch.part : 0;
      link.post(order);
      this.#lighten(batch);
    }
    link.publish();
  }

  /** Withdraws all that waits, and releases its notes and pedals. */
  clear(): void {
    const { link } = this.#core;
    const here = this.#here;
    for (const batch of this.#pending) this.#lighten(batch);
    link.post({ type: "clear", ...here });
    // It stays pending until the note-offs are written.
    link.message.set(Kind.barrier, -Infinity).sentAt = here.time;
    this.post(this.batch(), link.message);
    link.publish();
  }

  /** Ends every note on its destination, whoever began it. */
  panic(): void {
    const { link } = this.#core;
    const batch = this.batch();
    batch.count++;
    link.post({ type: "panic", ...this.#here, ticket: batch.ticket.id });
    link.publish();
  }

  /** Lets what is due go out, withdraws the rest, and releases its notes. Nothing may be sent afterwards. */
  async close(): Promise<void> {
    const core = this.#core;
    const earlier = [...this.#pending];
    const closing = this.newBatch(undefined);
    closing.count++;
    core.link.post({ type: "close", ...this.#here, ticket: closing.ticket.id });
    this.#seal();
    const giveUp = setTimeout(async () => {
      // Nothing is being lost if only the main thread was held up, or only the releases wait behind another's SysEx.
      await core.flush();
      if (!core.tickets.isOpen(closing.ticket) || !earlier.some(({ ticket }) => core.tickets.isOpen(ticket))) return;
      core.link.post({ type: "clear", ...this.#here });
      core.link.publish();
      const name = displayNameOf(this.handle.node);
      const message = `"${name}" had not taken all that was due after ${GRACE_MS} ms; await drain() before closing`;
      core.notifier.report(new MidiError("closed", message));
    }, GRACE_MS);
    await closing.ticket.settled.finally(() => clearTimeout(giveUp));
  }

  /** Waits for all that was posted so far. Gives how many messages were lost, of those and of any not yet reported. */
  async drain(): Promise<number> {
    this.#seal();
    const earlier = this.takeLosses();
    const batches = [...this.#pending].filter(({ ticket }) => this.#core.tickets.isOpen(ticket));
    for (const batch of batches) batch.reported = true;
    const counts = await Promise.all(batches.map(({ ticket }) => ticket.settled));
    return counts.reduce((sum, count) => sum + count, earlier);
  }

  /** How many messages were not delivered that no one has been told of. */
  takeLosses(): number {
    const losses = this.#unreportedLosses;
    this.#unreportedLosses = 0;
    return losses;
  }

  get #here(): { time: number; endpoint: number; stream: number } {
    return { time: performance.now(), endpoint: this.handle.number, stream: this.#stream };
  }

  #openForTick(signal: AbortSignal | undefined, key: unknown): Batch {
    const batch = this.#open(signal);
    if (this.#unsealed.size === 0) queueMicrotask(() => this.#seal());
    this.#unsealed.set(key, batch);
    return batch;
  }

  #open(signal: AbortSignal | undefined): Batch {
    const ticket = this.#core.openTicket();
    const batch = { ticket, signal, part: signal ? partOf(signal) : 0, count: 0, weight: 0, reported: false };
    this.#pending.add(batch);
    if (signal) this.#batchesOf(signal).add(batch);
    ticket.onSettled = (undelivered) => this.#forget(batch, undelivered);
    return batch;
  }

  #seal(): void {
    const { link } = this.#core;
    for (const { ticket, count } of this.#unsealed.values()) link.post({ type: "expect", ticket: ticket.id, count });
    this.#unsealed.clear();
    this.#latest = undefined;
    link.publish();
  }

  #weigh(batch: Batch, weight: number): void {
    batch.weight += weight;
    this.#core.link.takeRoom(weight);
  }

  #lighten(batch: Batch): void {
    this.#core.link.freeRoom(batch.weight);
    batch.weight = 0;
  }

  #batchesOf(signal: AbortSignal): Set<Batch> {
    const known = this.#bySignal.get(signal);
    if (known) return known.batches;
    const batches = new Set<Batch>();
    const onAbort = (): void => this.withdraw(batches);
    signal.addEventListener("abort", onAbort, { once: true });
    this.#bySignal.set(signal, { batches, onAbort });
    return batches;
  }

  #forget(batch: Batch, undelivered: number): void {
    const { signal } = batch;
    this.#pending.delete(batch);
    this.#lighten(batch);
    if (!batch.reported) this.#unreportedLosses += undelivered;
    const known = signal && this.#bySignal.get(signal);
    if (!signal || !known?.batches.delete(batch) || known.batches.size > 0) return;
    signal.removeEventListener("abort", known.onAbort);
    this.#bySignal.delete(signal);
  }
}

function partOf(signal: AbortSignal): number {
  if (!parts.has(signal)) {
    lastPart = (lastPart + 1) | 0 || 1;
    parts.set(signal, lastPart);
  }
  return parts.get(signal)!;
}
