import { onAbort, unlessAborted } from "../core/abort.js";
import { CIError, cancelledBy, deviceName } from "../core/errors.js";
import { type Message, nakCode } from "../core/messages.js";
import type { CINode } from "../core/node.js";
import type { Peer } from "../core/peers.js";
import { pause } from "../core/timers.js";
import { isLast, NO_DATA, type ReplyType, splitMessage } from "./chunks.js";
import { Control } from "./control.js";
import { LateChunks } from "./doubtful-end.js";
import { DamagedReply, PEError, status } from "./errors.js";
import { headerIn, type PEHeader, writeJSON } from "./json.js";
import { peLimits } from "./limits.js";
import { RequestIds } from "./request-ids.js";
import type { PEResponse } from "./response.js";
import { Transaction, type TransactionPlan } from "./transaction.js";

export interface OutgoingRequest extends Omit<TransactionPlan, "chunks" | "flowControl"> {
  readonly header: PEHeader;
  /** Already in the encoding that the header names. */
  readonly body?: Uint8Array;
  readonly maxInflight: number;
  /** Only for a request that is safe to repeat. */
  readonly retries: number;
  readonly signals: readonly (AbortSignal | undefined)[];
  /** Sees the header of a reply that comes after the request has been given up. */
  readonly onLateReply?: ((header: PEHeader) => void) | undefined;
}

interface Waiter {
  readonly request: OutgoingRequest;
  admit(): void;
}

/** The first pause before asking a busy device again. It doubles each time. */
const BUSY_PAUSE_MS = 250;

/** The requests that we make of one device: their queue, their ids and their retries. */
export class Outbox {
  /** By request id, oldest first. */
  readonly open = new Map<number, Transaction>();
  readonly ids: RequestIds;
  readonly #node: CINode;
  readonly #peer: Peer;
  readonly #askCapabilities: (timeoutMs: number, signal: AbortSignal) => Promise<unknown>;
  readonly #queue = new Set<Waiter>();
  readonly #lateChunks: LateChunks;
  readonly #givenUp = new Map<number, OutgoingRequest["onLateReply"]>();
  #active = 0;
  #deviceLimit: number | undefined;
  #asking: AbortController | undefined;

  constructor(node: CINode, peer: Peer, askCapabilities: (timeoutMs: number, signal: AbortSignal) => Promise<unknown>) {
    this.ids = new RequestIds(node.settings.timers);
    this.#lateChunks = new LateChunks(node);
    this.#node = node;
    this.#peer = peer;
    this.#askCapabilities = askCapabilities;
  }

  /** Records how many requests the device takes at once. */
  allow(simultaneousRequests: number): void {
    this.#deviceLimit = Math.max(1, simultaneousRequests);
    this.#admit();
  }

  assumeOneAtATime(): void {
    this.allow(this.#deviceLimit ?? 1);
  }

  async request(request: OutgoingRequest): Promise<PEResponse> {
    const signals = [...request.signals, this.#peer.gone];
    await this.#takeTurn(request, signals);
    try {
      return await this.#persist(request, signals);
    } finally {
      this.#active--;
      this.#admit();
    }
  }

  receive(chunk: Message<ReplyType>): void {
    const transaction = this.open.get(chunk.requestId);
    if (!transaction) {
      this.ids.noteStray(chunk.requestId, isLast(chunk), this.#node.settings.timeoutMs);
      this.#lateChunks.check(chunk);
      this.#givenUp.get(chunk.requestId)?.(headerIn(chunk.header));
      this.#givenUp.delete(chunk.requestId);
      return;
    }
    const open = [...this.open.values()];
    if (!transaction.receive(chunk)) return;
    for (const younger of open.slice(open.indexOf(transaction) + 1)) younger.bePatient();
  }

  #takeTurn(request: OutgoingRequest, signals: OutgoingRequest["signals"]): Promise<void> {
    if (this.#queue.size >= peLimits.queuedRequests) {
      const message = `${peLimits.queuedRequests} requests are already waiting for ${deviceName(this.#peer.muid)}`;
      throw new CIError("limit-exceeded", message);
    }
    return new Promise((resolve, reject) => {
      const waiter = {
        request,
        admit() {
          stopWatching();
          resolve();
        },
      };
      this.#queue.add(waiter);
      const stopWatching = onAbort(signals, (signal) => {
        this.#queue.delete(waiter);
        if (this.#queue.size === 0) this.#asking?.abort();
        reject(this.#reasonOf(signal));
      });
      this.#admit();
    });
  }

  #admit(): void {
    for (const waiter of this.#queue) {
      if (this.#deviceLimit === undefined) {
        void this.#learnLimit(waiter.request.timeoutMs);
        return;
      }
      if (this.#active >= Math.min(this.#deviceLimit, waiter.request.maxInflight)) return;
      this.#queue.delete(waiter);
      this.#active++;
      waiter.admit();
    }
  }

  /** A device that will not say is given one request at a time, which then succeeds or fails by itself. */
  async #learnLimit(timeoutMs: number): Promise<void> {
    if (this.#asking) return;
    this.#asking = new AbortController();
    const { signal } = this.#asking;
    await this.#askCapabilities(timeoutMs, signal).catch(() => {});
    if (!signal.aborted) this.#deviceLimit ??= 1;
    this.#asking = undefined;
    this.#admit();
  }

  async #persist(request: OutgoingRequest, signals: OutgoingRequest["signals"]): Promise<PEResponse> {
    let { header } = request;
    for (let retried = 0; ; ) {
      const mayRetry = retried < request.retries;
      let pauseMs = BUSY_PAUSE_MS * 2 ** retried;
      try {
        const response = await this.#try({ ...request, header }, signals);
        if (response.status === status.flowControlRequired && !header.flowControl) {
          if (!this.#node.sharesVersion2(this.#peer)) return response;
          header = { ...header, flowControl: true };
          continue;
        }
        const isBusy = response.status === status.unavailable || response.status === status.tooManyRequests;
        if (!isBusy || !mayRetry) return response;
      } catch (thrown) {
        const needed = pauseAfter(thrown, pauseMs);
        if (needed === undefined || !mayRetry) throw thrown;
        pauseMs = needed;
        if (!this.#peer.routeProven) await unlessAborted(this.#node.discovery.locate(this.#peer), ...request.signals);
      }
      retried++;
      if (pauseMs > 0) await pause(this.#node.settings.timers, pauseMs, ...signals);
    }
  }

  async #try(request: OutgoingRequest, signals: OutgoingRequest["signals"]): Promise<PEResponse> {
    const { header, timeoutMs } = request;
    const { timers } = this.#node.settings;
    const chunks = splitMessage(writeJSON(header), request.body ?? NO_DATA, this.#peer.maxSysexBytes);
    const giveUpAt = timers.now() + timeoutMs;
    let taken: ReturnType<RequestIds["take"]>;
    for (;;) {
      const aborted = signals.find((signal) => signal?.aborted);
      if (aborted) throw this.#reasonOf(aborted);
      taken = this.ids.take(timeoutMs);
      if (typeof taken === "number") break;
      const patienceMs = this.ids.areExhausted ? giveUpAt - timers.now() : Infinity;
      if (patienceMs <= 0) {
        const message = `All 128 request ids for ${deviceName(this.#peer.muid)} are in use or may still be answered`;
        throw new PEError("request-id-exhausted", message, { resource: header.resource });
      }
      await pause(timers, Math.max(1, Math.min(taken.waitMs, patienceMs)), ...signals);
    }

    const id = taken;
    const plan = { ...request, chunks, flowControl: header.flowControl === true };
    const transaction: Transaction = new Transaction(
      new Control(this.#node, this.#peer, request.type, id),
      plan,
      (replyIsOver) => {
        stopWatching();
        this.open.delete(id);
        if (replyIsOver) {
          this.ids.release(id);
          if (transaction.isWhole) this.#lateChunks.noteWhole(id, transaction.received);
        } else {
          this.ids.abandon(id, timeoutMs);
          this.#givenUp.set(id, request.onLateReply);
        }
      },
    );
    this.#lateChunks.forget(id);
    this.#givenUp.delete(id);
    this.open.set(id, transaction);
    const stopWatching = onAbort(signals, (signal) => transaction.cancel(this.#reasonOf(signal)));
    return transaction.run();
  }

  #reasonOf(signal: AbortSignal): unknown {
    return signal === this.#peer.gone ? signal.reason : cancelledBy(signal);
  }
}

/** How long to wait before trying again, or undefined if that would not help. */
function pauseAfter(failure: unknown, busyPauseMs: number): number | undefined {
  if (failure instanceof DamagedReply) return 0;
  if (!(failure instanceof CIError)) return undefined;
  if (failure.code === "timeout") return 0;
  const { statusCode = nakCode.unspecified, statusData = 0 } = failure.nak ?? {};
  if (statusCode === nakCode.busy) return statusData * 100 || busyPauseMs;
  const invitesRetry = statusCode === nakCode.outOfSequence || (statusCode >= 0x40 && statusCode <= 0x5f);
  return invitesRetry ? 0 : undefined;
}
