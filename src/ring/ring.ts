/**
 * Carries packets from one thread (the only writer) to another (the only reader). Neither side ever blocks.
 *
 * A short SysEx fills the slots after its own. A long one travels by reference through the ring's side channel, and
 * one slot keeps its place. When the ring is full the writer goes on in a fresh segment of the same size, which it
 * passes the same way. So nothing ever waits in the writer's thread, which may be about to be busy.
 * Only a SysEx and a full ring allocate.
 */
import { MessageChannel, type MessagePort, receiveMessageOnPort } from "node:worker_threads";
import { Doorbell } from "./doorbell.js";
import { Flag, Kind, Message } from "./message.js";
import type { Incoming, Outgoing, Sink } from "./packet.js";
import { blankRecords, NEXT_SEGMENT, SLOT_BYTES, Slots } from "./slots.js";

// The indexes count slots and wrap at 2^32. Each has its own pair of cache lines.
const TAIL = 0;
const HEAD = 32;
const HEADER_BYTES = 256;
const LONG_SYSEX_BYTES = 1024;
/** Room for the longest packet, and for the slot that leads to the next segment. */
export const MIN_CAPACITY = 32;

/** What one side of a ring needs. Its `channel` must be transferred to that side's thread. */
export interface RingEnd {
  readonly header: Int32Array;
  readonly firstSegment: SharedArrayBuffer;
  readonly readerBell: SharedArrayBuffer;
  readonly channel: MessagePort;
}

/** `capacity` is in slots and must be a power of two. The indexes begin at `start`. */
export function allocateRing(
  capacity: number,
  readerBell: SharedArrayBuffer,
  start = 0,
): { readonly writer: RingEnd; readonly reader: RingEnd } {
  const header = new Int32Array(new SharedArrayBuffer(HEADER_BYTES));
  header[HEAD] = header[TAIL] = start;
  const common = { header, firstSegment: new SharedArrayBuffer(capacity * SLOT_BYTES), readerBell };
  const { port1, port2 } = new MessageChannel();
  return { writer: { ...common, channel: port1 }, reader: { ...common, channel: port2 } };
}

function slotsAfter(sysexLength: number): number {
  return sysexLength < LONG_SYSEX_BYTES ? Math.ceil(sysexLength / SLOT_BYTES) : 0;
}

/** It takes all that it is given, so whoever writes must bound it: see `hasFewerUnread`. */
export class RingWriter<Packet extends Outgoing | Incoming> implements Sink<Packet> {
  readonly #header: Int32Array;
  readonly #channel: MessagePort;
  readonly #readerBell: Doorbell;
  #slots: Slots;
  #tail: number;
  #published: number;
  #knownHead: number;
  /** The slots of this segment that lie before this index are free. */
  #freeBefore: number;

  constructor({ header, firstSegment, readerBell, channel }: RingEnd) {
    this.#header = header;
    this.#channel = channel;
    this.#readerBell = new Doorbell(readerBell);
    this.#slots = new Slots(firstSegment);
    this.#tail = this.#published = this.#knownHead = this.#freeBefore = Atomics.load(header, TAIL);
  }

  /** Stands for all that is written by now. */
  get bookmark(): number {
    return this.#tail;
  }

  wasRead(bookmark: number): boolean {
    return this.hasFewerUnread(((this.#tail - bookmark) | 0) + 1);
  }

  /** The reader's index, which another core keeps changing, is loaded only when the last look does not answer. */
  hasFewerUnread(slots: number): boolean {
    if (((this.#tail - this.#knownHead) | 0) >= slots) this.#knownHead = Atomics.load(this.#header, HEAD);
    return ((this.#tail - this.#knownHead) | 0) < slots;
  }

  /** The reader sees nothing until `publish`. A message's bytes are copied, unless they are `shared`. */
  write(packet: Packet): void {
    const sysexLength = packet instanceof Message ? packet.bytes.length : 0;
    const count = 1 + slotsAfter(sysexLength);
    if (!this.#fits(count)) this.#makeRoom(count);
    if (packet instanceof Message) {
      this.#slots.putMessage(this.#tail, packet);
      if (sysexLength >= LONG_SYSEX_BYTES) this.#channel.postMessage(share(packet));
      else if (sysexLength > 0) this.#slots.putBytes(this.#tail + 1, packet.bytes);
    } else {
      this.#slots.putRecord(this.#tail, packet);
    }
    this.#tail = (this.#tail + count) | 0;
  }

  publish(): void {
    if (this.#tail === this.#published) return;
    this.#published = this.#tail;
    Atomics.store(this.#header, TAIL, this.#tail); // The publishing store.
    this.#readerBell.ring();
  }

  /** One slot always stays free, for the way to the next segment. */
  #fits(count: number): boolean {
    return ((this.#tail - this.#freeBefore) | 0) + count < this.#slots.capacity;
  }

  #makeRoom(count: number): void {
    const head = Atomics.load(this.#header, HEAD);
    if (((head - this.#freeBefore) | 0) > 0) this.#freeBefore = head;
    if (this.#fits(count)) return;
    const segment = new SharedArrayBuffer(this.#slots.capacity * SLOT_BYTES);
    this.#channel.postMessage(segment);
    this.#slots.putCode(this.#tail, NEXT_SEGMENT);
    this.#slots = new Slots(segment);
    this.#tail = this.#freeBefore = (this.#tail + 1) | 0;
  }
}

/** The message keeps the copy, so that writing it again, for another destination, makes no second one. */
function share(message: Message): Uint8Array {
  const { bytes, flags } = message;
  if (flags & Flag.shared) return bytes;
  message.with(new Uint8Array(new SharedArrayBuffer(bytes.length))).flags |= Flag.shared;
  message.bytes.set(bytes);
  return message.bytes;
}

export class RingReader<Packet extends Outgoing | Incoming> {
  readonly #header: Int32Array;
  readonly #channel: MessagePort;
  readonly #message = new Message();
  readonly #records = blankRecords();
  #slots: Slots;
  #head: number;
  #knownTail: number;

  constructor({ header, firstSegment, channel }: RingEnd) {
    this.#header = header;
    this.#channel = channel;
    this.#slots = new Slots(firstSegment);
    this.#head = this.#knownTail = Atomics.load(header, HEAD);
  }

  get hasMore(): boolean {
    if (this.#head === this.#knownTail) this.#knownTail = Atomics.load(this.#header, TAIL);
    return this.#head !== this.#knownTail;
  }

  /** Stands for all that is published by now. */
  get bookmark(): number {
    return Atomics.load(this.#header, TAIL);
  }

  hasRead(bookmark: number): boolean {
    return ((this.#head - bookmark) | 0) >= 0;
  }

  /** The next packet, valid until the next call. The bytes of a SysEx are the caller's to keep, but not to change. */
  read(): Packet | undefined {
    if (!this.hasMore) return undefined;
    const index = this.#head;
    const code = this.#slots.codeAt(index);
    this.#head = (index + 1) | 0;
    if (code > NEXT_SEGMENT) return this.#slots.getRecord(index, this.#records) as Packet;
    if (code === NEXT_SEGMENT) {
      this.#slots = new Slots(receiveMessageOnPort(this.#channel)!.message);
      return this.read();
    }
    const message = this.#message;
    const sysexLength = this.#slots.getMessage(index, message);
    if (sysexLength >= LONG_SYSEX_BYTES) {
      message.with(receiveMessageOnPort(this.#channel)!.message).flags |= Flag.shared;
    } else if (code === Kind.sysex) {
      message.with(this.#slots.getBytes(this.#head, sysexLength)).flags &= ~Flag.shared;
      this.#head = (this.#head + slotsAfter(sysexLength)) | 0;
    }
    return message as Packet;
  }

  /** Gives the slots that were read back to the writer. */
  release(): void {
    Atomics.store(this.#header, HEAD, this.#head);
  }
}
