import { onAbort } from "../../core/abort.js";
import type { CINode } from "../../core/node.js";
import type { Peer } from "../../core/peers.js";
import { status, toPEError } from "../errors.js";
import { type Exchange, refusal } from "../exchange.js";
import type { Answer } from "../inbox.js";
import type { PESubscription } from "../initiator/subscriptions.js";
import { peLimits } from "../limits.js";
import { checkSuccess } from "../response.js";

/** A `command` and what goes with it. */
export type Update = Answer;

interface Subscriber {
  readonly subscription: PESubscription;
  readonly peer: Peer;
  readonly stopWatching: () => void;
  waiting: Update[];
  sending: Promise<void> | undefined;
}

/** A subscriber that is further behind than this gets the latest value in place of all that it has missed. */
const WAITING_UPDATES = 64;
const UPDATE_RETRIES = 2;
/** A `subscribeId` has at most eight characters. */
const ID_RANGE = 36 ** 7;
const END: Update = { header: { command: "end" } };

/** The devices that have subscribed to a responder. Each gets its updates in order, one at a time. */
export class Subscribers {
  readonly #node: CINode;
  readonly #exchange: Exchange;
  readonly #byId = new Map<string, Subscriber>();
  readonly #abandoned = new AbortController();
  #count = 0;

  constructor(node: CINode, exchange: Exchange) {
    this.#node = node;
    this.#exchange = exchange;
  }

  get all(): PESubscription[] {
    return [...this.#byId.values()].map(({ subscription }) => subscription);
  }

  add(peer: Peer, resource: string, resId: string | undefined): string {
    if (this.all.filter(({ muid }) => muid === peer.muid).length >= peLimits.subscriptionsPerDevice) {
      throw refusal(status.tooManyRequests, `a device may hold ${peLimits.subscriptionsPerDevice} subscriptions`);
    }
    // An initiator that skipped the capabilities inquiry is not asked in its turn.
    this.#exchange.with(peer).outbox.assumeOneAtATime();
    const subscribeId = `s${(++this.#count % ID_RANGE).toString(36)}`;
    const stopWatching = onAbort([peer.gone], () => this.remove(peer, subscribeId));
    const subscription = { subscribeId, muid: peer.muid, resource, resId };
    this.#byId.set(subscribeId, { subscription, peer, stopWatching, waiting: [], sending: undefined });
    return subscribeId;
  }

  remove(peer: Peer, subscribeId: string): boolean {
    const subscriber = this.#byId.get(subscribeId);
    if (subscriber?.peer !== peer) return false;
    subscriber.stopWatching();
    subscriber.waiting = [];
    return this.#byId.delete(subscribeId);
  }

  /** `catchUp` is the one update that stands for this and all before it. Without `resId`, every instance is meant. */
  publish(resource: string, resId: string | undefined, update: Update, catchUp = update): void {
    for (const subscriber of this.#byId.values()) {
      const { subscription } = subscriber;
      if (subscription.resource !== resource || (resId !== undefined && subscription.resId !== resId)) continue;
      if (subscriber.waiting.length < WAITING_UPDATES) subscriber.waiting.push(update);
      else subscriber.waiting = [catchUp];
      subscriber.sending ??= this.#drain(subscriber);
    }
  }

  /** Ends the subscriptions to one resource, or all. Resolves when the subscribers have been told. */
  async end(resource?: string): Promise<void> {
    const ending = [...this.#byId.values()].filter(
      ({ subscription }) => (resource ?? subscription.resource) === subscription.resource,
    );
    for (const subscriber of ending) this.#dismiss(subscriber, subscriber.waiting);
    await Promise.all(ending.map(({ sending }) => sending));
  }

  /** Gives up on every update that has not been answered. */
  abandon(): void {
    this.#abandoned.abort();
  }

  #dismiss(subscriber: Subscriber, owed: readonly Update[]): void {
    this.remove(subscriber.peer, subscriber.subscription.subscribeId);
    subscriber.waiting = [...owed, END];
    subscriber.sending ??= this.#drain(subscriber);
  }

  async #drain(subscriber: Subscriber): Promise<void> {
    const { peer, subscription } = subscriber;
    const { outbox } = this.#exchange.with(peer);
    for (let update = subscriber.waiting.shift(); update; update = subscriber.waiting.shift()) {
      const { command, ...rest } = update.header;
      try {
        const response = await outbox.request({
          ...update,
          type: "peSubscription",
          header: { command, subscribeId: subscription.subscribeId, ...rest },
          timeoutMs: this.#node.settings.timeoutMs,
          maxBodyBytes: this.#exchange.maxBodyBytes,
          maxInflight: 1,
          retries: update === END ? 0 : UPDATE_RETRIES,
          signals: [this.#abandoned.signal],
        });
        checkSuccess(response, subscription.resource);
      } catch (thrown) {
        // A subscriber that has missed an update holds a wrong value, and must learn that it is on its own.
        if (!this.#byId.has(subscription.subscribeId)) continue;
        this.#node.report(toPEError(thrown, subscription.resource));
        this.#dismiss(subscriber, []);
      }
    }
    subscriber.sending = undefined;
  }
}
