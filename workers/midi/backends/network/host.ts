import type { Address, HostConfig, Peer } from "../../../../src/protocol/network-api.js";
import type { Session } from "./session.js";
import type { Owner, Payload, Socket, Station } from "./station.js";
import { isInSubnet } from "./subnet.js";
import { ByAddress, Throttle } from "./throttle.js";

/** Peers in the middle of a handshake. One more pushes out the oldest. */
const CANDIDATES = 256;
const CANDIDATE_MS = 120_000;
/** From one address, outside a session. Each gets at most one short answer. */
const REQUESTS_PER_SECOND = 500;

/** A peer that has asked to join. */
export interface Candidate {
  readonly peer: Peer;
  readonly since: number;
  /** Missing while the app is deciding. */
  admitted?: boolean | undefined;
}

/** The side that listens. What strangers send takes up a fixed amount of memory, however much of it there is. */
export abstract class Host<Data extends Payload, Own extends Session<Data>, Waiting extends Candidate>
  implements Station
{
  protected readonly config: HostConfig;
  protected readonly owner: Owner<Data>;
  protected readonly sessions = new Set<Own>();
  protected readonly candidates = new Map<string, Waiting>();
  protected closed = false;
  readonly #requests = new ByAddress(() => new Throttle(REQUESTS_PER_SECOND));
  #questions = 0;

  constructor(config: HostConfig, owner: Owner<Data>) {
    this.config = config;
    this.owner = owner;
  }

  abstract receive(datagram: Buffer, from: Address, socket: Socket, now: number): void;

  get finished(): boolean {
    return this.closed && this.sessions.size === 0;
  }

  advance(now: number): void {
    for (const session of this.sessions) session.advance(now);
    for (const [key, candidate] of this.candidates) {
      if (now - candidate.since >= CANDIDATE_MS) this.candidates.delete(key);
      else this.attend(key, candidate, now);
    }
    const [oldest] = this.candidates.values();
    if (oldest) this.owner.wakeAt(oldest.since + CANDIDATE_MS);
  }

  close(now: number): void {
    this.closed = true;
    this.candidates.clear();
    for (const session of this.sessions) session.close(now);
  }

  abort(now: number): void {
    this.close(now);
    for (const session of this.sessions) session.abort(now);
  }

  /** Gives a candidate the answer that it is owed, if that is ready. */
  protected abstract attend(key: string, candidate: Waiting, now: number): void;

  protected get full(): boolean {
    return this.closed || this.sessions.size >= this.config.maxSessions;
  }

  protected mayAnswer({ address }: Address, now: number): boolean {
    return this.#requests.of(address).allows(now);
  }

  /** Judges a newcomer by the rule, and remembers it unless it is refused outright. */
  protected enrol(key: string, candidate: Waiting): Waiting {
    const { rule } = this.config;
    const { kind } = rule;
    const { address } = candidate.peer;
    if (kind === "list") candidate.admitted = rule.subnets.some((subnet) => isInSubnet(address, subnet));
    else if (kind === "anyone") candidate.admitted = true;
    else if (kind === "ask" && this.#questions >= CANDIDATES) candidate.admitted = false;
    if (candidate.admitted === false) return candidate;

    this.candidates.delete(key);
    if (this.candidates.size === CANDIDATES) this.candidates.delete(this.candidates.keys().next().value!);
    this.candidates.set(key, candidate);
    this.owner.wakeAt(candidate.since + CANDIDATE_MS);
    if (kind === "ask") this.#ask(candidate);
    return candidate;
  }

  #ask(candidate: Waiting): void {
    this.#questions++;
    this.owner.ask(candidate.peer, (admitted) => {
      this.#questions--;
      candidate.admitted = admitted;
      this.owner.wakeAt(-Infinity);
    });
  }
}
