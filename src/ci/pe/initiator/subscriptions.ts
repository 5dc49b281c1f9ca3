import { shown } from "../../../check.js";
import { MidiError } from "../../../errors.js";
import { onAbort } from "../../core/abort.js";
import type { Peer } from "../../core/peers.js";
import { NO_DATA } from "../chunks.js";
import { type PEError, status, toPEError } from "../errors.js";
import type { Answer, IncomingRequest } from "../inbox.js";
import { isJSONType, type PEHeader, parseJSON } from "../json.js";
import { parseChanges } from "../partial.js";

/** A subscription to one resource. */
export interface PESubscription {
  /** Chosen by the responder, so two devices may use the same one. */
  readonly subscribeId: string;
  /** The other side: the device that you subscribed to, or for a responder the subscriber. */
  readonly muid: number;
  readonly resource: string;
  readonly resId: string | undefined;
}

/** News of a subscribed resource. */
export interface PENotification extends PESubscription {
  /**
   * `full` brings the new value, `partial` the changes, `notify` only word of a change, and `end` is the last.
   * An update that was lost or damaged on the way becomes a `notify`.
   */
  readonly command: "full" | "partial" | "notify" | "end";
  readonly header: PEHeader;
  /** The decoded body. */
  readonly data: Uint8Array;
  /** The body as JSON, if it is that. For `partial`, pass it to `applyPartial`. */
  readonly value: unknown;
  /** Set on an `end` that the device did not send, because it was lost. */
  readonly error?: PEError;
}

export interface HeldSubscription {
  readonly subscription: PESubscription;
  readonly peer: Peer;
  stopWatching(): void;
}

const commands = ["full", "partial", "notify", "end"] as const;

/** The subscriptions that a manager holds, and the updates that come for them. */
export class Subscriptions {
  readonly #held = new Map<string, HeldSubscription>();
  readonly #notify: (notification: PENotification) => void;

  constructor(notify: (notification: PENotification) => void) {
    this.#notify = notify;
  }

  get all(): HeldSubscription[] {
    return [...this.#held.values()];
  }

  add(peer: Peer, subscription: PESubscription): void {
    this.#held.get(keyOf(subscription))?.stopWatching();
    const stopWatching = onAbort([peer.gone], ({ reason }) => {
      this.remove(held);
      const error = toPEError(reason, subscription.resource) as PEError;
      this.#notify({ ...subscription, command: "end", header: {}, data: NO_DATA, value: undefined, error });
    });
    const held = { subscription, peer, stopWatching };
    this.#held.set(keyOf(subscription), held);
  }

  find(wanted: string | PESubscription): HeldSubscription {
    const id = typeof wanted === "object" ? wanted?.subscribeId : wanted;
    const [match, ...others] = this.all.filter(
      ({ subscription }) =>
        subscription.subscribeId === id && (typeof wanted !== "object" || subscription.muid === wanted.muid),
    );
    if (!match) throw new MidiError("not-found", `There is no subscription ${shown(id)}`);
    if (others.length === 0) return match;
    throw new MidiError(
      "ambiguous",
      `Several devices chose the id ${shown(id)}; pass an entry of "subscriptions" instead`,
    );
  }

  remove(held: HeldSubscription): void {
    held.stopWatching();
    this.#held.delete(keyOf(held.subscription));
  }

  /** Whoever has missed an update holds an old value, and is told to read it again. */
  missedUpdate(peer: Peer, { command, subscribeId }: PEHeader): void {
    if (command === "start") return;
    for (const { subscription } of this.all.filter((held) => held.peer === peer)) {
      if ((subscribeId ?? subscription.subscribeId) !== subscription.subscribeId) continue;
      this.#notify({ ...subscription, command: "notify", header: {}, data: NO_DATA, value: undefined });
    }
  }

  answer({ type, peer, header, body }: IncomingRequest): Answer | undefined {
    const held = this.#held.get(keyOf({ muid: peer.muid, subscribeId: header.subscribeId ?? "" }));
    const command = commands.find((known) => known === header.command);
    if (type !== "peSubscription" || !held || !command) return undefined;

    // MIDI2Kit sends a new value under `notify`.
    const hasValue = command === "full" || command === "partial" || (command === "notify" && body.length > 0);
    const value = hasValue && isJSONType(header.mediaType) ? parseJSON(body) : undefined;
    if (command === "partial") parseChanges(value);
    if (command === "end") this.remove(held);
    this.#notify({ ...held.subscription, command, header, data: body, value });
    return { header: { status: status.ok } };
  }
}

function keyOf({ muid, subscribeId }: Pick<PESubscription, "muid" | "subscribeId">): string {
  return `${muid} ${subscribeId}`;
}
