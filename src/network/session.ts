import { type Endpoint, endpointOf } from "../engine/model/objects.js";
import { HOW_TO_STOP_LISTENING } from "../engine/options.js";
import { Closable } from "../engine/runtime/closable.js";
import { Phase, type Scope } from "../engine/runtime/scope.js";
import { type Peer, Tally } from "../protocol/network-api.js";
import { warnOfExtraArgument } from "../unknown-keys.js";
import type { SessionEvents, SessionState } from "./session-state.js";

/** A session's counters, since it first began. RTP-MIDI loses packets, and Network MIDI 2.0 data commands. */
export interface SessionStats {
  /** The latest measurement; 0 before the first. */
  readonly roundTripMs: number;
  /** Datagrams. */
  readonly sent: number;
  readonly received: number;
  /** Datagrams from the peer that were damaged, or too many. */
  readonly rejected: number;
  /** What the peer sent that did not come in its turn. */
  readonly lost: number;
  /** How much of that the journal, the error correction or a retransmission made good. */
  readonly repaired: number;
  /** Times that something was lost beyond repair. */
  readonly gaps: number;
}

/** A connection to one peer, which is a source and a destination like any other. From `connect`, or a host. */
export class NetworkSession extends Closable {
  readonly source: Endpoint;
  readonly destination: Endpoint;
  readonly #state: SessionState;
  readonly #sayGoodbye: () => Promise<unknown>;

  /** `sayGoodbye` resolves once no more can happen to the session. */
  constructor(scope: Scope, state: SessionState, sayGoodbye: () => Promise<unknown>) {
    super("session", scope, Phase.receiving);
    this.source = endpointOf(state.source);
    this.destination = endpointOf(state.destination);
    this.#state = state;
    this.#sayGoodbye = sayGoodbye;
  }

  get peer(): Peer {
    return this.#state.peer;
  }

  /** False while a session that we opened is reconnecting, and once any has ended. */
  get online(): boolean {
    return this.#state.online && !this.closed;
  }

  /** Returns the function that unsubscribes. */
  on<Name extends keyof SessionEvents>(name: Name, listener: (value: SessionEvents[Name]) => void): () => void {
    warnOfExtraArgument("on", arguments, 2, HOW_TO_STOP_LISTENING);
    return this.#state.events.on(name, listener);
  }

  /** Reading them waits for nothing. */
  stats(): SessionStats {
    const entries = Object.entries(Tally).map(([name, place]) => [name, this.#state.tallies[place]]);
    return Object.fromEntries(entries) as Record<keyof typeof Tally, number>;
  }

  protected dispose(): Promise<void> {
    return this.#state.end(this.#sayGoodbye);
  }
}
