import type { RequestOptions } from "../core/device.js";
import { CIError, deviceName } from "../core/errors.js";
import { inquire } from "../core/inquiry.js";
import { ackCode, layouts, type Message, nakCode, type Unreadable } from "../core/messages.js";
import type { CINode } from "../core/node.js";
import type { Peer } from "../core/peers.js";
import { detailsIn } from "../core/unanswered.js";
import { type RequestType, replyTypes } from "./chunks.js";
import { FROM_INITIATOR } from "./control.js";
import { DamagedReply, status } from "./errors.js";
import { Inbox, type InboxHost } from "./inbox.js";
import { headerIn } from "./json.js";
import { Outbox } from "./outbox.js";

/** What a device says about its Property Exchange. */
export interface PECapabilities {
  /** How many requests it takes at once. */
  readonly simultaneousRequests: number;
  /** Both are 0 from a MIDI-CI 1.1 device. */
  readonly majorVersion: number;
  readonly minorVersion: number;
}

export interface SessionHost extends InboxHost {
  readonly simultaneousRequests: number;
}

const NOTIFY_WAIT_MS = 3000;
const requestTypes = Object.keys(replyTypes) as RequestType[];

/** Property Exchange with one device. Both sides choose request ids, so this sorts each message by its direction. */
export class Session {
  readonly outbox: Outbox;
  readonly inbox: Inbox;
  readonly #node: CINode;
  readonly #peer: Peer;
  readonly #host: SessionHost;

  constructor(node: CINode, peer: Peer, host: SessionHost) {
    this.outbox = new Outbox(node, peer, (timeoutMs, signal) => this.askCapabilities({ timeoutMs, signal }));
    this.inbox = new Inbox(node, peer, host);
    this.#node = node;
    this.#peer = peer;
    this.#host = host;
  }

  askCapabilities(options: RequestOptions): Promise<PECapabilities> {
    return inquire(this.#node, this.#peer, {
      ...options,
      body: { type: "peCapabilities", simultaneousRequests: this.#host.simultaneousRequests, peMajor: 0, peMinor: 0 },
      read(message) {
        if (message.type !== "peCapabilitiesReply") return undefined;
        const { simultaneousRequests, peMajor = 0, peMinor = 0 } = message;
        return {
          simultaneousRequests: Math.max(1, simultaneousRequests),
          majorVersion: peMajor,
          minorVersion: peMinor,
        };
      },
    });
  }

  receive(message: Message | Unreadable): void {
    switch (message.type) {
      case "peCapabilitiesReply":
        this.outbox.allow(message.simultaneousRequests);
        break;
      case "peGetReply":
      case "peSetReply":
      case "peSubscriptionReply":
        this.outbox.receive(message);
        break;
      case "ack":
        this.#acknowledged(message);
        break;
      case "nak":
        this.#refused(message);
        break;
      case "peNotify":
        this.#notified(message);
        break;
      case "unreadable": {
        if (message.subId === layouts.peSubscription.subId) this.#host.missedUpdate(this.#peer, {});
        const transaction = this.outbox.open.get(message.requestId ?? -1);
        const isItsReply = transaction && message.subId === layouts[replyTypes[transaction.type]].subId;
        if (isItsReply) transaction.cancel(new DamagedReply(message.reason));
      }
    }
  }

  #acknowledged({ originalSubId, statusCode, statusData, details }: Message<"ack">): void {
    const about = subjectOf(originalSubId);
    if (!about) return;
    const transaction = this.outbox.open.get(details[0]!);
    if (statusCode === ackCode.wait) transaction?.grant(statusData * 100);
    if (statusCode !== ackCode.sendNext) return;
    const sender = about.type === "peGet" ? this.inbox.open.get(details[0]!)?.sender : transaction?.sender;
    sender?.acknowledged(chunkNumberIn(details));
  }

  /** A NAK that names no request is left to the peer's line of unanswered requests. */
  #refused(nak: Message<"nak">): void {
    const { originalSubId = 0, statusCode, statusData } = nak;
    const details = detailsIn(nak);
    const about = subjectOf(originalSubId);
    if (!details || !about) return;
    const id = details[0]!;
    const [job, transaction] = [
      ifAbout(about.type, this.inbox.open.get(id)),
      ifAbout(about.type, this.outbox.open.get(id)),
    ];
    const concernsChunks = statusCode === nakCode.resend || statusCode === nakCode.outOfSequence;
    const fromInitiator =
      about.isReply ||
      (concernsChunks && about.type === "peGet" && this.inbox.knows(id)) ||
      (statusCode === nakCode.terminate && (statusData === FROM_INITIATOR || !transaction));

    if (statusCode === nakCode.resend) (fromInitiator ? job : transaction)?.sender?.resendAfter(chunkNumberIn(details));
    else if (!fromInitiator) transaction?.refused(nak);
    else if (job) this.inbox.end(job);
  }

  #notified({ requestId, header }: Message<"peNotify">): void {
    const code = headerIn(header).status;
    const job = this.inbox.open.get(requestId);
    const transaction = this.outbox.open.get(requestId);
    const who = deviceName(this.#peer.muid);
    if (code === status.wait) transaction?.grant(NOTIFY_WAIT_MS);
    else if (code !== status.terminate && code !== status.timedOut) {
      this.#node.report(new CIError("invalid-response", `${who} sent a Notify without a known status`));
    } else if (job) this.inbox.end(job);
    else if (code === status.timedOut) transaction?.fail(new CIError("timeout", `${who} says that it timed out`));
    // A Notify has no direction, and one that cancels the device's own request may cross our reply to it.
    else if (!this.inbox.knows(requestId)) transaction?.fail(new DamagedReply("the device ended the transaction"));
  }
}

function subjectOf(subId: number): { readonly type: RequestType; readonly isReply: boolean } | undefined {
  const type = requestTypes.find((type) => layouts[type].subId === subId || layouts[replyTypes[type]].subId === subId);
  return type && { type, isReply: layouts[type].subId !== subId };
}

function ifAbout<T extends { readonly type: RequestType }>(type: RequestType, request: T | undefined): T | undefined {
  return request?.type === type ? request : undefined;
}

function chunkNumberIn([, low = 0, high = 0]: readonly number[]): number {
  return low | (high << 7);
}
