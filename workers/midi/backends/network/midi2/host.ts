import { type Address, formatAddress, type Peer } from "../../../../../src/protocol/network-api.js";
import { type Candidate, Host } from "../host.js";
import type { Socket } from "../station.js";
import { ByAddress } from "../throttle.js";
import { faultOf, makeNonce, Penalty, type Proof } from "./authentication.js";
import { Attempt, Bye, Can, type Command, decodeDatagram, encodeDatagram, type Received } from "./commands.js";
import { Farewells } from "./farewells.js";
import { standardReply } from "./replies.js";
import { Midi2Session } from "./session.js";

/** An invitation that comes sooner after its session began may be a late copy of the first. */
const INVITATION_ECHO_MS = 2000;

interface Invitation extends Candidate {
  /** Only where the rule asks for a digest. */
  readonly nonce: Buffer | undefined;
  /** Not yet looked at. */
  proof?: Proof | undefined;
  /** What was wrong with the last proof, which the peer is told at the end of its penalty. */
  fault?: { readonly attempt: number; readonly digest: Buffer; readonly tellAt: number } | undefined;
}

/** Takes Network MIDI 2.0 invitations, and asks for a secret or a password where the rule has one. */
export class Midi2Host extends Host<Uint32Array, Midi2Session, Invitation> {
  readonly #byAddress = new Map<string, { readonly session: Midi2Session; readonly since: number }>();
  readonly #penalties = new ByAddress(() => new Penalty());
  readonly #farewells = new Farewells(this.owner);
  readonly #identity = { name: this.config.name, productId: this.config.productId };

  override get finished(): boolean {
    return super.finished && this.#farewells.done;
  }

  receive(datagram: Buffer, from: Address, _: Socket, now: number): void {
    const key = formatAddress(from);
    const commands = decodeDatagram(datagram);
    const known = this.#byAddress.get(key);
    if (commands.length === 0) return;
    if (known && !commands.some(asksToJoin)) {
      known.session.receive(commands, now);
    } else if (this.mayAnswer(from, now)) {
      this.#receiveFromOutside(key, from, commands, now);
    }
  }

  override advance(now: number): void {
    super.advance(now);
    this.#farewells.advance(now);
  }

  override close(now: number): void {
    for (const { peer } of this.candidates.values()) this.#send(peer, { type: "bye", reason: Bye.user });
    super.close(now);
  }

  protected attend(key: string, invitation: Invitation, now: number): void {
    const { peer, nonce, admitted, fault } = invitation;
    if (admitted !== undefined) {
      this.#decide(key, peer, admitted, now);
      return;
    }
    if (fault && now >= fault.tellAt) {
      invitation.fault = undefined;
      this.#challenge(peer, nonce!, fault.attempt);
    }
    const penalty = this.#penalties.of(peer.address);
    const { proof } = invitation;
    if (proof && now >= penalty.endsAt) {
      const attempt = faultOf(proof, nonce!, this.config.rule);
      invitation.proof = undefined;
      if (attempt === undefined) {
        this.#decide(key, proof.type === "userDigest" ? { ...peer, user: proof.user } : peer, true, now);
        return;
      }
      penalty.impose(now);
      invitation.fault = { attempt, digest: proof.digest, tellAt: penalty.endsAt };
    }
    this.owner.wakeAt(invitation.fault?.tellAt ?? (invitation.proof ? penalty.endsAt : Infinity));
  }

  #receiveFromOutside(key: string, from: Address, commands: readonly Received[], now: number): void {
    const replies = new Map<Command["type"], Command>();
    let asked = false;
    for (const [index, command] of commands.entries()) {
      const known = this.#byAddress.get(key);
      if (asksToJoin(command)) {
        if (asked) continue;
        asked = true;
        if (known) this.#invitedAgain(known.session, now - known.since, now);
        else if (command.type === "invitation") this.#invited(key, from, command, now);
        else this.#proved(key, from, command, now);
      } else if (known) {
        known.session.receive(
          commands.slice(index).filter((other) => !asksToJoin(other)),
          now,
        );
        break;
      } else {
        if (command.type === "bye") this.candidates.delete(key);
        if (command.type === "bye" || command.type === "byeReply") this.#farewells.forget(from);
        const reply = standardReply(command);
        if (reply) replies.set(reply.type, reply);
      }
    }
    if (replies.size > 0) this.#send(from, ...replies.values());
  }

  #invited(key: string, from: Address, command: Received & { type: "invitation" }, now: number): void {
    const { name, productId, capabilities } = command;
    const { kind } = this.config.rule;
    const needed = kind === "secret" ? Can.secret : kind === "users" ? Can.user : 0;
    this.#farewells.forget(from);
    if (this.full || (capabilities & needed) !== needed) {
      this.#send(from, { type: "bye", reason: this.full ? Bye.full : Bye.noCommonMethod });
      return;
    }
    const peer = { protocol: "midi2", ...from, name, productId } as const;
    const invitation =
      this.candidates.get(key) ??
      this.enrol(key, { peer, since: now, nonce: needed ? makeNonce(this.owner.random) : undefined });
    if (invitation.nonce) this.#challenge(from, invitation.nonce, Attempt.first);
    else if (invitation.admitted === undefined) this.#send(from, { type: "pending", ...this.#identity });
    else this.attend(key, invitation, now);
  }

  /** Either our reply was lost, or the peer has restarted on the same port and will number from 0. */
  #invitedAgain(session: Midi2Session, ageMs: number, now: number): void {
    this.#send(session.peer, { type: "accepted", ...this.#identity });
    if (session.hasHeard && ageMs > INVITATION_ECHO_MS) session.reset(now, true);
  }

  #proved(key: string, from: Address, proof: Proof, now: number): void {
    const invitation = this.candidates.get(key);
    const expected = this.config.rule.kind === "secret" ? "secretDigest" : "userDigest";
    if (!invitation?.nonce || proof.type !== expected) {
      this.#send(from, { type: "bye", reason: invitation ? Bye.noCommonMethod : Bye.digestWithoutInvitation });
      return;
    }
    // A client repeats its proof until it is answered, which is no new guess.
    if (!invitation.fault?.digest.equals(proof.digest)) invitation.proof = proof;
    this.attend(key, invitation, now);
  }

  #decide(key: string, peer: Peer, admitted: boolean, now: number): void {
    this.candidates.delete(key);
    if (!admitted || this.full) {
      this.#send(peer, { type: "bye", reason: admitted ? Bye.full : Bye.refused });
      return;
    }
    const onEnd = (): void => {
      this.sessions.delete(session);
      this.#byAddress.delete(key);
    };
    const session = new Midi2Session({ peer, config: this.config, owner: this.owner, now, onEnd }, this.#farewells);
    this.sessions.add(session);
    this.#byAddress.set(key, { session, since: now });
    this.#send(peer, { type: "accepted", ...this.#identity });
    session.begin(now);
  }

  #challenge(to: Address, nonce: Buffer, attempt: number): void {
    const type = this.config.rule.kind === "secret" ? "secretRequired" : "userRequired";
    this.#send(to, { type, attempt, nonce, ...this.#identity });
  }

  #send(to: Address, ...commands: Command[]): void {
    this.owner.send(encodeDatagram(...commands), to, 0);
  }
}

function asksToJoin(command: Received): command is Received & ({ type: "invitation" } | Proof) {
  return command.type === "invitation" || command.type === "secretDigest" || command.type === "userDigest";
}
