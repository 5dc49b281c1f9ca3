import { MidiError, reasonOf } from "../../errors.js";
import { deviceName } from "../core/errors.js";
import { ciLimits } from "../core/limits.js";
import type { Message } from "../core/messages.js";
import type { CINode } from "../core/node.js";
import type { Peer } from "../core/peers.js";
import { shortenText } from "../core/text.js";
import { Deadline } from "../core/timers.js";
import { CHUNK_REPEATS, ChunkSender } from "./chunk-sender.js";
import {
  Assembler,
  CHUNK_OVERHEAD,
  NO_DATA,
  type Progress,
  type RequestType,
  replyTypes,
  splitMessage,
} from "./chunks.js";
import { Control } from "./control.js";
import { LateChunks, settleDoubt } from "./doubtful-end.js";
import { decodeBody, encodingNamed } from "./encoding.js";
import { BadData, PEError, status } from "./errors.js";
import { headerIn, type PEHeader, parseHeader, writeJSON } from "./json.js";

/** A whole request from a device, with its body decoded. */
export interface IncomingRequest {
  readonly type: RequestType;
  readonly peer: Peer;
  readonly header: PEHeader;
  readonly body: Uint8Array;
}

export interface Answer {
  readonly header: PEHeader;
  /** Already in the encoding that the header names. */
  readonly body?: Uint8Array;
}

export interface InboxHost {
  readonly maxBodyBytes: number;
  readonly chunkBytes: number;
  hasRoom(peer: Peer, type: RequestType): boolean;
  /** A subscription message was not taken. The header is empty if it was lost too. */
  missedUpdate(peer: Peer, header: PEHeader): void;
  answer(request: IncomingRequest): Answer | Promise<Answer>;
}

/** How often a slow answer asks for more time, as a part of the time-out. */
const KEEP_ALIVE_SHARE = 2 / 3;
const MESSAGE_LENGTH = 512;
const STATUS_AND_MESSAGE_KEYS = '{"status":000,"message":""}'.length;

/** One request that a device makes of us. */
export interface Job {
  readonly type: RequestType;
  readonly control: Control;
  readonly request: Assembler;
  readonly deadline: Deadline;
  readonly ended: AbortController;
  readonly flowControl: boolean;
  isReceived: boolean;
  isAccepted?: boolean;
  sender?: ChunkSender;
}

/** The requests that one device makes of us: joins their chunks, has them answered and sends the replies. */
export class Inbox {
  readonly open = new Map<number, Job>();
  readonly #node: CINode;
  readonly #peer: Peer;
  readonly #host: InboxHost;
  readonly #endedAt = new Map<number, number>();
  readonly #lateChunks: LateChunks;
  /** Requests whose end is in doubt, and the whole ones behind them, which must not take effect first. */
  readonly #line = new Set<Job>();

  constructor(node: CINode, peer: Peer, host: InboxHost) {
    this.#lateChunks = new LateChunks(node);
    this.#node = node;
    this.#peer = peer;
    this.#host = host;
  }

  /** The requests that count against the number that we have declared. */
  get load(): number {
    return [...this.open.values()].filter(({ sender }) => !sender?.isFinishing).length;
  }

  receive(chunk: Message<RequestType>): void {
    const id = chunk.requestId;
    const starts = chunk.chunkNumber === 1 || (chunk.chunkNumber === 0 && chunk.header.length > 0);
    const known = this.open.get(id);
    this.#lateChunks.check(chunk);
    if (known?.type === chunk.type && !known.sender?.isFinishing) {
      const progress = known.request.add(chunk);
      if (progress === "duplicate" || !(starts && (known.isReceived || progress === "conflict"))) {
        if (!known.isReceived) this.#advance(known, progress);
        return;
      }
    }
    if (starts) this.#start(chunk);
    else if (chunk.chunkNumber > 0 && !this.knows(id)) this.#refuseGap(this.#open(chunk));
  }

  /** Whether a request with this id is open or has only just ended. The rest of a refused one needs no second refusal. */
  knows(id: number): boolean {
    const { timers, timeoutMs } = this.#node.settings;
    return this.open.has(id) || timers.now() - (this.#endedAt.get(id) ?? -Infinity) < timeoutMs;
  }

  end(job: Job): void {
    if (job.ended.signal.aborted) return;
    job.deadline.close();
    job.ended.abort();
    const id = job.control.requestId;
    this.open.delete(id);
    this.#endedAt.set(id, this.#node.settings.timers.now());
    if (job.type === "peSubscription" && !job.isAccepted && !this.#peer.gone.aborted) {
      this.#host.missedUpdate(this.#peer, headerIn(job.request.header));
    }
    this.#leaveLine(job);
  }

  endAll(): void {
    this.#line.clear();
    for (const job of this.open.values()) this.end(job);
  }

  get #chunkBytes(): number {
    return Math.min(this.#peer.maxSysexBytes, this.#host.chunkBytes);
  }

  #start(chunk: Message<RequestType>): void {
    const superseded = this.open.get(chunk.requestId);
    if (superseded) this.end(superseded);
    const hasRoom = this.#host.hasRoom(this.#peer, chunk.type);
    const job = this.#open(chunk);
    const progress = job.request.add(chunk);
    if (hasRoom) this.#advance(job, progress);
    else this.#refuse(job, status.tooManyRequests, "too many requests at once");
  }

  #open({ type, requestId, header }: Message<RequestType>): Job {
    const job: Job = {
      type,
      control: new Control(this.#node, this.#peer, type, requestId),
      request: new Assembler(this.#host.maxBodyBytes),
      deadline: new Deadline(this.#node.settings.timers, () => {
        this.#terminate(job, status.badRequest, "the rest of the request did not come");
      }),
      ended: new AbortController(),
      flowControl: this.#node.sharesVersion2(this.#peer) && headerIn(header).flowControl === true,
      isReceived: false,
    };
    this.open.set(requestId, job);
    this.#lateChunks.forget(requestId);
    return job;
  }

  #advance(job: Job, progress: Progress): void {
    const { control, flowControl, request } = job;
    const { timeoutMs } = this.#node.settings;
    if (progress === "more") job.deadline.allow(flowControl ? timeoutMs * (CHUNK_REPEATS + 1) : timeoutMs);

    if (progress === "more" || progress === "duplicate") {
      if (flowControl) control.sendNext(request.received);
    } else if (progress === "complete") this.#complete(job);
    else if (progress === "doubtful") void this.#settleDoubt(job);
    else if (progress === "abandoned") this.#refuse(job, status.badRequest, "the sender gave up");
    else if (progress === "too-large") {
      const limit = `the body goes on past the limit of ${this.#host.maxBodyBytes} bytes`;
      void this.#reply(job, this.#answerTo(new BadData(limit, status.tooLarge)));
    } else if (progress === "gap" && flowControl) control.resendAfter(request.received);
    else this.#refuseGap(job);
  }

  async #settleDoubt(job: Job): Promise<void> {
    const { timeoutMs } = this.#node.settings;
    this.#line.add(job);
    job.deadline.allow(2 * timeoutMs);
    const doubt = { node: this.#node, peer: this.#peer, message: job.request, timeoutMs, signal: job.ended.signal };
    const outcome = await settleDoubt(doubt).finally(this.#askForTime(job));
    if (outcome === "superseded" || job.isReceived) return;
    if (outcome === "whole") this.#complete(job);
    else void this.#reply(job, this.#answerTo(new BadData("the end of the request was lost")));
  }

  #complete(job: Job): void {
    job.isReceived = true;
    job.deadline.close();
    this.#lateChunks.noteWhole(job.control.requestId, job.request.received);
    this.#line.add(job);
    this.#serveLine();
  }

  #leaveLine(job: Job): void {
    if (this.#line.delete(job)) this.#serveLine();
  }

  #serveLine(): void {
    for (const job of this.#line) {
      if (!job.isReceived) return;
      this.#line.delete(job);
      if (!job.sender) void this.#serve(job);
    }
  }

  #refuseGap(job: Job): void {
    job.control.outOfSequence(job.type, job.request.received);
    this.#conclude(job, status.badRequest, "part of the request was lost");
  }

  #terminate(job: Job, code: number, reason: string): void {
    job.control.terminate("responder");
    this.#conclude(job, code, reason);
  }

  /** Follows a NAK with a reply, without which JUCE would wait for ever. The Notify of version 1.1 needs none. */
  #conclude(job: Job, code: number, reason: string): void {
    this.#node.report(new PEError("invalid-response", `${deviceName(this.#peer.muid)} was refused: ${reason}`));
    if (this.#node.sharesVersion2(this.#peer)) this.#refuse(job, code, reason);
    else this.end(job);
  }

  #refuse(job: Job, code: number, reason: string): void {
    void this.#reply(job, this.#refusal(code, reason));
  }

  async #serve(job: Job): Promise<void> {
    const stopAskingForTime = this.#askForTime(job);
    let answer: Answer;
    try {
      const header = parseHeader(job.request.header);
      const body = decodeBody(job.request.body, encodingNamed(header.mutualEncoding), this.#host.maxBodyBytes);
      const answering = this.#host.answer({ type: job.type, peer: this.#peer, header, body });
      job.isAccepted = true;
      answer = await answering;
    } catch (thrown) {
      answer = this.#answerTo(thrown);
    }
    stopAskingForTime();
    await this.#reply(job, answer);
  }

  /** Keeps the initiator waiting while we take our time. Returns the function that stops. */
  #askForTime(job: Job): () => void {
    const { timers, timeoutMs } = this.#node.settings;
    let waits = 0;
    const reminder: Deadline = new Deadline(timers, () => {
      if (++waits > ciLimits.waits) return this.#terminate(job, status.internalError, "the resource took too long");
      job.control.keepWaiting(timeoutMs);
      reminder.allow(timeoutMs * KEEP_ALIVE_SHARE);
    });
    reminder.allow(timeoutMs * KEEP_ALIVE_SHARE);
    job.ended.signal.addEventListener("abort", () => reminder.close());
    return () => reminder.close();
  }

  async #reply(job: Job, answer: Answer): Promise<void> {
    if (job.sender) return;
    job.isReceived = true;
    job.deadline.close();
    const split = ({ header, body = NO_DATA }: Answer) => splitMessage(writeJSON(header), body, this.#chunkBytes);
    let chunks: ReturnType<typeof split>;
    try {
      chunks = split(answer);
    } catch (thrown) {
      chunks = split(this.#refusal(status.tooLarge, reasonOf(thrown)));
    }
    job.sender = new ChunkSender(job.control, replyTypes[job.type], chunks);
    const ackTimeoutMs = job.flowControl && job.type === "peGet" ? this.#node.settings.timeoutMs : undefined;
    try {
      await job.sender.run(job.ended.signal, ackTimeoutMs);
    } catch (thrown) {
      if (job.ended.signal.aborted) return;
      job.sender.giveUp();
      if (ackTimeoutMs !== undefined) job.control.terminate("responder");
      this.#node.report(thrown);
    } finally {
      this.end(job);
    }
  }

  /** A refusal that the app chose is passed on. Bad input and the app's own faults are also reported here. */
  #answerTo(thrown: unknown): Answer {
    if (thrown instanceof PEError && thrown.status !== undefined) return this.#refusal(thrown.status, thrown.message);
    if (thrown instanceof BadData) {
      const code = thrown.status === status.tooLarge ? "limit-exceeded" : "invalid-response";
      this.#node.report(new PEError(code, `${deviceName(this.#peer.muid)} was refused: ${thrown.message}`));
      return this.#refusal(thrown.status, thrown.message);
    }
    this.#node.report(new MidiError("listener-failed", `A resource failed: ${reasonOf(thrown)}`, { cause: thrown }));
    return this.#refusal(status.internalError, "internal error");
  }

  #refusal(code: number, reason: string): Answer {
    const room = Math.min(MESSAGE_LENGTH, this.#chunkBytes - CHUNK_OVERHEAD - STATUS_AND_MESSAGE_KEYS);
    return { header: { status: code, message: shortenText(reason, room) } };
  }
}
