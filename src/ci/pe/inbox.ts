import { MidiError, reasonOf } from "../../errors";
import { deviceName } from "../core/errors";
import { ciLimits } from "../core/limits";
import type { Message } from "../core/messages";
import type { CINode } from "../core/node";
import type { Peer } from "../core/peers";
import { shortenText } from "../core/text";
import { Deadline } from "../core/timers";
import { CHUNK_REPEATS, ChunkSender } from "./chunk-sender";
import { Assembler, CHUNK_OVERHEAD, NO_DATA, type RequestType, replyTypes, splitMessage } from "./chunks";
import { Control } from "./control";
import { decodeBody, encodingNamed } from "./encoding";
import { BadData, PEError, status } from "./errors";
import { type PEHeader, parseHeader, writeJSON } from "./json";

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
  hasRoom(peer: Peer): boolean;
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
  sender?: ChunkSender;
}

/** The requests that one device makes of us: joins their chunks, has them answered and sends the replies. */
export class Inbox {
  readonly open = new Map<number, Job>();
  readonly #node: CINode;
  readonly #peer: Peer;
  readonly #host: InboxHost;
  readonly #endedAt = new Map<number, number>();

  constructor(node: CINode, peer: Peer, host: InboxHost) {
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
    if (known?.type === chunk.type && !known.sender?.isFinishing) {
      const progress = known.request.add(chunk);
      if (progress === "duplicate" || !(starts && (known.isReceived || progress === "conflict"))) {
        if (!known.isReceived) this.#advance(known, progress);
        return;
      }
    }
    if (starts) this.#start(chunk);
    else if (!known && !this.#endedLately(id)) {
      this.#noteEnd(id);
      new Control(this.#node, this.#peer, chunk.type, id).outOfSequence(chunk.type, 0);
    }
  }

  end(job: Job): void {
    job.deadline.close();
    job.ended.abort();
    const id = job.control.requestId;
    if (this.open.get(id) !== job) return;
    this.open.delete(id);
    this.#noteEnd(id);
  }

  endAll(): void {
    for (const job of this.open.values()) this.end(job);
  }

  get #chunkBytes(): number {
    return Math.min(this.#peer.maxSysexBytes, this.#host.chunkBytes);
  }

  #noteEnd(id: number): void {
    this.#endedAt.set(id, this.#node.settings.timers.now());
  }

  /** The rest of a request that has been refused needs no second refusal. */
  #endedLately(id: number): boolean {
    const { timers, timeoutMs } = this.#node.settings;
    return timers.now() - (this.#endedAt.get(id) ?? -Infinity) < timeoutMs;
  }

  #start(chunk: Message<RequestType>): void {
    const superseded = this.open.get(chunk.requestId);
    if (superseded) this.end(superseded);
    const hasRoom = this.#host.hasRoom(this.#peer);
    const job: Job = {
      type: chunk.type,
      control: new Control(this.#node, this.#peer, chunk.type, chunk.requestId),
      request: new Assembler(this.#host.maxBodyBytes),
      deadline: new Deadline(this.#node.settings.timers, () => this.#expire(job)),
      ended: new AbortController(),
      flowControl: this.#node.sharesVersion2(this.#peer) && asksForFlowControl(chunk.header),
      isReceived: false,
    };
    this.open.set(chunk.requestId, job);
    if (hasRoom) this.#advance(job, job.request.add(chunk));
    else void this.#reply(job, this.#refusal(status.tooManyRequests, "too many requests at once"));
  }

  #advance(job: Job, progress: ReturnType<Assembler["add"]>): void {
    const { control, flowControl, request } = job;
    const { timeoutMs } = this.#node.settings;
    if (progress === "more") job.deadline.allow(flowControl ? timeoutMs * (CHUNK_REPEATS + 1) : timeoutMs);

    if (progress === "more" || progress === "duplicate") {
      if (flowControl) control.sendNext(request.received);
    } else if (progress === "complete") void this.#serve(job);
    else if (progress === "abandoned") void this.#reply(job, this.#refusal(status.badRequest, "the sender gave up"));
    else if (progress === "too-large") {
      const tooLarge = new BadData(
        `the body goes on past the limit of ${this.#host.maxBodyBytes} bytes`,
        status.tooLarge,
      );
      void this.#reply(job, this.#answerTo(tooLarge));
    } else if (progress === "gap" && flowControl) control.resendAfter(request.received);
    else {
      control.outOfSequence(job.type, request.received);
      this.end(job);
    }
  }

  #expire(job: Job): void {
    job.control.terminate("responder");
    this.end(job);
  }

  async #serve(job: Job): Promise<void> {
    job.isReceived = true;
    job.deadline.close();
    const stopAskingForTime = this.#askForTime(job);
    let answer: Answer;
    try {
      const header = parseHeader(job.request.header);
      const body = decodeBody(job.request.body, encodingNamed(header.mutualEncoding), this.#host.maxBodyBytes);
      answer = await this.#host.answer({ type: job.type, peer: this.#peer, header, body });
    } catch (thrown) {
      answer = this.#answerTo(thrown);
    }
    stopAskingForTime();
    await this.#reply(job, answer);
  }

  /** Keeps the initiator waiting while a resource takes its time. */
  #askForTime(job: Job): () => void {
    const { timers, timeoutMs } = this.#node.settings;
    let waits = 0;
    const reminder: Deadline = new Deadline(timers, () => {
      if (++waits > ciLimits.waits) return this.#expire(job);
      job.control.keepWaiting(timeoutMs);
      reminder.allow(timeoutMs * KEEP_ALIVE_SHARE);
    });
    reminder.allow(timeoutMs * KEEP_ALIVE_SHARE);
    job.ended.signal.addEventListener("abort", () => reminder.close());
    return () => reminder.close();
  }

  async #reply(job: Job, answer: Answer): Promise<void> {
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

function asksForFlowControl(header: Uint8Array): boolean {
  try {
    return parseHeader(header).flowControl === true;
  } catch {
    // A bad header is refused once the whole request is in.
    return false;
  }
}
