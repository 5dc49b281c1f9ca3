import { Kind, type Message } from "../../../src/ring/message.js";

/** The integers that are kept for each message. */
export const Field = {
  /** Its kind, and above that its flags. */
  head: 0,
  word: 1,
  ticket: 2,
  note: 3,
  /** Tells equal times apart. */
  serial: 4,
  /** Its place in the heap or the run of the `TimeOrder`. */
  place: 5,
  /** Its neighbours in its ticket's list. */
  previous: 6,
  next: 7,
} as const;

export const NO_SLOT = -1;
const FIELDS = 8;
/** The runtime rounds up the size of an array with fewer than 1,000 elements. */
const PAGE_BITS = 10;
const PAGE_SLOTS = 1 << PAGE_BITS;
const PAGE_MASK = PAGE_SLOTS - 1;
/** Pages that an emptied store keeps, so that steady traffic allocates nothing. */
const KEPT_PAGES = 4;

/** Whether one message comes before another. Serial numbers wrap round. */
export function precedes(time: number, serial: number, otherTime: number, otherSerial: number): boolean {
  return time < otherTime || (time === otherTime && ((serial - otherSerial) | 0) < 0);
}

/** What few messages have is made when the first of them needs it. */
class Page {
  readonly times = new Float64Array(PAGE_SLOTS);
  readonly fields = new Int32Array(PAGE_SLOTS * FIELDS);
  stamps: Float64Array | undefined;
  /** A packet's second word, and its third and fourth. */
  word1: Int32Array | undefined;
  lastWords: Int32Array | undefined;
  sysex: (Uint8Array | undefined)[] | undefined;
}

/** Keeps messages in numbered slots of 40 bytes. It grows a page at a time, and so never stops to copy itself. */
export class MessageStore {
  readonly #pages: Page[] = [];
  #count = 0;
  /** The slots below this have been used. Those that are free again form a list. */
  #used = 0;
  #firstFree = NO_SLOT;

  add(message: Message, serial: number): number {
    const slot = this.#takeSlot();
    const page = this.#pages[slot >> PAGE_BITS]!;
    const index = slot & PAGE_MASK;
    const at = index * FIELDS;
    const { fields } = page;
    page.times[index] = message.time;
    fields[at + Field.head] = message.kind | (message.flags << 8);
    fields[at + Field.word] = message.kind === Kind.sysex ? message.bytesPerSecond : message.word;
    fields[at + Field.ticket] = message.ticket;
    fields[at + Field.note] = message.note;
    fields[at + Field.serial] = serial;
    if (!Number.isNaN(message.stamp)) page.stamps ??= new Float64Array(PAGE_SLOTS).fill(Number.NaN);
    if (page.stamps) page.stamps[index] = message.stamp;
    if (message.kind === Kind.sysex) {
      page.sysex ??= new Array(PAGE_SLOTS);
      page.sysex[index] = message.bytes;
    } else if (message.kind === Kind.ump) {
      page.word1 ??= new Int32Array(PAGE_SLOTS);
      page.word1[index] = message.word1;
      if (message.word2 !== 0 || message.word3 !== 0) page.lastWords ??= new Int32Array(PAGE_SLOTS * 2);
      if (page.lastWords) {
        page.lastWords[index * 2] = message.word2;
        page.lastWords[index * 2 + 1] = message.word3;
      }
    }
    return slot;
  }

  /** The address, which is the same for all, is the caller's to fill in. */
  read(slot: number, into: Message): Message {
    const page = this.#pages[slot >> PAGE_BITS]!;
    const index = slot & PAGE_MASK;
    const at = index * FIELDS;
    const { fields } = page;
    const head = fields[at + Field.head]!;
    into.set((head & 0xff) as Kind, page.times[index]!, 0, 0, fields[at + Field.word], head >>> 8);
    into.ticket = fields[at + Field.ticket]!;
    into.note = fields[at + Field.note]!;
    if (page.stamps) into.stamp = page.stamps[index]!;
    if (into.kind === Kind.sysex) {
      into.with(page.sysex![index]!).bytesPerSecond = into.word;
      into.word = 0;
    } else if (into.kind === Kind.ump) {
      into.word1 = page.word1![index]!;
      into.word2 = page.lastWords?.[index * 2] ?? 0;
      into.word3 = page.lastWords?.[index * 2 + 1] ?? 0;
    }
    return into;
  }

  remove(slot: number): void {
    const { sysex } = this.#pages[slot >> PAGE_BITS]!;
    if (sysex) sysex[slot & PAGE_MASK] = undefined;
    this.set(slot, Field.next, this.#firstFree);
    this.#firstFree = slot;
    if (--this.#count > 0) return;
    this.#used = 0;
    this.#firstFree = NO_SLOT;
    if (this.#pages.length > KEPT_PAGES) this.#pages.length = KEPT_PAGES;
  }

  timeOf(slot: number): number {
    return this.#pages[slot >> PAGE_BITS]!.times[slot & PAGE_MASK]!;
  }

  precedes(slot: number, other: number): boolean {
    const time = this.timeOf(slot);
    const otherTime = this.timeOf(other);
    if (time !== otherTime) return time < otherTime;
    return precedes(time, this.get(slot, Field.serial), otherTime, this.get(other, Field.serial));
  }

  get(slot: number, field: number): number {
    return this.#pages[slot >> PAGE_BITS]!.fields[(slot & PAGE_MASK) * FIELDS + field]!;
  }

  set(slot: number, field: number, value: number): void {
    this.#pages[slot >> PAGE_BITS]!.fields[(slot & PAGE_MASK) * FIELDS + field] = value;
  }

  has(slot: number, flag: number): boolean {
    return (this.get(slot, Field.head) & (flag << 8)) !== 0;
  }

  changeFlags(slot: number, add: number, remove = 0): void {
    this.set(slot, Field.head, (this.get(slot, Field.head) | (add << 8)) & ~(remove << 8));
  }

  #takeSlot(): number {
    this.#count++;
    const free = this.#firstFree;
    if (free !== NO_SLOT) {
      this.#firstFree = this.get(free, Field.next);
      return free;
    }
    if (this.#used >> PAGE_BITS === this.#pages.length) this.#pages.push(new Page());
    return this.#used++;
  }
}
