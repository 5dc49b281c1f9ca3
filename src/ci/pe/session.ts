import type { RequestOptions } from "../core/device";
import { CIError, deviceName, nakError } from "../core/errors";
import { inquire } from "../core/inquiry";
import { ackCode, layouts, type Message, nakCode, type Unreadable } from "../core/messages";
import type { CINode } from "../core/node";
import type { Peer } from "../core/peers";
import { type RequestType, replyTypes } from "./chunks";
import { FROM_INITIATOR } from "./control";
import { DamagedReply, status } from "./errors";
import { Inbox, type InboxHost } from "./inbox";
import { parseHeader } from "./json";
import { Outbox } from "./outbox";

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

  #refused(nak: Message<"nak">): void {
    const { originalSubId, statusCode, statusData, details = [] } = nak;
    const open = [...this.outbox.open.values()];
    // A MIDI-CI 1.1 NAK names nothing. A device answers in order, so it means the oldest request.
    if (originalSubId === undefined) {
      open[0]?.fail(nakError(nak));
      return;
    }
    const about = subjectOf(originalSubId);
    if (!about) return;
    const id = details[0] ?? 0;
    const concernsChunks = statusCode === nakCode.resend || statusCode === nakCode.outOfSequence;
    const fromInitiator =
      about.isReply ||
      (concernsChunks && about.type === "peGet") ||
      (statusCode === nakCode.terminate && statusData === FROM_INITIATOR);
    const job = fromInitiator ? this.inbox.open.get(id) : undefined;

    if (job) {
      if (statusCode === nakCode.resend) job.sender?.resendAfter(chunkNumberIn(details));
      else this.inbox.end(job);
    } else if (!about.isReply && !(statusCode === nakCode.terminate && fromInitiator)) {
      // Some devices leave the details at zero when they refuse a whole kind of message.
      const namesNoRequest = id === 0 && !concernsChunks && statusCode !== nakCode.terminate;
      const transaction = this.outbox.open.get(id) ?? open.find(({ type }) => namesNoRequest && type === about.type);
      if (transaction?.type !== about.type) return;
      if (statusCode === nakCode.resend) transaction.sender.resendAfter(chunkNumberIn(details));
      else transaction.fail(nakError(nak));
    }
  }

  #notified({ requestId, header }: Message<"peNotify">): void {
    const code = statusIn(header);
    const job = this.inbox.open.get(requestId);
    const transaction = this.outbox.open.get(requestId);
    const who = deviceName(this.#peer.muid);
    if (code === status.wait) transaction?.grant(NOTIFY_WAIT_MS);
    else if (code !== status.terminate && code !== status.timedOut) {
      this.#node.report(new CIError("invalid-response", `${who} sent a Notify without a known status`));
    } else if (job) this.inbox.end(job);
    else if (code === status.timedOut) transaction?.fail(new CIError("timeout", `${who} says that it timed out`));
    else transaction?.fail(new DamagedReply("the device ended the transaction"));
  }
}

function subjectOf(subId: number): { readonly type: RequestType; readonly isReply: boolean } | undefined {
  const type = requestTypes.find((type) => layouts[type].subId === subId || layouts[replyTypes[type]].subId === subId);
  return type && { type, isReply: layouts[type].subId !== subId };
}

function chunkNumberIn([, low = 0, high = 0]: readonly number[]): number {
  return low | (high << 7);
}

function statusIn(header: Uint8Array): number | undefined {
  try {
    return parseHeader(header).status;
  } catch {
    return undefined;
  }
}
