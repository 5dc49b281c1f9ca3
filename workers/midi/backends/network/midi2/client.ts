import type { Address } from "../../../../../src/protocol/network-api.js";
import { Client } from "../client.js";
import type { Ending } from "../session.js";
import { isSameAddress, type Socket } from "../station.js";
import { Throttle } from "../throttle.js";
import { digestOf, type Proof } from "./authentication.js";
import {
  Attempt,
  Bye,
  Can,
  Code,
  type Command,
  decodeDatagram,
  encodeDatagram,
  type Identity,
  Nak,
  type Received,
} from "./commands.js";
import { Farewells } from "./farewells.js";
import { Handshake } from "./handshake.js";
import { describeBye, standardReply } from "./replies.js";
import { Midi2Session } from "./session.js";

/** A host that says "pending" may be asking a person. */
const PENDING_MS = 120_000;
/** The id of the ping that goes with a repeated invitation. */
const INVITATION_PING = 0;
const REQUESTS_TO_JOIN: readonly number[] = [Code.invitation, Code.secretDigest, Code.userDigest];
const REPLIES_PER_SECOND = 100;
/** Reasons for which trying again with the same credentials is of no use. */
const FINAL: readonly number[] = [Bye.authenticationFailed, Bye.unknownUser, Bye.noCommonMethod];
/** A Bye with one of these answers something that we sent in an earlier session. */
const STALE: readonly number[] = [Bye.noSession, Bye.timeout];

type Challenge = Extract<Command, { readonly nonce: Buffer }>;

/** Invites a Network MIDI 2.0 host, and proves a secret or a password if it asks. */
export class Midi2Client extends Client<Uint32Array, Midi2Session> {
  readonly #farewells = new Farewells(this.owner);
  readonly #replies = new Throttle(REPLIES_PER_SECOND);
  #handshake = new Handshake();
  /** An answer from an address that was not invited, and the id of the ping whose reply would prove it the host's. */
  #stray: { readonly from: Address; readonly answer: Received; readonly pingId: number } | undefined;
  /** We gave the last session up, and the host has not said that it did too. */
  #hostMayRemember = false;

  override get finished(): boolean {
    return super.finished && this.#farewells.done;
  }

  receive(datagram: Buffer, from: Address, _: Socket, now: number): void {
    const commands = decodeDatagram(datagram);
    const isHost = (this.host ? [this.host] : this.targets).some((address) => isSameAddress(address, from));
    for (const [index, command] of commands.entries()) {
      if (this.session && isHost) {
        const rest = commands.slice(index).filter((other) => !answersInvitation(other));
        if (rest.length > 0) this.session.receive(rest, now);
        return;
      }
      if (!isHost && this.#mayBeHost(from) && this.#followStray(command, from, now)) continue;
      if (isHost && showsNoSession(command)) {
        this.#farewells.forget(from);
        this.#hostMayRemember = false;
      }
      if (isHost && this.inviting && this.#follow(command, from, now)) continue;
      const isUnasked = command.type === "accepted" || command.type === "pending";
      const reply = isUnasked ? ({ type: "bye", reason: Bye.noInvitation } as const) : standardReply(command);
      if (reply && this.#replies.allows(now)) this.#send(from, reply);
      if (reply) return;
    }
  }

  override advance(now: number): void {
    super.advance(now);
    this.#farewells.advance(now);
  }

  protected invite(to: Address): void {
    const { name, productId, secret, login } = this.config;
    const capabilities = (secret === undefined ? 0 : Can.secret) | (login ? Can.user : 0);
    this.#farewells.forget(to);
    const handshake = this.#handshake;
    if (handshake.takeStuck()) {
      // It takes an invitation's turn, so that it cannot arrive after the next and end the session that one begins.
      this.cancel();
      return;
    }
    if (this.#hostMayRemember && !this.host) this.#send(to, { type: "bye", reason: Bye.timeout });
    this.#send(to, handshake.proof ?? { type: "invitation", name, productId, capabilities });
    const isRepeat = !this.host && ++handshake.invitations > this.targets.length;
    if (isRepeat) this.#send(to, { type: "ping", id: INVITATION_PING });
  }

  protected cancel(): void {
    for (const to of this.host ? [this.host] : this.targets) this.#send(to, { type: "bye", reason: Bye.cancelled });
  }

  protected restart(ending?: Ending): void {
    this.#handshake = new Handshake();
    this.#stray = undefined;
    this.#hostMayRemember ||= ending === "silent";
  }

  /** Takes what the host says to an invitation. False if the command needs the standard reply. */
  #follow(command: Received, from: Address, now: number): boolean {
    switch (command.type) {
      case "accepted":
        this.#accepted(command, from, now);
        return true;
      case "pending":
        if (!this.#handshake.isPending) this.wait(from, now + PENDING_MS);
        this.#handshake.isPending = true;
        this.#handshake.answered();
        return true;
      case "pingReply":
        if (!this.host && command.id === INVITATION_PING) this.#handshake.ignored();
        return true;
      case "nak":
        if (command.reason === Nak.unexpected && REQUESTS_TO_JOIN.includes(command.refused >>> 24)) {
          this.#handshake.unexpected();
        }
        return true;
      case "secretRequired":
      case "userRequired":
        this.#challenged(command, from, now);
        return true;
      case "bye":
        if (STALE.includes(command.reason)) return true;
        this.#send(from, { type: "byeReply" });
        if (command.reason === Bye.digestWithoutInvitation) this.restart();
        else this.refused(describeBye(command), now, FINAL.includes(command.reason));
        return true;
      default:
        // The host's data is ahead of its reply, or the reply was lost. "No session" would end what it has begun.
        return standardReply(command)?.type === "bye";
    }
  }

  #mayBeHost(from: Address): boolean {
    return this.inviting && !this.host && this.targets.some(({ port }) => port === from.port);
  }

  /**
   * A host with several addresses may answer from another than was invited. Then it also answers from there a ping
   * that only it has seen. Until then, a refusal of its data would end what it has begun, so only a ping gives false.
   */
  #followStray(command: Received, from: Address, now: number): boolean {
    const stray = this.#stray;
    if (answersInvitation(command) || command.type === "bye") {
      const pingId = stray?.pingId ?? this.owner.random(4).readUInt32BE();
      this.#stray = { from, answer: command, pingId };
      if (this.#replies.allows(now)) for (const to of this.targets) this.#send(to, { type: "ping", id: pingId });
    } else if (command.type === "pingReply" && command.id === stray?.pingId && isSameAddress(stray.from, from)) {
      this.#stray = undefined;
      this.#follow(stray.answer, from, now);
    }
    return command.type !== "ping";
  }

  #accepted({ name, productId }: Identity, from: Address, now: number): void {
    const peer = { protocol: "midi2", ...from, name, productId } as const;
    this.host = from;
    const session = this.open(peer, now, (init) => new Midi2Session(init, this.#farewells));
    if (this.#hostMayRemember) session.reset(now);
    this.#hostMayRemember = false;
    session.begin(now);
  }

  #challenged({ type, nonce, attempt }: Challenge, from: Address, now: number): void {
    const { secret, login } = this.config;
    let proof: Proof | undefined;
    if (type === "secretRequired" && secret !== undefined) {
      proof = { type: "secretDigest", digest: digestOf(nonce, secret) };
    } else if (type === "userRequired" && login) {
      proof = { type: "userDigest", digest: digestOf(nonce, login.user, login.password), user: login.user };
    }
    const handshake = this.#handshake;
    const outcome = proof && handshake.prove(proof, attempt !== Attempt.first);
    if (!proof || outcome === "hopeless") {
      const wrong = attempt === Attempt.unknownUser ? Bye.unknownUser : Bye.authenticationFailed;
      this.#send(from, { type: "bye", reason: Bye.cancelled });
      this.refused(describeBye({ reason: proof ? wrong : Bye.noCommonMethod }), now, true);
      return;
    }
    const isFirst = !handshake.wasChallenged;
    handshake.wasChallenged = true;
    handshake.answered();
    if (isFirst) this.proceed(from, now);
    else if (outcome === "new") this.#send(from, proof);
  }

  #send(to: Address, command: Command): void {
    this.owner.send(encodeDatagram(command), to, 0);
  }
}

/** Zephyr refuses a goodbye from someone it does not know. */
function showsNoSession(command: Received): boolean {
  return command.type === "nak" ? command.refused >>> 24 === Code.bye : ["bye", "byeReply"].includes(command.type);
}

function answersInvitation({ type }: Received): boolean {
  return type === "accepted" || type === "pending" || type === "secretRequired" || type === "userRequired";
}
