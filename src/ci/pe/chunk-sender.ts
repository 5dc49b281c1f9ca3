import { CIError, deviceName } from "../core/errors.js";
import { pause } from "../core/timers.js";
import { type Chunk, type ChunkType, chunkBody, NO_DATA } from "./chunks.js";
import type { Control } from "./control.js";

/** With flow control, how often a chunk is repeated. The receiver waits for all of these and one time-out more. */
export const CHUNK_REPEATS = 3;

/** Sends one message. Each chunk waits until the one before is written, so that messages to one device take turns. */
export class ChunkSender {
  readonly #control: Control;
  readonly #type: ChunkType;
  readonly #chunks: readonly Chunk[];
  #started = 0;
  #confirmed = 0;
  #hasGivenUp = false;
  #answered = new AbortController();

  constructor(control: Control, type: ChunkType, chunks: readonly Chunk[]) {
    this.#control = control;
    this.#type = type;
    this.#chunks = chunks;
  }

  /** True once the last chunk is on its way. The other side may act on it before the write is confirmed here. */
  get isFinishing(): boolean {
    return this.#started === this.#chunks.length;
  }

  /** How many messages it has sent, repeats aside. */
  get sent(): number {
    return this.#started + Number(this.#hasGivenUp);
  }

  /**
   * Ends a half-sent message with chunk number 0, which every version knows. JUCE ignores NAK 20, and would hold the
   * rest open for ever. Returns whether there was anything to end.
   */
  giveUp(): boolean {
    const { node, peer, requestId } = this.#control;
    if (this.#started === 0 || this.isFinishing || peer.gone.aborted) return false;
    this.#hasGivenUp = true;
    const chunk = { header: NO_DATA, chunkCount: this.#chunks.length, chunkNumber: 0, data: NO_DATA };
    // If the port has failed, that is why we give up, and it has been said.
    node.send(peer, chunkBody(this.#type, requestId, chunk)).catch(() => {});
    return true;
  }

  /** Given `ackTimeoutMs`, uses flow control. Returns early when `signal` aborts. */
  async run(signal: AbortSignal, ackTimeoutMs?: number): Promise<void> {
    const { node, peer, requestId } = this.#control;
    let repeats = 0;
    while (this.#confirmed < this.#chunks.length && !signal.aborted) {
      const number = this.#confirmed + 1;
      if (number > this.#started) repeats = 0;
      this.#started = Math.max(this.#started, number);
      if (ackTimeoutMs !== undefined) this.#answered = new AbortController();
      await node.send(peer, chunkBody(this.#type, requestId, this.#chunks[number - 1]!));

      // The reply to a Set stands for the acknowledgement of its last chunk.
      if (ackTimeoutMs === undefined || (this.#type === "peSet" && number === this.#chunks.length)) {
        this.#confirmed = number;
        continue;
      }
      await pause(node.settings.timers, ackTimeoutMs, this.#answered.signal, signal);
      if (this.#confirmed < number && !signal.aborted && ++repeats > CHUNK_REPEATS) {
        throw new CIError("timeout", `${deviceName(peer.muid)} did not acknowledge chunk ${number}`);
      }
    }
  }

  acknowledged(chunkNumber: number): void {
    if (chunkNumber === this.#confirmed + 1) this.resendAfter(chunkNumber);
  }

  resendAfter(lastGood: number): void {
    this.#confirmed = Math.min(lastGood, this.#started);
    this.#answered.abort();
  }
}
