import { Packet } from "./packet";
import { PacketStore } from "./packet-store";

/** Children of each heap node. Four halve the depth, and their keys share a cache line. */
const ARITY = 4;

/**
 * Packets by time; equal times keep the order in which they were pushed.
 * Music mostly arrives in time order, so such packets join a plain list and only the others pay for a heap.
 */
export class PacketQueue {
  readonly #run = new PacketStore();
  readonly #heap = new PacketStore();
  readonly #scratch = new Packet();
  #serial = 0;

  get length(): number {
    return this.#run.length + this.#heap.length;
  }

  /** The earliest time, or Infinity. */
  get nextTime(): number {
    const inRun = this.#run.length > 0 ? this.#run.timeAt(0) : Infinity;
    return this.#heap.length > 0 ? Math.min(inRun, this.#heap.timeAt(0)) : inRun;
  }

  push(packet: Packet): void {
    const run = this.#run;
    if (run.length === 0 || run.timeAt(run.length - 1) <= packet.time) {
      run.push(packet, this.#serial++);
      return;
    }
    const heap = this.#heap;
    heap.push(packet, this.#serial++);
    for (let child = heap.length - 1; child > 0; ) {
      const parent = ((child - 1) / ARITY) | 0;
      if (!precedes(heap, child, heap, parent)) break;
      heap.swap(child, parent);
      child = parent;
    }
  }

  /** Removes the earliest packet. The queue must not be empty. */
  shift(into: Packet): Packet {
    const heap = this.#heap;
    if (heap.length === 0 || (this.#run.length > 0 && precedes(this.#run, 0, heap, 0))) return this.#run.shift(into);
    heap.swap(0, heap.length - 1);
    heap.pop(into);
    this.#sink(0);
    return into;
  }

  /** Visits every packet, in no particular order. Serial numbers rise in the order of pushing. */
  forEach(visit: (packet: Packet, serial: number) => void): void {
    for (const store of [this.#run, this.#heap]) {
      for (let index = 0; index < store.length; index++) visit(store.read(index, this.#scratch), store.serialAt(index));
    }
  }

  /** Keeps the packets for which `keep` is true. It may change anything in them but their time. */
  filter(keep: (packet: Packet, serial: number) => boolean): void {
    const heapLength = this.#heap.length;
    this.#run.filter(this.#scratch, keep);
    this.#heap.filter(this.#scratch, keep);
    if (this.#heap.length === heapLength) return;
    for (let node = Math.floor((this.#heap.length - 2) / ARITY); node >= 0; node--) this.#sink(node);
  }

  #sink(node: number): void {
    const heap = this.#heap;
    for (let parent = node; ; ) {
      let earliest = parent;
      const end = Math.min(parent * ARITY + ARITY + 1, heap.length);
      for (let child = parent * ARITY + 1; child < end; child++) {
        if (precedes(heap, child, heap, earliest)) earliest = child;
      }
      if (earliest === parent) return;
      heap.swap(parent, earliest);
      parent = earliest;
    }
  }
}

function precedes(store: PacketStore, index: number, otherStore: PacketStore, otherIndex: number): boolean {
  const time = store.timeAt(index);
  const otherTime = otherStore.timeAt(otherIndex);
  return time < otherTime || (time === otherTime && store.serialAt(index) < otherStore.serialAt(otherIndex));
}
