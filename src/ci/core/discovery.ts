import { shown } from "../../check.js";
import { unlessAborted } from "./abort.js";
import { type CIDevice, describeDevice, sameIdentity } from "./device.js";
import { DiscoveryReplies } from "./discovery-replies.js";
import { CIError, cancelledBy, deviceName } from "./errors.js";
import { ciLimits } from "./limits.js";
import type { Link } from "./link.js";
import { category, type Envelope, type Message } from "./messages.js";
import type { Peer } from "./peers.js";
import { pause } from "./timers.js";

const OUTPUT_PATHS = 128;
/** How long one device is awaited at one destination, as a part of the time-out. */
const PROBE_SHARE = 1 / 6;
/**
 * The wait before our first Discovery. A host needs it to connect to a new port, and often asks there at once.
 * If its Discovery crossed ours, JUCE would take our reply for a collision.
 */
const START_UP_MS = 200;

/** Finds devices, answers those that look for us, notices those that leave, and settles MUID collisions. */
export class Discovery {
  /** Counts the Discoveries that we have sent. */
  round = 0;
  readonly replies: DiscoveryReplies;
  /** Whether a Discovery goes out when we begin to offer something. */
  announcesOffers = true;
  readonly #link: Link;
  /** The destinations by the output path that a MIDI-CI 1.2 device echoes. */
  #paths: readonly string[] = [];
  readonly #repliedInRound = new WeakMap<Peer, number>();
  readonly #replyListeners = new Set<(peer: Peer) => void>();
  readonly #searches = new Map<Peer, Promise<void>>();
  readonly #introductions = new WeakMap<Peer, Promise<unknown>>();
  #isAnnouncementDue = false;
  readonly #crowded = new Set<string>();

  constructor(link: Link) {
    this.#link = link;
    this.replies = new DiscoveryReplies(link);
  }

  async discover(destinationIds: readonly string[], timeoutMs: number, signal?: AbortSignal): Promise<CIDevice[]> {
    const link = this.#link;
    const replied = new Set<Peer>();
    const collect = (peer: Peer) => replied.add(peer);
    const checkLive = () => {
      link.closed.throwIfAborted();
      if (signal?.aborted) throw cancelledBy(signal);
    };
    checkLive();
    this.#replyListeners.add(collect);
    try {
      const writes = this.#ask(destinationIds);
      void this.#sweep(destinationIds, writes, Math.max(timeoutMs, link.settings.timeoutMs));
      // One port that is busy with a long dump must not hold up the others.
      if (writes.length > 0) await unlessAborted(Promise.any(writes), signal, link.closed);
      await pause(link.settings.timers, timeoutMs, signal, link.closed);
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

  /**
   * Undefined once the peer has taken part in a Discovery. Until then it may refuse whatever we ask, so one goes out
   * first. A peer that does not reply is asked all the same.
   */
  introduce(peer: Peer): Promise<unknown> | undefined {
    if (peer.device) return undefined;
    const { destinationId } = peer;
    const introduction =
      this.#introductions.get(peer) ?? (destinationId ? this.#probe(peer, destinationId) : this.locate(peer));
    this.#introductions.set(peer, introduction);
    return introduction;
  }

  /** Adds a category to what we offer, and tells the devices that are already running. */
  offer(categoryBit: number): void {
    const link = this.#link;
    const isNew = (link.categories & categoryBit) === 0;
    link.categories |= categoryBit;
    if (!isNew || this.#isAnnouncementDue) return;
    this.#isAnnouncementDue = true;
    const announce = () => {
      this.#isAnnouncementDue = false;
      if (this.announcesOffers && !link.closed.aborted) this.announce();
    };
    link.settings.timers.after(START_UP_MS, announce, { background: true });
  }

  /** Finds or adds the peer that sent a message. Returns undefined when its source has too many. */
  admit(message: Envelope, sourceId: string): Peer | undefined {
    const link = this.#link;
    let peer = link.peers.get(message.source);
    if (!peer && link.peers.countOn(sourceId) >= ciLimits.devicesPerSource) {
      this.#sweepCrowded(sourceId);
      return undefined;
    }
    peer ??= link.peers.add(message.source, sourceId);
    peer.sourceId = sourceId;
    peer.version ??= message.version;
    peer.heardInRound = this.round;
    peer.destinationId ??= link.routeFrom(sourceId);
    return peer;
  }

  receive(message: Message<"discovery" | "discoveryReply">, sourceId: string): void {
    const link = this.#link;
    const known = link.peers.get(message.source);
    if (known?.device && !sameIdentity(known.device, message)) {
      const answeredTwice = message.type === "discoveryReply" && this.#repliedInRound.get(known) === this.round;
      link.forget(known, "shares its MUID with another device");
      if (answeredTwice) {
        void link.broadcast({ type: "invalidateMuid", target: known.muid });
        link.report(new CIError("muid-collision", `Two devices answered as ${deviceName(known.muid)}`));
        return;
      }
    }
    const peer = this.admit(message, sourceId);
    if (!peer) return;
    const isNew = peer.device === undefined;
    // A Discovery lists what its sender can ask about, and only a reply what it offers.
    if (message.type === "discoveryReply" || !this.#repliedInRound.has(peer)) {
      peer.device = describeDevice(message, sourceId);
    }
    peer.version = message.version;

    if (message.type === "discovery") this.replies.answer(peer, message, sourceId);
    else {
      this.replies.stopTrying(peer);
      const asked = message.outputPathId === undefined ? undefined : this.#paths[message.outputPathId];
      const isFirstReply = this.#repliedInRound.get(peer) !== this.round;
      if (asked && isFirstReply && !peer.routeProven) peer.destinationId = asked;
      this.#repliedInRound.set(peer, this.round);
      for (const listener of this.#replyListeners) listener(peer);
    }
    if (isNew) link.events.emit("deviceFound", peer.device!);
  }

  /** Sends a Discovery everywhere, and waits for nobody. */
  announce(): void {
    this.#ask(this.#link.destinationIds);
  }

  invalidated(target: number): void {
    const link = this.#link;
    const peer = link.peers.get(target);
    if (target === link.own.muid) this.#startOver();
    else if (peer) link.forget(peer, "has left: its MUID was invalidated");
  }

  collided(): void {
    const link = this.#link;
    for (const { id } of link.transport.destinations) {
      link.write(id, { type: "invalidateMuid", target: link.own.muid }).catch((thrown) => link.report(thrown));
    }
    this.#startOver();
  }

  /** A source has more MUIDs than we keep. Says so once, and makes room by finding out which are still there. */
  #sweepCrowded(sourceId: string): void {
    if (this.#crowded.has(sourceId)) return;
    this.#crowded.add(sourceId);
    const link = this.#link;
    const message = `Source ${shown(sourceId)} has more than ${ciLimits.devicesPerSource} devices; new ones are refused`;
    link.report(new CIError("limit-exceeded", message));
    const matching = link.transport.findMatchingDestination(sourceId);
    const ids = matching ? [matching] : this.#link.destinationIds;
    void this.#sweep(ids, this.#ask(ids), link.settings.timeoutMs).finally(() => this.#crowded.delete(sourceId));
  }

  #startOver(): void {
    const link = this.#link;
    const reason = new CIError("device-not-found", "Our MUID was invalidated, so every device must be found again");
    link.own.redraw();
    for (const peer of link.peers) link.forget(peer, reason);
    this.announce();
    link.events.emit("muidChanged", link.own.muid);
  }

  /** Starts a round. Writes that fail are reported. */
  #ask(destinationIds: readonly string[]): Promise<void>[] {
    const link = this.#link;
    const { identity, maxSysexBytes: maxSysEx, version } = link.settings;
    const askable = category.profiles | category.propertyExchange | (version >= 2 ? category.processInquiry : 0);
    const categories = link.categories || askable;
    this.round++;
    this.#paths = this.#link.destinationIds;
    return destinationIds.map((id) => {
      const outputPathId = Math.max(0, this.#paths.indexOf(id)) % OUTPUT_PATHS;
      const write = link.write(id, { type: "discovery", ...identity, categories, maxSysEx, outputPathId });
      write.catch((thrown) => link.report(thrown));
      return write;
    });
  }

  /** Forgets the peers behind these destinations that stay silent through this round and one more. */
  async #sweep(destinationIds: readonly string[], writes: Promise<void>[], waitMs: number): Promise<void> {
    const link = this.#link;
    const { round } = this;
    const askedAll = destinationIds.length >= link.transport.destinations.length;
    const silentAfter = async (written: Promise<void>[]) => {
      await Promise.allSettled(written);
      await new Promise<void>((resolve) => link.settings.timers.after(waitMs, resolve, { background: true }));
      return [...link.peers].filter(
        (peer) => peer.heardInRound < round && (askedAll || destinationIds.includes(peer.destinationId ?? "")),
      );
    };
    if ((await silentAfter(writes)).length === 0) return;
    const stillOnline = this.#link.destinationIds.filter((id) => destinationIds.includes(id));
    for (const peer of await silentAfter(this.#ask(stillOnline))) link.forget(peer, "no longer answers Discovery");
  }

  async #search(peer: Peer): Promise<void> {
    const all = this.#link.destinationIds;
    if (all.length <= 1) {
      peer.destinationId ??= all[0];
      return;
    }
    const guess = all.filter((id) => id === peer.destinationId);
    for (const id of new Set([...guess, ...all])) {
      if (peer.gone.aborted || peer.routeProven) return;
      if (await this.#probe(peer, id)) {
        peer.destinationId = id;
        return;
      }
    }
  }

  /** Sends a Discovery to one destination, and tells whether the peer replied. */
  async #probe(peer: Peer, destinationId: string): Promise<boolean> {
    const { timers, timeoutMs } = this.#link.settings;
    const answered = new AbortController();
    const listen = (replier: Peer) => replier === peer && answered.abort();
    this.#replyListeners.add(listen);
    await Promise.allSettled(this.#ask([destinationId]));
    await pause(timers, timeoutMs * PROBE_SHARE, answered.signal, peer.gone);
    this.#replyListeners.delete(listen);
    return answered.signal.aborted;
  }
}
