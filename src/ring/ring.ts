/**
 * Carries packets from one thread (the only writer) to another (the only reader), in 32-byte slots:
 *
 *   bytes 0-7 time, 8-9 endpoint, 10 kind, 11 flags, 12-15 owner, 16-19 word, 20-23 ticket, 24-27 SysEx length
 *
 * The bytes of a SysEx fill the slots that follow, and may be more than the ring holds at once.
 * Neither side ever blocks. Only a SysEx allocates, and a writer whose ring is full.
 */
import { Doorbell } from "./doorbell";
import { Kind, Packet, type PacketSink, SLOT_BYTES } from "./packet";
import { PacketStore } from "./packet-store";

// The indexes count slots and wrap at 2^32. Each has its own pair of cache lines.
const TAIL = 0;
const HEAD = 32;
const WANTS_ROOM = 64;
const HEADER_BYTES = 384;
const SYSEX_LENGTH = 6;

export interface RingMemory {
  readonly slots: SharedArrayBuffer;
  readonly writerBell: SharedArrayBuffer;
  readonly readerBell: SharedArrayBuffer;
}

/** `capacity` is in slots and must be a power of two. The indexes begin at `start`. */
export function allocateRing(
  capacity: number,
  writerBell: SharedArrayBuffer,
  readerBell: SharedArrayBuffer,
  start = 0,
): RingMemory {
  const slots = new SharedArrayBuffer(HEADER_BYTES + capacity * SLOT_BYTES);
  const header = new Int32Array(slots);
  header[HEAD] = header[TAIL] = start;
  return { slots, writerBell, readerBell };
}

class RingView {
  readonly header: Int32Array;
  readonly times: Float64Array;
  readonly fields: Int32Array;
  readonly bytes: Uint8Array;
  readonly capacity: number;

  constructor({ slots }: RingMemory) {
    this.header = new Int32Array(slots, 0, HEADER_BYTES / 4);
    this.times = new Float64Array(slots, HEADER_BYTES);
    this.fields = new Int32Array(slots, HEADER_BYTES);
    this.bytes = new Uint8Array(slots, HEADER_BYTES);
    this.capacity = this.bytes.length / SLOT_BYTES;
  }

  /** How many of `wantedBytes` lie in a row from slot `index`, within `usableSlots` and before the wrap. */
  span(index: number, usableSlots: number, wantedBytes: number): number {
    const beforeWrap = this.capacity - (index & (this.capacity - 1));
    return Math.min(wantedBytes, Math.min(usableSlots, beforeWrap) * SLOT_BYTES);
  }
}

/** What does not fit waits, in order, in an overflow. Whoever writes must bound it: see `overflowSlots`. */
export class RingWriter implements PacketSink {
  /** Slots' worth of packets that wait for room. */
  overflowSlots = 0;
  readonly #ring: RingView;
  readonly #readerBell: Doorbell;
  readonly #overflow = new PacketStore();
  readonly #scratch = new Packet();
  #tail: number;
  #published: number;
  #knownHead: number;
  /** How much of the overflow's first packet is in the ring: -1 for nothing, 0 for its first slot. */
  #bytesDone = -1;

  constructor(memory: RingMemory) {
    this.#ring = new RingView(memory);
    this.#readerBell = new Doorbell(memory.readerBell);
    this.#tail = this.#published = this.#knownHead = Atomics.load(this.#ring.header, TAIL);
  }

  /** True when `publish` could move something out of the overflow. If not, the writer's bell rings when it can. */
  get canFlush(): boolean {
    if (this.overflowSlots === 0) return false;
    // Asked for before looking, so that no room made from here on goes unnoticed.
    Atomics.store(this.#ring.header, WANTS_ROOM, 1);
    return this.#room(1) > 0;
  }

  /** The reader sees nothing until `publish`. The packet's bytes are copied. */
  write(packet: Packet): void {
    const slots = packet.slots;
    if (this.overflowSlots === 0 && this.#room(slots) >= slots) {
      this.#putFirstSlot(packet);
      if (slots > 1) this.#putBytes(packet.bytes, 0);
      return;
    }
    const bytes = packet.bytes;
    if (slots > 1) packet.bytes = new Uint8Array(bytes);
    this.#overflow.push(packet);
    packet.bytes = bytes;
    this.overflowSlots += slots;
  }

  publish(): void {
    if (this.canFlush) this.#flush();
    if (this.#tail === this.#published) return;
    this.#published = this.#tail;
    Atomics.store(this.#ring.header, TAIL, this.#tail); // The publishing store.
    this.#readerBell.ring();
  }

  #flush(): void {
    while (this.#overflow.length > 0 && this.#room(1) > 0) {
      const packet = this.#overflow.read(0, this.#scratch);
      if (this.#bytesDone < 0) this.#putFirstSlot(packet);
      this.#bytesDone = this.#putBytes(packet.bytes, Math.max(0, this.#bytesDone));
      if (this.#bytesDone < packet.bytes.length) return;
      this.#bytesDone = -1;
      this.overflowSlots -= this.#overflow.shift(packet).slots;
    }
  }

  /** Free slots. The reader's index is loaded only when the last look does not cover `wanted`. */
  #room(wanted: number): number {
    const { capacity, header } = this.#ring;
    if (capacity - ((this.#tail - this.#knownHead) | 0) < wanted) this.#knownHead = Atomics.load(header, HEAD);
    return capacity - ((this.#tail - this.#knownHead) | 0);
  }

  #putFirstSlot(packet: Packet): void {
    const { times, fields, capacity } = this.#ring;
    const slot = this.#tail & (capacity - 1);
    times[slot * 4] = packet.time;
    packet.pack(fields, slot * 8 + 2);
    fields[slot * 8 + SYSEX_LENGTH] = packet.bytes.length;
    this.#tail = (this.#tail + 1) | 0;
  }

  /** Returns how many of the bytes are now in the ring. */
  #putBytes(bytes: Uint8Array, from: number): number {
    const ring = this.#ring;
    let done = from;
    while (done < bytes.length && this.#room(1) > 0) {
      const count = ring.span(this.#tail, this.#room(1), bytes.length - done);
      ring.bytes.set(bytes.subarray(done, done + count), (this.#tail & (ring.capacity - 1)) * SLOT_BYTES);
      this.#tail = (this.#tail + Math.ceil(count / SLOT_BYTES)) | 0;
      done += count;
    }
    return done;
  }
}

export class RingReader {
  readonly #ring: RingView;
  readonly #writerBell: Doorbell;
  readonly #packet = new Packet();
  #head: number;
  #released: number;
  #knownTail: number;
  /** Bytes read of a SysEx that has not all arrived, or -1. */
  #bytesDone = -1;

  constructor(memory: RingMemory) {
    this.#ring = new RingView(memory);
    this.#writerBell = new Doorbell(memory.writerBell);
    this.#head = this.#released = this.#knownTail = Atomics.load(this.#ring.header, HEAD);
  }

  get hasMore(): boolean {
    if (this.#head === this.#knownTail) this.#knownTail = Atomics.load(this.#ring.header, TAIL);
    return this.#head !== this.#knownTail;
  }

  /** The next whole packet, valid until the next call. The bytes of a SysEx are the caller's to keep. */
  read(): Packet | undefined {
    const packet = this.#packet;
    if (this.#bytesDone >= 0) return this.#readBytes(packet);
    if (!this.hasMore) return undefined;
    const { times, fields, capacity } = this.#ring;
    const slot = this.#head & (capacity - 1);
    this.#head = (this.#head + 1) | 0;
    if (packet.unpack(times[slot * 4]!, fields, slot * 8 + 2).kind !== Kind.sysex) return packet;
    this.#bytesDone = 0;
    return this.#readBytes(packet.with(new Uint8Array(fields[slot * 8 + SYSEX_LENGTH]!)));
  }

  /** Gives the slots that were read back to the writer. */
  release(): void {
    if (this.#head === this.#released) return;
    const { header } = this.#ring;
    this.#released = this.#head;
    Atomics.store(header, HEAD, this.#head);
    if (Atomics.load(header, WANTS_ROOM) === 1 && Atomics.exchange(header, WANTS_ROOM, 0) === 1) {
      this.#writerBell.ring();
    }
  }

  #readBytes(packet: Packet): Packet | undefined {
    const ring = this.#ring;
    while (this.#bytesDone < packet.bytes.length) {
      if (!this.hasMore) return undefined;
      const count = ring.span(this.#head, (this.#knownTail - this.#head) | 0, packet.bytes.length - this.#bytesDone);
      const start = (this.#head & (ring.capacity - 1)) * SLOT_BYTES;
      packet.bytes.set(ring.bytes.subarray(start, start + count), this.#bytesDone);
      this.#head = (this.#head + Math.ceil(count / SLOT_BYTES)) | 0;
      this.#bytesDone += count;
    }
    this.#bytesDone = -1;
    return packet;
  }
}
