import { shown } from "../../check.js";
import { onAbort } from "../core/abort.js";
import type { CINode } from "../core/node.js";
import type { Peer } from "../core/peers.js";
import type { RequestType } from "./chunks.js";
import { PEError, status } from "./errors.js";
import type { Answer, IncomingRequest } from "./inbox.js";
import type { PEHeader } from "./json.js";
import { peLimits } from "./limits.js";
import { Session, type SessionHost } from "./session.js";

/** A manager or a responder, as the one who may answer a device's request. */
export interface Party {
  readonly maxBodyBytes: number;
  readonly simultaneousRequests?: number;
  /** Returns undefined for a request that is not its own. */
  answer(request: IncomingRequest): Answer | Promise<Answer> | undefined;
  missedUpdate?(peer: Peer, header: PEHeader): void;
}

export const DEFAULT_SIMULTANEOUS_REQUESTS = 8;

const exchanges = new WeakMap<CINode, Exchange>();

/** All Property Exchange under one MUID. Managers and a responder share it, since they share each peer's request ids. */
export class Exchange implements SessionHost {
  readonly parties = new Set<Party>();
  /** The longest chunk of a reply. */
  chunkBytes: number = peLimits.chunkBytes;
  readonly #node: CINode;
  readonly #sessions = new Map<Peer, Session>();

  static of(node: CINode): Exchange {
    const exchange = exchanges.get(node) ?? new Exchange(node);
    exchanges.set(node, exchange);
    return exchange;
  }

  private constructor(node: CINode) {
    this.#node = node;
    node.events.on("message", ({ message, peer }) => this.#sessions.get(peer)?.receive(message));
    node.serve(["peSubscription"], (chunk, peer) => this.with(peer).inbox.receive(chunk));
  }

  get maxBodyBytes(): number {
    return Math.max(1, ...[...this.parties].map((party) => party.maxBodyBytes));
  }

  get simultaneousRequests(): number {
    return (
      [...this.parties].find((party) => party.simultaneousRequests)?.simultaneousRequests ??
      DEFAULT_SIMULTANEOUS_REQUESTS
    );
  }

  with(peer: Peer): Session {
    const known = this.#sessions.get(peer);
    if (known) return known;
    const session = new Session(this.#node, peer, this);
    this.#sessions.set(peer, session);
    onAbort([peer.gone], () => {
      this.#sessions.delete(peer);
      session.inbox.endAll();
    });
    return session;
  }

  hasRoom(peer: Peer, type: RequestType): boolean {
    const ofOthers = [...this.#sessions].reduce(
      (sum, [other, { inbox }]) => sum + (other === peer ? 0 : inbox.load),
      0,
    );
    const { load } = this.with(peer).inbox;
    // JUCE sends updates with no regard for the number that we declare, and does not repeat a refused one.
    return (type === "peSubscription" || load < this.simultaneousRequests) && load + ofOthers < peLimits.openRequests;
  }

  missedUpdate(peer: Peer, header: PEHeader): void {
    for (const party of this.parties) party.missedUpdate?.(peer, header);
  }

  answer(request: IncomingRequest): Answer | Promise<Answer> {
    for (const party of this.parties) {
      const answer = party.answer(request);
      if (answer) return answer;
    }
    const { command, subscribeId } = request.header;
    if (command === "start" || request.type !== "peSubscription")
      throw refusal(status.notFound, "no resources are offered");
    throw refusal(status.badRequest, `no subscription ${shown(subscribeId)} takes the command ${shown(command)}`);
  }
}

/** Thrown to answer a request with this status. */
export function refusal(code: number, reason: string): PEError {
  return new PEError("device-error", reason, { status: code });
}
