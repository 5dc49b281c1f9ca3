import { addTo } from "../../../../src/protocol/counters.js";
import { type Peer, type SessionConfig, Tally } from "../../../../src/protocol/network-api.js";
import type { Channel, Listener, Owner, Payload } from "./station.js";
import { Throttle } from "./throttle.js";

const DATAGRAMS_PER_SECOND = 20_000;
const KEEP_ALIVE_MS = 1000;
/** How long a goodbye waits for the peer to confirm that it has everything. */
const LINGER_MS = 300;

/** Why a session ends: we closed it, the peer did, or the peer fell silent. */
export type Ending = "closed" | "left" | "silent";

export interface SessionInit<Data extends Payload> {
  readonly peer: Peer;
  readonly config: SessionConfig;
  readonly owner: Owner<Data>;
  readonly now: number;
  onEnd(ending: Ending, now: number): void;
}

/** What the sessions of both protocols share: keep-alives, the time-out, and the way that they end. */
export abstract class Session<Data extends Payload> implements Channel<Data> {
  readonly peer: Peer;
  ended = false;
  protected readonly config: SessionConfig;
  protected readonly owner: Owner<Data>;
  protected readonly listener: Listener<Data>;
  readonly #onEnd: SessionInit<Data>["onEnd"];
  readonly #incoming = new Throttle(DATAGRAMS_PER_SECOND);
  #heardAt: number;
  #probedAt = -Infinity;
  #closeAt = Infinity;

  constructor({ peer, config, owner, now, onEnd }: SessionInit<Data>) {
    this.peer = peer;
    this.config = config;
    this.owner = owner;
    this.listener = owner.listenerFor(peer);
    this.#onEnd = onEnd;
    this.#heardAt = now;
  }

  abstract write(data: Data, length: number, time: number): void;
  abstract flush(now: number): void;

  get closing(): boolean {
    return this.ended || this.#closeAt < Infinity;
  }

  /** Call once the peer has been told that it is in. */
  begin(now: number): void {
    this.listener.began(this);
    this.advance(now);
  }

  advance(now: number): void {
    if (this.ended) return;
    // A thread that was held up has not yet read what the peer sent meanwhile, so an unanswered probe must come first.
    const asked = this.#probedAt > this.#heardAt && now - this.#probedAt < this.#keepAliveMs;
    if (now - this.#heardAt >= this.patienceMs && asked) this.end("silent", "stopped answering", now);
    else if (now >= this.#closeAt || (this.#closeAt < Infinity && this.isSettled(now))) this.abort(now);
    if (this.ended) return;
    if (now >= this.#probeAt) {
      this.#probedAt = now;
      this.probe(now);
    }
    const timeOutAt = Math.max(this.#heardAt + this.patienceMs, now + this.#keepAliveMs / 8);
    this.owner.wakeAt(Math.min(this.#probeAt, this.#closeAt, timeOutAt));
    this.work(now);
  }

  close(now: number): void {
    if (this.ended) return;
    this.#stopPlaying(now);
    this.#closeAt = Math.min(this.#closeAt, now + LINGER_MS);
    this.#probedAt = -Infinity;
    this.advance(now);
  }

  abort(now: number): void {
    if (!this.ended) this.#stopPlaying(now);
    this.end("closed", "was closed", now);
  }

  /** `reason` follows the peer's name in a sentence. */
  end(ending: Ending, reason: string, now: number): void {
    if (this.ended) return;
    this.ended = true;
    this.finish(ending, now);
    this.listener.ended(reason);
    this.#onEnd(ending, now);
  }

  /** Call for each datagram from the peer. False if it is to be dropped, because the peer sends too many. */
  protected admits(now: number): boolean {
    this.#heardAt = now;
    const allowed = this.#incoming.allows(now);
    this.count(allowed ? Tally.received : Tally.rejected);
    if (this.#closeAt < Infinity) this.owner.wakeAt(now);
    return allowed;
  }

  protected count(tally: number): void {
    addTo(this.listener.tallies, tally);
  }

  /** How long the peer may stay silent. */
  protected abstract get patienceMs(): number;
  /** True if the peer is known to have all that was sent. */
  protected abstract isSettled(now: number): boolean;
  /** Sends something that the peer must answer. */
  protected abstract probe(now: number): void;
  /** Writes the end of each note and pedal of ours that the peer still holds. */
  protected abstract releaseNotes(now: number): void;
  /** The protocol's own share of `advance`. */
  protected abstract work(now: number): void;
  /** Ends the peer's notes, and tells it if it does not know. */
  protected abstract finish(ending: Ending, now: number): void;

  /** Not every peer ends our notes when we leave. */
  #stopPlaying(now: number): void {
    this.releaseNotes(now);
    this.flush(now);
  }

  get #keepAliveMs(): number {
    return Math.min(KEEP_ALIVE_MS, this.config.timeoutMs / 4);
  }

  /** An unanswered probe is repeated sooner, so that a bad link is not taken for a dead one. */
  get #probeAt(): number {
    return this.#probedAt + this.#keepAliveMs / (this.#heardAt < this.#probedAt ? 2 : 1);
  }
}
