import { Copies } from "./copies.js";
import type { Link } from "./link.js";
import type { Message } from "./messages.js";
import type { Peer } from "./peers.js";
import { pause } from "./timers.js";

const NO_FUNCTION_BLOCK = 0x7f;
/** The longest wait for a sign that a reply was heard, as a part of the time-out. */
const SIGN_SHARE = 1 / 12;

/** Sees that each Discovery gets one reply. To its sender, a second one means that two devices share our MUID. */
export class DiscoveryReplies {
  readonly #link: Link;
  readonly #copies: Copies;
  readonly #trying = new WeakMap<Peer, AbortController>();

  constructor(link: Link) {
    this.#link = link;
    this.#copies = new Copies(link.settings.timers);
  }

  answer(peer: Peer, { outputPathId = 0 }: Message<"discovery">, sourceId: string): void {
    if (this.#copies.isCopy(peer.muid, `${outputPathId} ${sourceId}`)) return;
    const isTrying = this.#trying.has(peer);
    this.stopTrying(peer);
    const known = (isTrying ? undefined : peer.destinationId) ?? this.#link.routeFrom(sourceId);
    if (known === undefined) void this.#tryEach(peer, outputPathId);
    else this.#reply(peer, outputPathId, known);
  }

  /** For when the peer has written to our MUID, and so has heard of us. */
  stopTrying(peer: Peer): void {
    this.#trying.get(peer)?.abort();
    this.#trying.delete(peer);
  }

  /** No destination pairs with the peer's source, so the reply goes to one at a time, those without a twin first. */
  async #tryEach(peer: Peer, outputPathId: number): Promise<void> {
    const { transport, settings } = this.#link;
    const stop = new AbortController();
    this.#trying.set(peer, stop);
    const paired = new Set(transport.sources.map(({ id }) => transport.findMatchingDestination(id)));
    const ids = this.#link.destinationIds.sort((a, b) => Number(paired.has(a)) - Number(paired.has(b)));
    const waitMs = settings.timeoutMs * Math.min(SIGN_SHARE, 1 / ids.length);
    for (const id of ids) {
      peer.destinationId = id;
      this.#reply(peer, outputPathId, id);
      await pause(settings.timers, waitMs, stop.signal, peer.gone);
      if (stop.signal.aborted || peer.gone.aborted) return;
    }
    this.#trying.delete(peer);
    peer.destinationId = undefined;
  }

  #reply(peer: Peer, outputPathId: number, destinationId: string): void {
    const link = this.#link;
    const { identity, maxSysexBytes: maxSysEx } = link.settings;
    const body = { ...identity, categories: link.categories, maxSysEx, outputPathId, functionBlock: NO_FUNCTION_BLOCK };
    link
      .write(destinationId, { type: "discoveryReply", ...body }, { destination: peer.muid })
      .catch((thrown) => link.report(thrown));
  }
}
