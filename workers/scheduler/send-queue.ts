import { Kind, Packet, type PacketSink } from "../../src/ring/packet";
import { PacketQueue } from "../../src/ring/packet-queue";
import { judgeWithdrawal } from "./withdrawal";

/** What a withdrawal's search takes for each waiting packet, on a slow day. */
const SEARCH_MS_PER_PACKET = 0.0002;
/** A shorter search fits into the scheduler's ordinary lead. */
const LONG_SEARCH_MS = 2;

/** Where due packets go. While it has an overflow, packets wait here instead, where they can still be put in order. */
export interface Outlet extends PacketSink {
  readonly overflowSlots: number;
}

/** Messages that wait for their time, and their withdrawal. */
export class SendQueue implements PacketSink {
  /** Packets up to this time are handed over. */
  horizon = 0;
  readonly #outlet: Outlet;
  readonly #beforeLongSearch: () => void;
  readonly #queue = new PacketQueue();
  readonly #scratch = new Packet();
  /** One signal may stand for many tickets. They are gathered, so that the queue is searched once. */
  readonly #withdrawals = new Set<number>();
  #handedOverUntil = 0;

  /** `beforeLongSearch` must hand over and publish all else that lies within the horizon. */
  constructor(outlet: Outlet, beforeLongSearch: () => void) {
    this.#outlet = outlet;
    this.#beforeLongSearch = beforeLongSearch;
  }

  get length(): number {
    return this.#queue.length;
  }

  get nextTime(): number {
    return this.#outlet.overflowSlots > 0 ? Infinity : this.#queue.nextTime;
  }

  write(packet: Packet): void {
    if (packet.kind === Kind.withdraw) {
      this.#withdrawals.add(packet.ticket);
      return;
    }
    if (this.#withdrawals.size > 0) this.#withdraw();
    if (packet.kind === Kind.halt) this.handOver(Infinity);
    if (packet.kind === Kind.clear || packet.kind === Kind.clearFuture) this.#clear(packet);
    else if (packet.kind > Kind.barrier) this.#outlet.write(packet);
    else if (packet.time <= this.horizon && packet.time < this.#queue.nextTime && this.#outlet.overflowSlots === 0) {
      this.#pass(packet);
    } else this.#queue.push(packet);
  }

  /** Hands over at most `limit` of the packets within the horizon. */
  handOver(limit: number): void {
    if (this.#withdrawals.size > 0) this.#withdraw();
    this.#passDue(limit);
  }

  /** Passes a withdrawal on to the MIDI worker, after all that would fall due while the queue is searched for it. */
  #beginSearch(orders: readonly Packet[]): void {
    const { horizon } = this;
    const searchMs = this.#queue.length * SEARCH_MS_PER_PACKET;
    const isLong = searchMs >= LONG_SEARCH_MS;
    if (isLong) {
      this.horizon += searchMs;
      this.#passDue(Infinity);
    }
    for (const order of orders) this.#outlet.write(order);
    if (isLong) this.#beforeLongSearch();
    this.horizon = horizon;
  }

  #passDue(limit: number): void {
    for (let count = 0; count < limit && this.nextTime <= this.horizon; count++) {
      this.#pass(this.#queue.shift(this.#scratch));
    }
  }

  #pass(packet: Packet): void {
    if (packet.time > this.#handedOverUntil) this.#handedOverUntil = packet.time;
    this.#outlet.write(packet);
  }

  #clear(order: Packet): void {
    const { kind, time, owner, endpoint } = order;
    this.#beginSearch([order]);
    this.#remove(
      (packet) =>
        packet.owner === owner &&
        (endpoint === 0 || packet.endpoint === endpoint) &&
        (kind === Kind.clear || packet.time > time),
    );
  }

  #withdraw(): void {
    const tickets = this.#withdrawals;
    this.#beginSearch([...tickets].map((ticket) => new Packet().set(Kind.withdraw, 0, 0, 0, 0, ticket)));
    const verdicts = judgeWithdrawal(this.#queue, tickets);
    this.#remove((packet, serial) => {
      const verdict = verdicts.get(serial) ?? (tickets.has(packet.ticket) ? "drop" : "keep");
      if (verdict !== "release now") return verdict === "drop";
      // After the note-on, which may be waiting in the MIDI worker. It stands in for the note-off on its ticket.
      const { endpoint, owner, word, ticket } = packet;
      this.#outlet.write(this.#scratch.set(Kind.release, this.#handedOverUntil, endpoint, owner, word, ticket));
      packet.ticket = 0;
      return true;
    });
    tickets.clear();
  }

  #remove(matches: (packet: Packet, serial: number) => boolean): void {
    const removed = new Map<number, number>();
    this.#queue.filter((packet, serial) => {
      if (!packet.isMessage || !matches(packet, serial)) return true;
      if (packet.ticket !== 0) removed.set(packet.ticket, (removed.get(packet.ticket) ?? 0) + packet.slots);
      return false;
    });
    for (const [ticket, slots] of removed) this.#outlet.write(this.#scratch.set(Kind.expect, 0, 0, 0, -slots, ticket));
  }
}
