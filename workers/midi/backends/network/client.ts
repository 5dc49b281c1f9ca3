import type { Address, ClientConfig, Peer } from "../../../../src/protocol/network-api.js";
import type { Ending, Session, SessionInit } from "./session.js";
import type { Owner, Payload, Socket, Station } from "./station.js";

const INVITE_EVERY_MS = 500;
/** The shortest step from one of a host's addresses to the next. */
const NEXT_ADDRESS_MS = 250;
const AFTER_REFUSAL_MS = 5000;

/** The side that invites: it tries each of the host's addresses in turn, and again whenever the session is lost. */
export abstract class Client<Data extends Payload, Own extends Session<Data>> implements Station {
  /** May be replaced, for a host whose name now has other addresses. */
  targets: readonly Address[];
  protected readonly config: ClientConfig;
  protected readonly owner: Owner<Data>;
  protected session: Own | undefined;
  /** The address that has answered, while the handshake goes on. */
  protected host: Address | undefined;
  protected closed = false;
  #invitations = 0;
  #inviteAt = -Infinity;
  /** Missing until the first invitation of an attempt. */
  #giveUpAt: number | undefined;
  #hadSession = false;

  constructor(config: ClientConfig, owner: Owner<Data>) {
    this.config = config;
    this.owner = owner;
    this.targets = config.targets;
  }

  abstract receive(datagram: Buffer, from: Address, socket: Socket, now: number): void;

  get finished(): boolean {
    return this.closed && !this.session;
  }

  advance(now: number): void {
    this.session?.advance(now);
    if (this.session || this.closed) return;
    if (now >= (this.#giveUpAt ?? Infinity)) {
      this.cancel(now);
      this.#fail("timeout", "did not answer", now);
      if (this.closed) return;
    }
    if (now >= this.#inviteAt) {
      const { targets, host } = this;
      this.#giveUpAt ??= now + this.config.timeoutMs;
      this.#inviteAt = now + Math.max(NEXT_ADDRESS_MS, INVITE_EVERY_MS / (host ? 1 : targets.length));
      this.invite(host ?? targets[this.#invitations++ % targets.length]!);
    }
    this.owner.wakeAt(Math.min(this.#inviteAt, this.#giveUpAt ?? Infinity));
  }

  close(now: number): void {
    if (this.inviting) this.cancel(now);
    this.closed = true;
    this.session?.close(now);
  }

  abort(now: number): void {
    this.close(now);
    this.session?.abort(now);
  }

  protected get inviting(): boolean {
    return this.#giveUpAt !== undefined && !this.closed;
  }

  /** Sends the handshake's current step. */
  protected abstract invite(to: Address): void;
  /** Tells the host that the invitation no longer stands. */
  protected abstract cancel(now: number): void;
  /** Forgets the handshake. `ending` is given if it had led to a session. */
  protected abstract restart(ending?: Ending): void;

  /** The host has answered, and the handshake's next step is due. */
  protected proceed(host: Address, now: number): void {
    this.wait(host, now + 2 * this.config.timeoutMs);
    this.#inviteAt = now;
    this.advance(now);
  }

  protected wait(host: Address, until: number): void {
    this.host = host;
    this.#giveUpAt = until;
  }

  /** With `final`, another try could only fail in the same way. */
  protected refused(reason: string, now: number, final = false): void {
    this.closed ||= final;
    this.#fail("refused", reason, now + AFTER_REFUSAL_MS);
  }

  protected open(peer: Peer, now: number, make: (init: SessionInit<Data>) => Own): Own {
    const onEnd = (ending: Ending, endedAt: number): void => {
      this.session = undefined;
      this.closed ||= !this.config.reconnect;
      this.#reset(endedAt + INVITE_EVERY_MS, ending);
    };
    this.#hadSession = true;
    this.#giveUpAt = undefined;
    this.session = make({ peer, config: this.config, owner: this.owner, now, onEnd });
    return this.session;
  }

  #fail(code: "refused" | "timeout", reason: string, retryAt: number): void {
    this.closed ||= !this.#hadSession;
    this.#reset(retryAt);
    this.owner.failed(code, reason);
  }

  #reset(inviteAt: number, ending?: Ending): void {
    this.host = undefined;
    this.#giveUpAt = undefined;
    this.#inviteAt = inviteAt;
    this.restart(ending);
    this.owner.wakeAt(inviteAt);
  }
}
