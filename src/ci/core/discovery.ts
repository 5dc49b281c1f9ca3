import { shown } from "../../check";
import { unlessAborted } from "./abort";
import { type CIDevice, describeDevice, sameIdentity } from "./device";
import { CIError, cancelledBy, deviceName } from "./errors";
import { ciLimits } from "./limits";
import { category, type Message } from "./messages";
import type { CINode } from "./node";
import type { Peer } from "./peers";
import { pause } from "./timers";

const NO_FUNCTION_BLOCK = 0x7f;
const OUTPUT_PATHS = 128;
/** How long `locate` waits at each destination, as a part of the time-out. */
const PROBE_SHARE = 1 / 6;

/** Finds devices, answers those that look for us, notices those that leave, and settles MUID collisions. */
export class Discovery {
  /** Counts the Discoveries that we have sent. */
  round = 0;
  readonly #node: CINode;
  /** The destinations by the output path that a MIDI-CI 1.2 device echoes. */
  #paths: readonly string[] = [];
  readonly #repliedInRound = new WeakMap<Peer, number>();
  readonly #replyListeners = new Set<(peer: Peer) => void>();
  readonly #searches = new Map<Peer, Promise<void>>();
  readonly #crowded = new Set<string>();

  constructor(node: CINode) {
    this.#node = node;
  }

  async discover(destinationIds: readonly string[], timeoutMs: number, signal?: AbortSignal): Promise<CIDevice[]> {
    const node = this.#node;
    const replied = new Set<Peer>();
    const collect = (peer: Peer) => replied.add(peer);
    const checkLive = () => {
      node.closed.throwIfAborted();
      if (signal?.aborted) throw cancelledBy(signal);
    };
    checkLive();
    this.#replyListeners.add(collect);
    try {
      const writes = this.#ask(destinationIds);
      void this.#sweep(destinationIds, writes, Math.max(timeoutMs, node.settings.timeoutMs));
      // One port that is busy with a long dump must not hold up the others.
      if (writes.length > 0) await unlessAborted(Promise.any(writes), signal, node.closed);
      await pause(node.settings.timers, timeoutMs, signal, node.closed);
    } catch (thrown) {
      checkLive();
      throw thrown instanceof AggregateError ? thrown.errors[0] : thrown;
    } finally {
      this.#replyListeners.delete(collect);
    }
    checkLive();
    return [...replied].filter((peer) => !peer.gone.aborted).map((peer) => peer.device!);
  }

  /**
   * Finds the destination that a peer listens to by asking on one at a time, the likeliest first.
   * A MIDI-CI 1.1 reply does not say which port was asked, and need not come back on that port's twin.
   */
  locate(peer: Peer): Promise<void> {
    const search = this.#searches.get(peer) ?? this.#search(peer).finally(() => this.#searches.delete(peer));
    this.#searches.set(peer, search);
    return search;
  }

  receive(message: Message<"discovery" | "discoveryReply">, sourceId: string): void {
    const node = this.#node;
    const known = node.peers.get(message.source);
    if (known?.device && !sameIdentity(known.device, message)) {
      const answeredTwice = message.type === "discoveryReply" && this.#repliedInRound.get(known) === this.round;
      node.forget(known, "shares its MUID with another device");
      if (answeredTwice) {
        void node.broadcast({ type: "invalidateMuid", target: known.muid });
        node.report(new CIError("muid-collision", `Two devices answered as ${deviceName(known.muid)}`));
        return;
      }
    }
    const peer = node.admit(message, sourceId);
    if (!peer) return;
    const isNew = peer.device === undefined;
    // A Discovery lists what its sender can ask about, and only a reply what it offers.
    if (message.type === "discoveryReply" || !this.#repliedInRound.has(peer)) {
      peer.device = describeDevice(message, sourceId);
    }
    peer.version = message.version;

    if (message.type === "discovery") this.#answer(message, sourceId);
    else {
      const asked = message.outputPathId === undefined ? undefined : this.#paths[message.outputPathId];
      const isFirstReply = this.#repliedInRound.get(peer) !== this.round;
      if (asked && isFirstReply && !peer.routeProven) peer.destinationId = asked;
      this.#repliedInRound.set(peer, this.round);
      for (const listener of this.#replyListeners) listener(peer);
    }
    if (isNew) node.events.emit("deviceFound", peer.device!);
  }

  /** Sends a Discovery everywhere, and waits for nobody. */
  announce(): void {
    this.#ask(this.#allDestinations());
  }

  invalidated(target: number): void {
    const node = this.#node;
    const peer = node.peers.get(target);
    if (target === node.own.muid) this.#startOver();
    else if (peer) node.forget(peer, "has left: its MUID was invalidated");
  }

  collided(): void {
    const node = this.#node;
    for (const { id } of node.transport.destinations) {
      node.write(id, { type: "invalidateMuid", target: node.own.muid }).catch((thrown) => node.report(thrown));
    }
    this.#startOver();
  }

  /** A source has more MUIDs than we keep. Says so once, and makes room by finding out which are still there. */
  sweepCrowded(sourceId: string): void {
    if (this.#crowded.has(sourceId)) return;
    this.#crowded.add(sourceId);
    const node = this.#node;
    const message = `Source ${shown(sourceId)} has more than ${ciLimits.devicesPerSource} devices; new ones are refused`;
    node.report(new CIError("limit-exceeded", message));
    const matching = node.transport.findMatchingDestination(sourceId);
    const ids = matching ? [matching] : this.#allDestinations();
    void this.#sweep(ids, this.#ask(ids), node.settings.timeoutMs).finally(() => this.#crowded.delete(sourceId));
  }

  #startOver(): void {
    const node = this.#node;
    const reason = new CIError("device-not-found", "Our MUID was invalidated, so every device must be found again");
    node.own.redraw();
    for (const peer of node.peers) node.forget(peer, reason);
    this.announce();
    node.events.emit("muidChanged", node.own.muid);
  }

  #allDestinations(): string[] {
    return this.#node.transport.destinations.map(({ id }) => id);
  }

  /** Starts a round. Writes that fail are reported. */
  #ask(destinationIds: readonly string[]): Promise<void>[] {
    const node = this.#node;
    const { identity, maxSysexBytes: maxSysEx, version } = node.settings;
    const askable = category.profiles | category.propertyExchange | (version >= 2 ? category.processInquiry : 0);
    const categories = node.categories || askable;
    this.round++;
    this.#paths = this.#allDestinations();
    return destinationIds.map((id) => {
      const outputPathId = Math.max(0, this.#paths.indexOf(id)) % OUTPUT_PATHS;
      const write = node.write(id, { type: "discovery", ...identity, categories, maxSysEx, outputPathId });
      write.catch((thrown) => node.report(thrown));
      return write;
    });
  }

  #answer({ source, outputPathId = 0 }: Message<"discovery">, sourceId: string): void {
    const node = this.#node;
    const { identity, maxSysexBytes: maxSysEx } = node.settings;
    const body = { ...identity, categories: node.categories, maxSysEx, outputPathId, functionBlock: NO_FUNCTION_BLOCK };
    const matching = node.transport.findMatchingDestination(sourceId);
    for (const id of matching ? [matching] : this.#allDestinations()) {
      node.write(id, { type: "discoveryReply", ...body }, { destination: source }).catch((error) => node.report(error));
    }
  }

  /** Forgets the peers behind these destinations that stay silent through this round and one more. */
  async #sweep(destinationIds: readonly string[], writes: Promise<void>[], waitMs: number): Promise<void> {
    const node = this.#node;
    const { round } = this;
    const askedAll = destinationIds.length >= node.transport.destinations.length;
    const silentAfter = async (written: Promise<void>[]) => {
      await Promise.allSettled(written);
      await new Promise<void>((resolve) => node.settings.timers.after(waitMs, resolve, { background: true }));
      return [...node.peers].filter(
        (peer) => peer.heardInRound < round && (askedAll || destinationIds.includes(peer.destinationId ?? "")),
      );
    };
    if ((await silentAfter(writes)).length === 0) return;
    const stillOnline = this.#allDestinations().filter((id) => destinationIds.includes(id));
    for (const peer of await silentAfter(this.#ask(stillOnline))) node.forget(peer, "no longer answers Discovery");
  }

  async #search(peer: Peer): Promise<void> {
    const node = this.#node;
    const all = this.#allDestinations();
    if (all.length <= 1) {
      peer.destinationId ??= all[0];
      return;
    }
    const guess = all.filter((id) => id === peer.destinationId);
    for (const id of new Set([...guess, ...all])) {
      if (peer.gone.aborted || peer.routeProven) return;
      const answered = new AbortController();
      const listen = (replier: Peer) => replier === peer && answered.abort();
      this.#replyListeners.add(listen);
      await Promise.allSettled(this.#ask([id]));
      await pause(node.settings.timers, node.settings.timeoutMs * PROBE_SHARE, answered.signal, peer.gone);
      this.#replyListeners.delete(listen);
      if (answered.signal.aborted) {
        peer.destinationId = id;
        return;
      }
    }
  }
}
