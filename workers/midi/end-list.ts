import { isPacket } from "../../src/message/ump/either.js";
import { Kind, type Message } from "../../src/ring/message.js";

const FIELDS = 3;

export function kindOfWord(word: number): Kind {
  return isPacket(word) ? Kind.ump : Kind.short;
}

/** Short messages and voice packets that wait to be written, oldest first. It keeps its room, and so stops allocating. */
export class EndList {
  readonly #fields: number[] = [];
  /** Apart, so that the fields stay integers. */
  readonly #stamps: number[] = [];
  #start = 0;
  #end = 0;

  get length(): number {
    return (this.#end - this.#start) / FIELDS;
  }

  /** `word` is a short message, or a packet's first word. For `stamp`, see `Message`. */
  push(word: number, word1 = 0, flags = 0, stamp = -Infinity): void {
    this.#stamps[this.#end / FIELDS] = stamp;
    this.#fields[this.#end++] = word;
    this.#fields[this.#end++] = word1;
    this.#fields[this.#end++] = flags;
  }

  /** Removes the oldest, and puts it in `into`. It keeps its stamp only if that is later than `now`. */
  shift(into: Message, now: number): Message {
    const fields = this.#fields;
    const at = this.#start;
    const word = fields[at]!;
    into.set(kindOfWord(word), 0, 0, 0, word, fields[at + 2]).word1 = fields[at + 1]!;
    if (this.#stamps[at / FIELDS]! > now) into.stamp = this.#stamps[at / FIELDS]!;
    this.#start += FIELDS;
    if (this.#start === this.#end) this.clear();
    return into;
  }

  /** Moves all to the end of `other`, with this stamp. */
  moveTo(other: EndList, stamp?: number): void {
    const fields = this.#fields;
    for (let at = this.#start; at < this.#end; at += FIELDS)
      other.push(fields[at]!, fields[at + 1], fields[at + 2], stamp);
    this.clear();
  }

  clear(): void {
    this.#start = this.#end = 0;
  }
}
