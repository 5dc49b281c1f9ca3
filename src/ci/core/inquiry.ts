import { onAbort, unlessAborted } from "./abort.js";
import { type RequestOptions, timeoutOf } from "./device.js";
import { CIError, cancelledBy, deviceName, nakError } from "./errors.js";
import { ciLimits } from "./limits.js";
import { ackCode, type Body, FUNCTION_BLOCK, layouts, type Message, type Unreadable } from "./messages.js";
import type { CINode } from "./node.js";
import type { Peer } from "./peers.js";
import { Deadline } from "./timers.js";
import type { Asked, Bearing } from "./unanswered.js";

/** What a reader returns for a message that is part of the answer, but not its end. */
export const MORE = Symbol("more");

interface Inquiry<T> extends RequestOptions, Pick<Asked, "keepsReplies"> {
  readonly body: Body;
  readonly address?: number;
  /** Sees each message from the peer, and returns the result, `MORE`, or undefined if it is about something else. */
  read(message: Message): T | typeof MORE | undefined;
  /** Sees the other MIDI from the peer's source. */
  readMidi?(data: Uint8Array): typeof MORE | undefined;
}

/** Sends a request that is safe to repeat and waits for its answer. Silence on a guessed port starts a search. */
export async function inquire<T>(node: CINode, peer: Peer, inquiry: Inquiry<T>): Promise<T> {
  timeoutOf(inquiry, node.settings.timeoutMs);
  if (inquiry.signal?.aborted) throw cancelledBy(inquiry.signal);
  const introduction = node.discovery.introduce(peer);
  if (introduction) await unlessAborted(introduction, inquiry.signal);
  const guess = peer.destinationId;
  try {
    return await attempt(node, peer, inquiry);
  } catch (thrown) {
    if (!(thrown instanceof CIError) || thrown.code !== "timeout") throw thrown;
    if (!peer.routeProven) await unlessAborted(node.discovery.locate(peer), inquiry.signal);
    if (guess === undefined || peer.destinationId === guess) throw thrown;
    return attempt(node, peer, inquiry);
  }
}

/** Sends a message that has no reply. It may still earn a NAK, which must not fail the request behind it. */
export async function tell(node: CINode, peer: Peer, body: Body, address: number): Promise<void> {
  const introduction = node.discovery.introduce(peer);
  if (introduction) await introduction;
  const { timers, timeoutMs } = node.settings;
  peer.unanswered.expire(timers.now());
  const place = peer.unanswered.add({
    ...namesOf(body, address),
    hear: () => undefined,
    refuse: (nak) => node.report(nakError(nak)),
  });
  place.keptUntil = timers.now() + timeoutMs;
  await node.send(peer, body, address);
}

async function attempt<T>(node: CINode, peer: Peer, inquiry: Inquiry<T>): Promise<T> {
  const { body, address = FUNCTION_BLOCK, signal } = inquiry;
  const timeoutMs = timeoutOf(inquiry, node.settings.timeoutMs);
  if (signal?.aborted) throw cancelledBy(signal);
  const { subId } = layouts[body.type];
  const who = deviceName(peer.muid);
  const { promise, resolve, reject } = Promise.withResolvers<T>();
  const deadline = new Deadline(node.settings.timers, () => {
    peer.unanswered.remove(place);
    const timedOut = new CIError("timeout", `${who} did not answer ${body.type} within ${timeoutMs} ms`);
    reject(place.passedNak ? nakError(place.passedNak) : timedOut);
  });
  let waits = 0;
  let replies = 0;

  const fail = (error: unknown): Bearing => {
    peer.unanswered.remove(place);
    reject(error);
    return "last";
  };
  const take = (result: T | typeof MORE | undefined): Bearing => {
    if (result === undefined) return undefined;
    if (result !== MORE) {
      resolve(result);
      return "last";
    }
    if (++replies > ciLimits.repliesPerInquiry) {
      return fail(
        new CIError("limit-exceeded", `${who} sent over ${ciLimits.repliesPerInquiry} replies to ${body.type}`),
      );
    }
    deadline.allow(timeoutMs);
    return "part";
  };
  const hear = (message: Message | Unreadable): Bearing => {
    if (message.type === "unreadable") {
      if (!replySubIds(body).includes(message.subId)) return undefined;
      return fail(new CIError("invalid-response", `${who} sent a reply that cannot be read: ${message.reason}`));
    }
    if (message.type !== "ack") return take(inquiry.read(message));
    const asksForTime = message.originalSubId === subId && message.statusCode === ackCode.wait;
    if (asksForTime && ++waits <= ciLimits.waits) deadline.allow(timeoutMs + message.statusData * 100);
    return undefined;
  };
  const place = peer.unanswered.add({
    ...namesOf(body, address),
    keepsReplies: inquiry.keepsReplies,
    hear,
    refuse: (nak) => reject(nakError(nak)),
  });

  const cleanUps = [
    () => deadline.close(),
    node.events.on("midi", ({ data, sourceId }) => sourceId === peer.sourceId && take(inquiry.readMidi?.(data))),
    onAbort([signal], (aborted) => {
      place.keptUntil = node.settings.timers.now() + timeoutMs;
      reject(cancelledBy(aborted));
    }),
    onAbort([peer.gone], ({ reason }) => fail(reason)),
  ];
  node.send(peer, body, address).then(() => deadline.allow(timeoutMs), fail);
  try {
    return await promise;
  } finally {
    for (const cleanUp of cleanUps) cleanUp();
  }
}

/** How a NAK may point to a request of one message. */
function namesOf(body: Body, address: number): Omit<Asked, "hear" | "refuse"> {
  return {
    subId: layouts[body.type].subId,
    address,
    messagesSent: () => 1,
    isNamedBy: (details) => !("profile" in body) || namesProfile(details, body.profile),
  };
}

function replySubIds({ type }: Body): number[] {
  const isSwitch = type === "setProfileOn" || type === "setProfileOff";
  return isSwitch ? [layouts.profileEnabled.subId, layouts.profileDisabled.subId] : [layouts[type].subId + 1];
}

/** The Workbench copies the id from one byte too early. */
function namesProfile(details: readonly number[], profile: readonly number[]): boolean {
  return Bun.deepEquals(details, profile) || Bun.deepEquals(details.slice(1), profile.slice(0, -1));
}
