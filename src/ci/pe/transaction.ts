import { CIError, deviceName, nakError } from "../core/errors.js";
import { ciLimits } from "../core/limits.js";
import { FUNCTION_BLOCK, layouts, type Message } from "../core/messages.js";
import { Deadline } from "../core/timers.js";
import type { Place } from "../core/unanswered.js";
import { CHUNK_REPEATS, ChunkSender } from "./chunk-sender.js";
import { Assembler, type Chunk, type ReplyType, type RequestType, replyTypes } from "./chunks.js";
import type { Control } from "./control.js";
import { settleDoubt } from "./doubtful-end.js";
import { BadData, DamagedReply, status } from "./errors.js";
import { peLimits } from "./limits.js";
import { type PEResponse, readResponse } from "./response.js";

export interface TransactionPlan {
  readonly type: RequestType;
  readonly chunks: readonly Chunk[];
  readonly flowControl: boolean;
  readonly timeoutMs: number;
  readonly maxBodyBytes: number;
  /** Runs before any later message is read. What it throws fails the request. */
  readonly onResponse?: ((response: PEResponse) => void) | undefined;
}

/** One try at a request that we make, from its first chunk out to the last chunk of its reply. */
export class Transaction {
  readonly type: RequestType;
  readonly sender: ChunkSender;
  /** Whether the whole reply has come. */
  isWhole = false;
  readonly #control: Control;
  readonly #plan: TransactionPlan;
  readonly #onEnd: (replyIsOver: boolean) => void;
  readonly #reply: Assembler;
  readonly #deadline: Deadline;
  readonly #place: Place;
  readonly #ended = new AbortController();
  readonly #result = Promise.withResolvers<PEResponse>();
  #waits = 0;

  /** `onEnd` learns whether more of the reply may still arrive. */
  constructor(control: Control, plan: TransactionPlan, onEnd: (replyIsOver: boolean) => void) {
    this.type = plan.type;
    this.sender = new ChunkSender(control, plan.type, plan.chunks);
    this.#control = control;
    this.#plan = plan;
    this.#onEnd = onEnd;
    this.#reply = new Assembler(plan.maxBodyBytes);
    this.#deadline = new Deadline(control.node.settings.timers, () => this.#expire());
    this.#place = control.peer.unanswered.add({
      subId: layouts[plan.type].subId,
      address: FUNCTION_BLOCK,
      messagesSent: () => this.sender.sent,
      hear: (message) =>
        message.type === replyTypes[plan.type] && message.requestId === control.requestId ? "last" : undefined,
      // A NAK that names a request may be about either direction, which the session sorts out.
      isNamedBy: () => false,
      refuse: (nak) => this.fail(nakError(nak)),
    });
  }

  /** The number of chunks of the reply so far. */
  get received(): number {
    return this.#reply.received;
  }

  run(): Promise<PEResponse> {
    const { flowControl, timeoutMs } = this.#plan;
    this.sender.run(this.#ended.signal, flowControl && this.type === "peSet" ? timeoutMs : undefined).then(
      () => this.#deadline.allow(timeoutMs),
      (thrown) => (thrown instanceof CIError && thrown.code === "timeout" ? this.cancel(thrown) : this.fail(thrown)),
    );
    return this.#result.promise;
  }

  /** Returns true if the chunk carried the reply forward. */
  receive(chunk: Message<ReplyType>): boolean {
    if (chunk.type !== replyTypes[this.type]) return false;
    const { timeoutMs, maxBodyBytes } = this.#plan;
    const acknowledges = this.#plan.flowControl && this.type === "peGet";
    const progress = this.#reply.add(chunk);
    const { received } = this.#reply;
    if (acknowledges && ["more", "doubtful", "complete", "duplicate"].includes(progress))
      this.#control.sendNext(received);

    if (progress === "more") this.#deadline.allow(acknowledges ? timeoutMs * (CHUNK_REPEATS + 1) : timeoutMs);
    else if (progress === "doubtful") void this.#settleDoubt();
    else if (progress === "complete") this.#complete();
    else if (progress === "abandoned") this.fail(new DamagedReply("the device gave up in mid-reply"), true);
    else if (progress === "too-large") {
      const limit = `${maxBodyBytes} bytes or ${peLimits.chunks} chunks`;
      this.cancel(new BadData(`the reply goes on past the limit of ${limit}`, status.tooLarge));
    } else if (progress === "gap" && acknowledges) this.#control.resendAfter(received);
    else if (progress !== "duplicate") {
      this.#control.outOfSequence(chunk.type, received);
      const place = `chunk ${chunk.chunkNumber} of ${chunk.chunkCount} came where ${received + 1} was due`;
      this.fail(new DamagedReply(`part of the reply was lost: ${place}`));
    }
    return progress === "more" || progress === "doubtful" || progress === "complete";
  }

  /** The device is sending an older reply, which ours may be queued behind. */
  bePatient(): void {
    if (this.#deadline.isRunning) this.#deadline.allow(this.#plan.timeoutMs);
  }

  /** The device asks for more time. */
  grant(waitMs: number): void {
    if (++this.#waits <= ciLimits.waits) this.#deadline.allow(this.#plan.timeoutMs + waitMs);
  }

  /** The device has sent a NAK that names this request. */
  refused(nak: Message<"nak">): void {
    this.#control.peer.unanswered.remove(this.#place);
    this.fail(nakError(nak));
  }

  /** Fails the request, and tells the device to stop working on it. */
  cancel(reason: unknown): void {
    if (this.#ended.signal.aborted) return;
    if (!this.#control.peer.gone.aborted) this.#control.terminate("initiator");
    this.fail(reason);
  }

  fail(reason: unknown, replyIsOver = false): void {
    this.#end(replyIsOver);
    this.#result.reject(reason);
  }

  #expire(): void {
    const { peer } = this.#control;
    const { received } = this.#reply;
    const { passedNak } = this.#place;
    peer.unanswered.remove(this.#place);
    const what = received === 0 ? "did not answer within" : `fell silent after chunk ${received} for`;
    if (passedNak && received === 0) this.fail(nakError(passedNak));
    else this.cancel(new CIError("timeout", `${deviceName(peer.muid)} ${what} ${this.#plan.timeoutMs} ms`));
  }

  async #settleDoubt(): Promise<void> {
    const { node, peer } = this.#control;
    const { timeoutMs } = this.#plan;
    this.#deadline.allow(2 * timeoutMs);
    const outcome = await settleDoubt({ node, peer, message: this.#reply, timeoutMs, signal: this.#ended.signal });
    if (outcome === "whole") this.#complete();
    else if (outcome === "cut") this.fail(new DamagedReply("the end of the reply was lost"));
  }

  #complete(): void {
    this.isWhole = true;
    this.#end(true);
    try {
      const response = readResponse(this.#reply.header, this.#reply.body, this.#plan.maxBodyBytes);
      this.#plan.onResponse?.(response);
      this.#result.resolve(response);
    } catch (thrown) {
      this.#result.reject(thrown);
    }
  }

  #end(replyIsOver: boolean): void {
    if (this.#ended.signal.aborted) return;
    this.#ended.abort();
    this.#deadline.close();
    this.#place.keptUntil = this.#control.node.settings.timers.now() + this.#plan.timeoutMs;
    // A device may answer the chunk that gives up.
    this.#onEnd(!this.sender.giveUp() && replyIsOver);
  }
}
