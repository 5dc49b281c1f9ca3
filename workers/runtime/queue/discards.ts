import type { Message } from "../../../src/ring/message.js";
import { MessageQueue } from "./message-queue.js";

/** Queues that were cleared. They are emptied a little at a time, since each message must be counted off. */
export class Discards {
  readonly #queues: MessageQueue[] = [];

  get isEmpty(): boolean {
    return this.#queues.length === 0;
  }

  /** Gives the queue to use in its place. */
  add(queue: MessageQueue): MessageQueue {
    if (queue.length === 0) return queue;
    this.#queues.push(queue);
    return new MessageQueue();
  }

  /** The newest goes first, so that a small one does not wait for a large one. There must be one. */
  take(): Message {
    const queue = this.#queues.at(-1)!;
    if (queue.length === 1) this.#queues.pop();
    return queue.pop();
  }
}
