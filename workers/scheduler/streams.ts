import { Message } from "../../src/ring/message.js";
import type { NewsOf, Order, OrderOf, Outgoing, Sink } from "../../src/ring/packet.js";
import { FULL_TURN_PACKETS } from "../runtime/loop.js";
import { precedes } from "../runtime/queue/message-store.js";
import type { Outlet } from "./outlet.js";
import { Stream } from "./stream.js";

/** All that waits in the scheduler. It hands messages over in order of time, and passes orders on at once. */
export class Streams implements Sink<Outgoing> {
  /** As of the last `tidy`: when the next message must be written that there is room for, and how many wait. */
  nextTime = Infinity;
  waiting = 0;
  /** As of the last `tidy`: there is work that needs only another turn, or only room on the ring. */
  hasWork = false;
  needsRoom = false;
  readonly #outlet: Outlet;
  readonly #byId = new Map<number, Stream>();
  /** The streams that have something to do, now or later. */
  readonly #busy: Stream[] = [];
  /** A heap, whose first stream goes next. */
  readonly #due: Stream[] = [];
  #lastOwnId: number;

  /** It numbers its own streams down from `firstOwnId`. */
  constructor(outlet: Outlet, firstOwnId = 0) {
    this.#lastOwnId = firstOwnId;
    this.#outlet = outlet;
  }

  /** An id for a stream of the scheduler's own. The main thread's are positive. */
  newId(): number {
    return --this.#lastOwnId;
  }

  isBackedUp(id: number): boolean {
    return this.#byId.get(id)?.isBackedUp ?? false;
  }

  /** It may change a message. */
  write(packet: Outgoing): void {
    if (packet instanceof Message) this.#streamOf(packet).accept(packet);
    else this.#obey(packet);
  }

  notePanic({ endpoint, time }: OrderOf<"panic">): void {
    for (const stream of this.#byId.values()) if (stream.endpoint === endpoint) stream.panic(time);
  }

  noteReturn({ endpoint, time }: NewsOf<"destinationBack">): void {
    for (const stream of this.#byId.values()) if (stream.endpoint === endpoint) stream.released(time);
  }

  /** Hands over up to `limit` of the messages within the horizon. Only a `forced` call ignores a full ring. */
  handOver(limit: number, forced = false): void {
    const due = this.#due;
    for (let index = 0; index < this.#busy.length; index++)
      if (this.#busy[index]!.isBackedUp) due.push(this.#busy[index]!);
    for (let place = (due.length >> 1) - 1; place >= 0; place--) sink(due, place);
    for (let count = 0; count < limit && due.length > 0; count++) {
      const stream = due[0]!;
      const mayGo = forced || stream.mayHandOver;
      if (mayGo) stream.handOverNext();
      if (!mayGo || !stream.isBackedUp) removeAt(due, 0);
      sink(due, 0);
    }
    while (due.length > 0) due.pop();
  }

  /** Ends a turn with some steps of the long work: withdrawing, clearing and closing. */
  tidy(): void {
    const outlet = this.#outlet;
    const { discards } = outlet;
    const steps = outlet.hasRoom(true) ? FULL_TURN_PACKETS : 0;
    let isUntidy = false;
    this.nextTime = Infinity;
    this.waiting = 0;
    this.needsRoom = false;
    for (let index = this.#busy.length - 1; index >= 0; index--) {
      const stream = this.#busy[index]!;
      const hasClosed = stream.tidy(stream.mayHandOver ? FULL_TURN_PACKETS : 0);
      if (hasClosed) this.#byId.delete(stream.id);
      if (hasClosed || stream.isIdle) {
        stream.listed = false;
        removeAt(this.#busy, index);
      } else if (stream.mayHandOver) {
        this.nextTime = Math.min(this.nextTime, stream.nextTime);
        isUntidy ||= stream.hasWithdrawn;
      } else {
        this.needsRoom = true;
      }
      this.waiting += stream.length;
    }
    for (let step = 0; step < steps && !discards.isEmpty; step++) outlet.drop(discards.take());
    this.hasWork = isUntidy || (steps > 0 && !discards.isEmpty);
    this.needsRoom ||= steps === 0 && !discards.isEmpty;
  }

  #obey(order: Order): void {
    if (order.type === "lead") {
      this.#streamOf(order).setLead(order.time, order.leadMs, order.advanceMs);
      this.handOver(FULL_TURN_PACKETS);
      return;
    }
    if (order.type === "close") {
      this.#streamOf(order).close(order);
      return;
    }
    if (order.type === "halt") this.handOver(Infinity, true);
    if (order.type === "withdraw") this.#byId.get(order.stream)?.withdraw(order);
    if (order.type === "clear") this.#byId.get(order.stream)?.clear(order.time);
    if (order.type === "cancelNotes") this.#byId.get(order.stream)?.cancelNotes(order.untilTime);
    if (order.type === "panic") this.notePanic(order);
    this.#outlet.ring.write(order);
  }

  #streamOf(packet: { readonly stream: number; readonly endpoint: number }): Stream {
    let stream = this.#byId.get(packet.stream);
    if (!stream) {
      stream = new Stream(packet.stream, packet.endpoint, this.#outlet);
      this.#byId.set(stream.id, stream);
    }
    if (!stream.listed) this.#busy.push(stream);
    stream.listed = true;
    return stream;
  }
}

/** Bulk goes last, however old it is. */
function goesBefore(stream: Stream, other: Stream): boolean {
  if (stream.isBulk !== other.isBulk) return other.isBulk;
  return precedes(stream.nextTime, stream.nextSerial, other.nextTime, other.nextSerial);
}

/** Moves the stream at `from` down a binary heap until it belongs there. */
function sink(heap: Stream[], from: number): void {
  for (let place = from, child = 2 * from + 1; child < heap.length; place = child, child = 2 * child + 1) {
    if (child + 1 < heap.length && goesBefore(heap[child + 1]!, heap[child]!)) child++;
    const stream = heap[place]!;
    if (!goesBefore(heap[child]!, stream)) return;
    heap[place] = heap[child]!;
    heap[child] = stream;
  }
}

function removeAt(streams: Stream[], index: number): void {
  streams[index] = streams[streams.length - 1]!;
  streams.pop();
}
