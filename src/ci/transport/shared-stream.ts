import { limits } from "../../limits.js";
import { BufferedReader } from "../../stream.js";

/** A stream that any number of `for await` loops can read, each seeing every value. */
export class SharedStream<T> implements AsyncIterable<T> {
  // Maps each reader to whether it is losing values, so that one overflow is reported once.
  readonly #readers = new Map<BufferedReader<T>, boolean>();
  readonly #onOverflow: () => void;
  readonly #backlog: T[] = [];
  #backlogLimit: number;
  #ended = false;

  /** The last `backlogLimit` values wait for the first loop, so that it may start after the call that causes them. */
  constructor(onOverflow: () => void, backlogLimit = 0) {
    this.#onOverflow = onOverflow;
    this.#backlogLimit = backlogLimit;
  }

  push(value: T): void {
    if (this.#backlogLimit > 0 && this.#backlog.push(value) > this.#backlogLimit) this.#backlog.shift();
    for (const [reader, wasLosing] of this.#readers) {
      const losing = !reader.push(value);
      if (losing === wasLosing) continue;
      this.#readers.set(reader, losing);
      if (losing) this.#onOverflow();
    }
  }

  end(): void {
    this.#ended = true;
    for (const reader of this.#readers.keys()) reader.end();
    this.#readers.clear();
  }

  [Symbol.asyncIterator](): BufferedReader<T> {
    const reader: BufferedReader<T> = new BufferedReader(limits.unreadMessages, () => this.#readers.delete(reader));
    for (const value of this.#backlog.splice(0)) reader.push(value);
    this.#backlogLimit = 0;
    if (this.#ended) reader.end();
    else this.#readers.set(reader, false);
    return reader;
  }
}
