import { Kind, type Packet } from "./packet";

const PAGE_BITS = 10;
const PAGE_PACKETS = 1 << PAGE_BITS;
const PAGE_MASK = PAGE_PACKETS - 1;
/** Emptied pages kept for reuse, so that steady traffic allocates nothing. */
const SPARE_PAGES = 4;

class Page {
  /** Time and serial number of each packet. */
  readonly keys = new Float64Array(PAGE_PACKETS * 2);
  readonly fields = new Int32Array(PAGE_PACKETS * 4);
}

/**
 * A list of packets, 32 bytes each, that grows and shrinks a page at a time and so never stops to copy itself.
 * Each packet has a serial number, which tells equal times apart and finds its SysEx bytes.
 */
export class PacketStore {
  length = 0;
  #first = 0;
  #nextSerial = 0;
  readonly #pages: Page[] = [];
  readonly #spare: Page[] = [];
  readonly #sysex = new Map<number, Uint8Array>();

  push(packet: Packet, serial = this.#nextSerial++): void {
    const at = this.#first + this.length++;
    if (at >> PAGE_BITS === this.#pages.length) this.#pages.push(this.#spare.pop() ?? new Page());
    this.#put(at, packet, serial);
  }

  timeAt(index: number): number {
    const at = this.#first + index;
    return this.#pages[at >> PAGE_BITS]!.keys[(at & PAGE_MASK) * 2]!;
  }

  serialAt(index: number): number {
    const at = this.#first + index;
    return this.#pages[at >> PAGE_BITS]!.keys[(at & PAGE_MASK) * 2 + 1]!;
  }

  read(index: number, into: Packet): Packet {
    const at = this.#first + index;
    const page = this.#pages[at >> PAGE_BITS]!;
    into.unpack(page.keys[(at & PAGE_MASK) * 2]!, page.fields, (at & PAGE_MASK) * 4);
    return into.kind === Kind.sysex ? into.with(this.#sysex.get(this.serialAt(index))!) : into;
  }

  /** Removes the first packet. */
  shift(into: Packet): Packet {
    this.#take(0, into);
    this.length--;
    if (++this.#first === PAGE_PACKETS) {
      this.#retire(this.#pages.shift()!);
      this.#first = 0;
    }
    return into;
  }

  /** Removes the last packet. */
  pop(into: Packet): Packet {
    this.#take(this.length - 1, into);
    this.#truncate(this.length - 1);
    return into;
  }

  swap(one: number, other: number): void {
    const a = this.#first + one;
    const b = this.#first + other;
    const pageA = this.#pages[a >> PAGE_BITS]!;
    const pageB = this.#pages[b >> PAGE_BITS]!;
    for (let i = (a & PAGE_MASK) * 2, j = (b & PAGE_MASK) * 2, n = 0; n < 2; n++, i++, j++) {
      const key = pageA.keys[i]!;
      pageA.keys[i] = pageB.keys[j]!;
      pageB.keys[j] = key;
    }
    for (let i = (a & PAGE_MASK) * 4, j = (b & PAGE_MASK) * 4, n = 0; n < 4; n++, i++, j++) {
      const field = pageA.fields[i]!;
      pageA.fields[i] = pageB.fields[j]!;
      pageB.fields[j] = field;
    }
  }

  /** Keeps, in order, the packets for which `keep` is true, with any change that it made to them. */
  filter(scratch: Packet, keep: (packet: Packet, serial: number) => boolean): void {
    let kept = 0;
    for (let index = 0; index < this.length; index++) {
      const serial = this.serialAt(index);
      if (keep(this.#take(index, scratch), serial)) this.#put(this.#first + kept++, scratch, serial);
    }
    this.#truncate(kept);
  }

  #put(at: number, packet: Packet, serial: number): void {
    const page = this.#pages[at >> PAGE_BITS]!;
    page.keys[(at & PAGE_MASK) * 2] = packet.time;
    page.keys[(at & PAGE_MASK) * 2 + 1] = serial;
    packet.pack(page.fields, (at & PAGE_MASK) * 4);
    if (packet.kind === Kind.sysex) this.#sysex.set(serial, packet.bytes);
  }

  #take(index: number, into: Packet): Packet {
    if (this.read(index, into).kind === Kind.sysex) this.#sysex.delete(this.serialAt(index));
    return into;
  }

  #truncate(length: number): void {
    this.length = length;
    const needed = ((this.#first + length) >> PAGE_BITS) + 1;
    while (this.#pages.length > needed) this.#retire(this.#pages.pop()!);
  }

  #retire(page: Page): void {
    if (this.#spare.length < SPARE_PAGES) this.#spare.push(page);
  }
}
