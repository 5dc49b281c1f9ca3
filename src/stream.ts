/**
 * One reader's view of a stream of values: an async iterator with a bounded buffer.
 * It collects from the moment that it is made, not from the first `next()`.
 */
export class BufferedReader<T> implements AsyncIterableIterator<T> {
  #buffer: (T | undefined)[] = [];
  #head = 0;
  readonly #waiting: PromiseWithResolvers<IteratorResult<T, undefined>>[] = [];
  #ended = false;
  #failure: Error | undefined;
  readonly #limit: number;
  readonly #onReturn: () => void;

  /** `onReturn` runs when the reader leaves its loop. */
  constructor(limit: number, onReturn: () => void) {
    this.#limit = limit;
    this.#onReturn = onReturn;
  }

  /** Returns false when the buffer was full and its oldest value was dropped to make room. */
  push(value: T): boolean {
    if (this.#ended) return true;
    const waiting = this.#waiting.shift();
    if (waiting) {
      waiting.resolve({ done: false, value });
      return true;
    }
    const full = this.#buffer.length - this.#head >= this.#limit;
    if (full) this.#take();
    this.#buffer.push(value);
    return !full;
  }

  /** The reader gets what is buffered, then the end, or `failure` if there is one. */
  end(failure?: Error): void {
    if (this.#ended) return;
    this.#ended = true;
    this.#failure = failure;
    for (const waiting of this.#waiting.splice(0)) waiting.resolve(this.next());
  }

  next(): Promise<IteratorResult<T, undefined>> {
    if (this.#head < this.#buffer.length) return Promise.resolve({ done: false, value: this.#take() });
    if (!this.#ended) {
      const waiting = Promise.withResolvers<IteratorResult<T, undefined>>();
      this.#waiting.push(waiting);
      return waiting.promise;
    }
    const failure = this.#failure;
    this.#failure = undefined;
    return failure ? Promise.reject(failure) : Promise.resolve({ done: true, value: undefined });
  }

  async return(): Promise<IteratorResult<T, undefined>> {
    this.#buffer = [];
    this.#head = 0;
    this.end();
    this.#onReturn();
    return { done: true, value: undefined };
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  #take(): T {
    const value = this.#buffer[this.#head] as T;
    this.#buffer[this.#head++] = undefined;
    if (this.#head >= 1024 && this.#head * 2 >= this.#buffer.length) {
      this.#buffer = this.#buffer.slice(this.#head);
      this.#head = 0;
    }
    return value;
  }
}
