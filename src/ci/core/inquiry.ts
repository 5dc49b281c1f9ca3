import { onAbort, unlessAborted } from "./abort";
import { type RequestOptions, timeoutOf } from "./device";
import { CIError, cancelledBy, deviceName, nakError } from "./errors";
import { ciLimits } from "./limits";
import { ackCode, type Body, FUNCTION_BLOCK, layouts, type Message, type Unreadable } from "./messages";
import type { CINode } from "./node";
import type { Peer } from "./peers";
import { Deadline } from "./timers";

/** What a reader returns for a message that is part of the answer, but not its end. */
export const MORE = Symbol("more");

interface Inquiry<T> extends RequestOptions {
  readonly body: Body;
  readonly address?: number;
  /** Sees each message from the peer, and returns the result, `MORE`, or undefined if it is about something else. */
  read(message: Message): T | typeof MORE | undefined;
  /** Sees the other MIDI from the peer's source. */
  readMidi?(data: Uint8Array): typeof MORE | undefined;
}

/** Sends a request that is safe to repeat and waits for its answer. Silence on a guessed port starts a search. */
export async function inquire<T>(node: CINode, peer: Peer, inquiry: Inquiry<T>): Promise<T> {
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

async function attempt<T>(node: CINode, peer: Peer, inquiry: Inquiry<T>): Promise<T> {
  const { body, address = FUNCTION_BLOCK, signal } = inquiry;
  const timeoutMs = timeoutOf(inquiry, node.settings.timeoutMs);
  if (signal?.aborted) throw cancelledBy(signal);
  const { subId } = layouts[body.type];
  const who = deviceName(peer.muid);
  const { promise, resolve, reject } = Promise.withResolvers<T>();
  const deadline = new Deadline(node.settings.timers, () => {
    reject(new CIError("timeout", `${who} did not answer ${body.type} within ${timeoutMs} ms`));
  });
  let waits = 0;
  let replies = 0;

  const take = (result: T | typeof MORE | undefined) => {
    if (result === undefined) return;
    if (result !== MORE) resolve(result);
    else if (++replies <= ciLimits.repliesPerInquiry) deadline.allow(timeoutMs);
    else
      reject(new CIError("limit-exceeded", `${who} sent over ${ciLimits.repliesPerInquiry} replies to ${body.type}`));
  };
  const receive = (message: Message | Unreadable) => {
    if (message.type === "unreadable") {
      if (message.subId !== subId + 1) return;
      reject(new CIError("invalid-response", `${who} sent a reply that cannot be read: ${message.reason}`));
    } else if (message.type === "nak") {
      if (refuses(message, body, address)) reject(nakError(message));
    } else if (message.type === "ack") {
      if (message.originalSubId !== subId || message.statusCode !== ackCode.wait) return;
      if (++waits <= ciLimits.waits) deadline.allow(timeoutMs + message.statusData * 100);
    } else take(inquiry.read(message));
  };

  const cleanUps = [
    () => deadline.close(),
    node.events.on("message", (event) => event.peer === peer && receive(event.message)),
    node.events.on("midi", ({ data, sourceId }) => sourceId === peer.sourceId && take(inquiry.readMidi?.(data))),
    onAbort([signal], (aborted) => reject(cancelledBy(aborted))),
    onAbort([peer.gone], ({ reason }) => reject(reason)),
  ];
  node.send(peer, body, address).then(() => deadline.allow(timeoutMs), reject);
  try {
    return await promise;
  } finally {
    for (const cleanUp of cleanUps) cleanUp();
  }
}

function refuses(nak: Message<"nak">, body: Body, address: number): boolean {
  if (nak.address !== address && nak.address !== FUNCTION_BLOCK) return false;
  if (nak.originalSubId === undefined) return true;
  const namesProfile = "profile" in body && nak.details?.some((byte) => byte !== 0);
  return nak.originalSubId === layouts[body.type].subId && (!namesProfile || Bun.deepEquals(nak.details, body.profile));
}
