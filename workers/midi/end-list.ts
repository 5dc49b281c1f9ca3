import { isPacket } from "../../src/message/ump/either.js";
import { Kind, type Message } from "../../src/ring/message.js";

const FIELDS = 3;

export function kindOfWord(word: number): Kind {
  return isPacket(word) ? Kind.ump : Kind.short;
}

/** Short messages and voice packets that wait to be written, oldest first. It keeps its room, and so stops allocating. */
export class EndList {
  readonly #fields: number[] = [];
  #start = 0;
  #end = 0;

  get length(): number {
    return (this.#end - this.#start) / FIELDS;
  }

  /** `word` is a short message, or a packet's first word. */
  push(word: number, word1 = 0, flags = 0): void {
    this.#fields[this.#end++] = word;
    this.#fields[this.#end++] = word1;
    this.#fields[this.#end++] = flags;
  }

  /** Removes the oldest, and puts it in `into`. */
  shift(into: Message): Message {
    const fields = this.#fields;
    const at = this.#start;
    const word = fields[at]!;
    into.set(kindOfWord(word), 0, 0, 0, word, fields[at + 2]).word1 = fields[at + 1]!;
    this.#start += FIELDS;
    if (this.#start === this.#end) this.clear();
    return into;
  }

  /** Moves all to the end of `other`. */
  moveTo(other: EndList): void {
    const fields = this.#fields;
    for (let at = this.#start; at < this.#end; at += FIELDS) other.push(fields[at]!, fields[at + 1], fields[at + 2]);
    this.clear();
  }

  clear(): void {
    this.#start = this.#end = 0;
  }
}
