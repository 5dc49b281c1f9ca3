import { Flag, Message } from "../../../src/ring/message.js";
import { ABSENT, IntMap } from "./int-map.js";
import { Field, MessageStore, NO_SLOT } from "./message-store.js";
import { TicketLists } from "./ticket-lists.js";
import { TimeOrder } from "./time-order.js";

// Flags that never leave the queue.
/** A beginning whose `note` field holds the slot of its end. */
const KNOWS_END = 1 << 20;
/** An end whose beginning waits here too. */
const AWAITS_BEGINNING = 1 << 21;
/** An end that was withdrawn, but stays for as long as its beginning does. */
const SPARED = 1 << 22;
const OWN_FLAGS = KNOWS_END | AWAITS_BEGINNING | SPARED;

/** In place of a ticket: the list of the messages that were withdrawn one by one. */
const LOOSE = -1;

/**
 * The messages of one stream that wait, by time; equal times keep their order. Both workers use it, so a withdrawal
 * does the same wherever it finds a message.
 *
 * Withdrawing only marks a ticket. Its messages then come out flagged `withdrawn`, through `takeWithdrawn` or when
 * their time comes. The halves of a note stay together: a withdrawn beginning takes its end along, and a withdrawn
 * end stays while its beginning does. So one that comes out still flagged `ends` may have a note sounding.
 */
export class MessageQueue {
  readonly #store = new MessageStore();
  readonly #order = new TimeOrder(this.#store);
  readonly #tickets = new TicketLists(this.#store);
  /** By note: the slot of a beginning whose end has not come. */
  readonly #unended = new IntMap();
  readonly #withdrawnTickets = new Set<number>();
  readonly #out = new Message();
  /** Beginnings without an identity. An end without one may be theirs. */
  #anonymous = 0;
  #sweptTicket = 0;
  #lastSerial = 0;
  #cancelledSerial = 0;
  #cancelledUntil = -Infinity;

  get length(): number {
    return this.#order.length;
  }

  /** The earliest time, or Infinity. */
  get nextTime(): number {
    return this.#order.firstTime;
  }

  get nextSerial(): number {
    return this.#store.get(this.#order.first, Field.serial);
  }

  get hasWithdrawn(): boolean {
    return this.#withdrawnTickets.size > 0;
  }

  /** Whether this end must wait for a beginning that is here. */
  holdsBeginningOf({ note }: Message): boolean {
    return note === 0 ? this.#anonymous > 0 : this.#unended.get(note) !== ABSENT;
  }

  /** `serial` must rise from one message to the next. A `withdrawn` end is taken only if its beginning is here. */
  push(message: Message, serial: number): void {
    const store = this.#store;
    const { flags, note, ticket } = message;
    const slot = store.add(message, serial);
    this.#lastSerial = serial;
    this.#order.add(slot, message.time);
    if (flags & Flag.withdrawn) store.changeFlags(slot, SPARED, Flag.withdrawn);
    else if (ticket !== 0) this.#tickets.add(ticket, slot);

    if (flags & Flag.begins) {
      if (note === 0) this.#anonymous++;
      else this.#unended.set(note, slot);
    } else if (flags & Flag.ends) {
      this.#link(slot);
    }
  }

  /** The earliest message, which stays in the queue. Valid until the next call. */
  peek(): Message {
    return this.#read(this.#order.first);
  }

  /** Removes the earliest message. Valid until the next call. */
  shift(): Message {
    return this.#take(this.#order.first);
  }

  /** Removes any message, at the least cost: for emptying the queue. */
  pop(): Message {
    const slot = this.#order.last;
    const message = this.#store.read(slot, this.#out);
    this.#order.remove(slot);
    this.#store.remove(slot);
    return message;
  }

  withdraw(ticket: number): void {
    if (this.#tickets.first(ticket) !== NO_SLOT) this.#withdrawnTickets.add(ticket);
  }

  /** Withdraws the beginnings that are here, and were sent for now or due by `time`, each when its turn comes. */
  cancelBeginnings(time: number): void {
    this.#cancelledUntil = time;
    this.#cancelledSerial = this.#lastSerial;
  }

  /** One step of a withdrawal, to be called while `hasWithdrawn`. Gives a message unless that one stays. */
  takeWithdrawn(): Message | undefined {
    const store = this.#store;
    if (!this.#withdrawnTickets.has(this.#sweptTicket)) [this.#sweptTicket = 0] = this.#withdrawnTickets;
    const slot = this.#tickets.first(this.#sweptTicket);
    const isLoneEnd = store.has(slot, Flag.ends) && store.get(slot, Field.note) === 0;
    if (!isLoneEnd) this.#link(slot);
    if (!(isLoneEnd ? this.#anonymous > 0 : store.has(slot, AWAITS_BEGINNING))) return this.#take(slot);
    this.#unlist(slot);
    store.changeFlags(slot, SPARED);
    return undefined;
  }

  /** Joins an end to its beginning, if that is here. */
  #link(slot: number): void {
    const store = this.#store;
    const note = store.has(slot, Flag.ends) ? store.get(slot, Field.note) : 0;
    const beginning = note === 0 ? ABSENT : this.#unended.get(note);
    if (beginning === ABSENT || store.timeOf(slot) < store.timeOf(beginning)) return;
    this.#unended.delete(note);
    store.set(beginning, Field.note, slot);
    store.changeFlags(beginning, KNOWS_END);
    store.changeFlags(slot, AWAITS_BEGINNING);
  }

  #read(slot: number): Message {
    const message = this.#store.read(slot, this.#out);
    if (message.flags & KNOWS_END) message.note = this.#store.get(message.note, Field.note);
    if (this.#isWithdrawn(slot, message)) message.flags |= Flag.withdrawn;
    message.flags &= ~OWN_FLAGS;
    return message;
  }

  #isWithdrawn(slot: number, { flags, ticket, time }: Message): boolean {
    if (this.#withdrawnTickets.size > 0 && !(flags & SPARED) && this.#withdrawnTickets.has(ticket)) return true;
    if (!(flags & Flag.begins) || this.#cancelledUntil === -Infinity) return false;
    if (time > this.#cancelledUntil && flags & (Flag.timed | Flag.advanced)) return false;
    return ((this.#store.get(slot, Field.serial) - this.#cancelledSerial) | 0) <= 0;
  }

  #take(slot: number): Message {
    const store = this.#store;
    const message = this.#read(slot);
    if (store.has(slot, KNOWS_END)) {
      this.#leaveEnd(store.get(slot, Field.note), message);
    } else if (message.flags & Flag.begins) {
      if (message.note === 0) this.#anonymous--;
      else if (this.#unended.get(message.note) === slot) this.#unended.delete(message.note);
    }
    this.#unlist(slot);
    this.#order.remove(slot);
    store.remove(slot);
    return message;
  }

  /** The beginning of the end in `slot` is leaving. */
  #leaveEnd(slot: number, { flags }: Message): void {
    const store = this.#store;
    store.changeFlags(slot, 0, AWAITS_BEGINNING);
    // Without its later values a pedal is still down, so its end keeps its own fate.
    const mayBeHeld = (flags & Flag.continues) !== 0;
    if (!(flags & Flag.withdrawn) || (mayBeHeld && !store.has(slot, SPARED))) return;
    if (!mayBeHeld) store.changeFlags(slot, 0, Flag.ends);
    if (!store.has(slot, SPARED) && this.#withdrawnTickets.has(store.get(slot, Field.ticket))) return;
    this.#unlist(slot);
    store.changeFlags(slot, Flag.withdrawn, SPARED);
    this.#tickets.add(LOOSE, slot);
    this.#withdrawnTickets.add(LOOSE);
  }

  #unlist(slot: number): void {
    const store = this.#store;
    const ticket = store.has(slot, Flag.withdrawn) ? LOOSE : store.get(slot, Field.ticket);
    if (ticket === 0 || store.has(slot, SPARED)) return;
    this.#tickets.remove(ticket, slot);
    // A ticket's number is used again once its messages are gone.
    if (this.#withdrawnTickets.size > 0 && this.#tickets.first(ticket) === NO_SLOT)
      this.#withdrawnTickets.delete(ticket);
  }
}
