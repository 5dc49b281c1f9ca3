import { Flag, Kind, Message } from "../../src/ring/message.js";
import type { OrderOf } from "../../src/ring/packet.js";
import { MessageQueue } from "../runtime/queue/message-queue.js";
import { NotePairing } from "./note-pairing.js";
import type { Outlet } from "./outlet.js";

/** A stream that hands over more than this in one turn is bulk, until it has caught up. */
const SHARE = 128;
const ORIGINAL = new Message();
const STAND_IN = new Message();

/**
 * The scheduler's half of a stream: what one sender has sent to one destination and is not yet near its time.
 *
 * Messages wait under the time at which they should sound, and the lead is taken off as they leave. So a change of
 * latency moves them all alike, and cannot put a note-off before its note-on.
 */
export class Stream {
  readonly id: number;
  readonly endpoint: number;
  /** For `Streams`: whether it has this one on its list. */
  listed = false;
  readonly #outlet: Outlet;
  readonly #pairing: NotePairing;
  #queue = new MessageQueue();
  #leadMs = 0;
  #advanceMs = 0;
  /** The latest time and stamp handed over, and what they were when the lead last grew. */
  #lastTime = -Infinity;
  #lastStamp = -Infinity;
  #floorTime = -Infinity;
  #floorStamp = -Infinity;
  #handedOver = 0;
  #keepsNotes = false;
  #closing: OrderOf<"close"> | undefined;

  constructor(id: number, endpoint: number, outlet: Outlet) {
    this.id = id;
    this.endpoint = endpoint;
    this.#outlet = outlet;
    const isOfJob = id < 0;
    this.#pairing = new NotePairing(isOfJob, (note) => {
      outlet.ring.write({ type: "claim", time: -Infinity, endpoint, stream: id, note });
    });
  }

  get length(): number {
    return this.#queue.length;
  }

  /** When its next message must be written, or Infinity. */
  get nextTime(): number {
    return this.#writeTimeOf(this.#queue.nextTime);
  }

  get nextSerial(): number {
    return this.#queue.nextSerial;
  }

  /** It has messages that it should have handed over by now. */
  get isBackedUp(): boolean {
    return this.nextTime <= this.#outlet.horizon;
  }

  get isBulk(): boolean {
    return this.#handedOver >= SHARE;
  }

  get mayHandOver(): boolean {
    return this.#outlet.hasRoom(this.isBulk);
  }

  get isIdle(): boolean {
    return this.#queue.length === 0 && !this.#closing;
  }

  get hasWithdrawn(): boolean {
    return this.#queue.hasWithdrawn;
  }

  /** Takes a message, which it may change. */
  accept(message: Message): void {
    const { sentAt } = message;
    const soonest = this.#soundTimeOf(sentAt);
    if (message.time <= soonest) {
      // A job's last words, such as Stop, must not be heard before what the receiver already has.
      const stamp = Math.max(message.time - this.#leadMs + this.#advanceMs, this.id < 0 ? this.#lastStamp : sentAt);
      if (stamp > sentAt) message.stamp = Math.max(stamp, this.#floorStamp);
      message.flags &= ~(Flag.timed | Flag.advanced);
      message.time = soonest;
    }
    if (message.kind === Kind.releaseAll) this.#pairing.released(message.time);
    this.#pairing.identify(message, Math.max(soonest, this.#outlet.now + this.#leadMs));
    if (message.flags & Flag.kept && message.flags & Flag.begins) this.#keepsNotes = true;

    const isDue = this.#writeTimeOf(message.time) <= this.#outlet.horizon && message.time < this.#queue.nextTime;
    if (isDue && this.mayHandOver) this.#pass(message);
    else this.#queue.push(message, this.#outlet.nextSerial());
  }

  handOverNext(): void {
    this.#pass(this.#queue.shift());
  }

  /** `leadMs` includes `advanceMs`. */
  setLead(time: number, leadMs: number, advanceMs: number): void {
    if (leadMs > this.#leadMs) {
      this.#floorTime = this.#lastTime === -Infinity && this.length === 0 ? -Infinity : Math.max(this.#lastTime, time);
    } else {
      this.#pairing.backdate(Math.max(this.#lastTime, time) + this.#leadMs, this.#leadMs - leadMs);
    }
    this.#floorStamp = this.#lastStamp;
    this.#leadMs = leadMs;
    this.#advanceMs = advanceMs;
  }

  withdraw({ time, ticket, part }: OrderOf<"withdraw">): void {
    this.#queue.withdraw(ticket);
    if (part !== 0) this.#pairing.aborted(part, time + this.#leadMs);
  }

  clear(time: number): void {
    this.#queue = this.#outlet.discards.add(this.#queue);
    this.#pairing.cleared(time + this.#leadMs);
    if (!this.#keepsNotes) this.#pairing.released(time + this.#leadMs);
    this.#lastTime = this.#floorTime = -Infinity;
  }

  /** Its destination has had a panic. Notes that were due by then must not begin after it. */
  panic(time: number): void {
    this.#queue.cancelBeginnings(time + this.#leadMs);
    this.released(time);
  }

  /** The notes that were written by `time` are over. */
  released(time: number): void {
    this.#pairing.released(time + this.#leadMs);
  }

  cancelNotes(untilTime: number): void {
    this.#queue.cancelBeginnings(untilTime + this.#leadMs);
  }

  /** The order goes on to the MIDI worker after the messages that were due when it was given. */
  close(order: OrderOf<"close">): void {
    // After a rise in latency, even a message for now may have to wait a little.
    this.#closing = { ...order, time: Math.max(order.time, this.#floorTime) };
  }

  /** Ends a turn with up to `limit` steps of withdrawing. True if the stream has closed. */
  tidy(limit: number): boolean {
    for (let step = 0; step < limit && this.#queue.hasWithdrawn; step++) {
      const message = this.#queue.takeWithdrawn();
      if (message) this.#pass(message);
    }
    if (!this.isBackedUp) this.#handedOver = 0;
    if (!this.#closing || this.nextTime <= this.#closing.time) return false;
    this.#queue = this.#outlet.discards.add(this.#queue);
    this.#outlet.ring.write(this.#closing);
    return true;
  }

  #pass(message: Message): void {
    if (this.#pairing.hasBorrowers && message.shortForm !== 0) this.#passWithStandIns(message);
    else this.#passAlone(message);
  }

  /** See `NotePairing`. */
  #passWithStandIns(message: Message): void {
    ORIGINAL.copyFrom(message);
    this.#passAlone(message);
    while (this.#pairing.makeStandIn(STAND_IN.copyFrom(ORIGINAL))) {
      const waits = STAND_IN.flags & Flag.withdrawn && this.#queue.holdsBeginningOf(STAND_IN);
      if (waits) this.#queue.push(STAND_IN, this.#outlet.nextSerial());
      else this.#passAlone(STAND_IN);
    }
  }

  #passAlone(message: Message): void {
    const { flags } = message;
    const isNewlyPaired = (flags & Flag.ends) !== 0 && this.#pairing.seeOff(message);
    if (isNewlyPaired && flags & Flag.withdrawn && this.#queue.holdsBeginningOf(message)) {
      this.#queue.push(message, this.#outlet.nextSerial());
      return;
    }
    if (flags & Flag.withdrawn && !(flags & Flag.ends)) {
      this.#outlet.drop(message);
      return;
    }
    message.endpoint = this.endpoint;
    message.stream = this.id;
    message.time = this.#writeTimeOf(message.time);
    if (this.#advanceMs > 0 && flags & (Flag.timed | Flag.advanced)) {
      message.stamp = Math.max(message.time + this.#advanceMs, this.#floorStamp);
    }
    this.#outlet.ring.write(message);
    this.#handedOver++;
    if (flags & Flag.withdrawn) return;
    if (message.time > this.#lastTime) this.#lastTime = message.time;
    if (message.stamp > this.#lastStamp) this.#lastStamp = message.stamp;
  }

  #writeTimeOf(soundTime: number): number {
    return Math.max(soundTime - this.#leadMs, this.#floorTime);
  }

  /** Rounding must not make a message for now later than an order given in the same instant. */
  #soundTimeOf(writeTime: number): number {
    const time = writeTime + this.#leadMs;
    return time - this.#leadMs > writeTime ? time - Math.abs(time) * Number.EPSILON : time;
  }
}
