import { type CIDevice, DEFAULT_MAX_SYSEX } from "./device.js";
import type { CIError } from "./errors.js";
import { Unanswered } from "./unanswered.js";

/** All that we know of another MUID. */
export class Peer {
  readonly muid: number;
  /** Set once it has taken part in a Discovery. */
  device: CIDevice | undefined;
  /** The message version that it speaks, once it has spoken. */
  version: number | undefined;
  sourceId: string | undefined;
  /** Where we write to it: a guess until `routeProven`. */
  destinationId: string | undefined;
  routeProven = false;
  /** The number of the Discovery round in which it was last heard. */
  heardInRound = -1;
  readonly unanswered = new Unanswered();
  readonly #gone = new AbortController();

  constructor(muid: number) {
    this.muid = muid;
  }

  get maxSysexBytes(): number {
    return this.device?.maxSysexBytes ?? DEFAULT_MAX_SYSEX;
  }

  /** Aborts when the peer is forgotten, with the `CIError` for whatever was waiting on it. */
  get gone(): AbortSignal {
    return this.#gone.signal;
  }

  end(reason: CIError): void {
    this.#gone.abort(reason);
  }
}

/** The known peers, counted by the source on which each was first heard. */
export class PeerTable implements Iterable<Peer> {
  readonly #peers = new Map<number, { readonly peer: Peer; readonly origin: string | undefined }>();
  readonly #counts = new Map<string | undefined, number>();

  get(muid: number): Peer | undefined {
    return this.#peers.get(muid)?.peer;
  }

  countOn(sourceId: string): number {
    return this.#counts.get(sourceId) ?? 0;
  }

  add(muid: number, origin?: string): Peer {
    const peer = new Peer(muid);
    this.#peers.set(muid, { peer, origin });
    this.#counts.set(origin, (this.#counts.get(origin) ?? 0) + 1);
    return peer;
  }

  delete(peer: Peer): boolean {
    const entry = this.#peers.get(peer.muid);
    if (entry?.peer !== peer) return false;
    this.#counts.set(entry.origin, this.#counts.get(entry.origin)! - 1);
    return this.#peers.delete(peer.muid);
  }

  *[Symbol.iterator](): Iterator<Peer> {
    for (const { peer } of this.#peers.values()) yield peer;
  }
}
