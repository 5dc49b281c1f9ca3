import type { Address } from "../../../../../src/protocol/network-api.js";
import { type Candidate, Host } from "../host.js";
import { isSameAddress, type Socket } from "../station.js";
import { CONTROL, DATA, decodeCommand, encodeCommand, type Handshake } from "./commands.js";
import { ssrcOf } from "./packet.js";
import { RtpSession } from "./session.js";

interface Invitation extends Candidate {
  token: number;
  answered: boolean;
}

/** Takes RTP-MIDI invitations: first on the control port, and then the same one on the data port. */
export class RtpHost extends Host<Uint8Array, RtpSession, Invitation> {
  readonly #ssrc = this.owner.random(4).readUInt32BE();
  /** Each session is here twice, once for each of the peer's ports. */
  readonly #bySender = new Map<string, RtpSession>();

  receive(datagram: Buffer, from: Address, socket: Socket, now: number): void {
    const command = decodeCommand(datagram);
    const session = this.#bySender.get(senderKey(from, command?.ssrc ?? ssrcOf(datagram)));
    if (command?.type === "IN") {
      if (!this.mayAnswer(from, now)) return;
      if (session?.terms.token === command.token) this.#answer("OK", command.token, from, socket);
      else if (socket === CONTROL) this.#invited(command, from, now);
      else this.#join(command, from, now);
    } else if (session) {
      session.receive(datagram, socket, now);
    } else if (command?.type === "BY") {
      this.candidates.delete(candidateKey(from, command.ssrc));
    }
  }

  protected attend(key: string, invitation: Invitation): void {
    if (invitation.answered || invitation.admitted === undefined) return;
    invitation.answered = true;
    if (!invitation.admitted) this.candidates.delete(key);
    this.#answer(invitation.admitted ? "OK" : "NO", invitation.token, invitation.peer, CONTROL);
  }

  #invited({ token, ssrc, name }: Handshake, from: Address, now: number): void {
    if (this.closed || (this.full && !this.#earlierSession(from, ssrc, name))) {
      this.#answer("NO", token, from, CONTROL);
      return;
    }
    const key = candidateKey(from, ssrc);
    const known = this.candidates.get(key);
    const invitation =
      known && isSameAddress(known.peer, from) && known.peer.name === name
        ? Object.assign(known, { token, answered: false })
        : this.enrol(key, { peer: { protocol: "rtp", ...from, name }, since: now, token, answered: false });
    this.attend(key, invitation);
  }

  #join({ token, ssrc }: Handshake, from: Address, now: number): void {
    const key = candidateKey(from, ssrc);
    const peer = this.candidates.get(key)?.admitted ? this.candidates.get(key)!.peer : undefined;
    if (peer) this.#earlierSession(peer, ssrc, peer.name)?.end("left", "began a new session", now);
    if (!peer || this.full) {
      this.#answer("NO", token, from, DATA);
      return;
    }
    this.candidates.delete(key);
    const keys = [peer, from].map((address) => senderKey(address, ssrc));
    const onEnd = (): void => {
      this.sessions.delete(session);
      for (const own of keys) if (this.#bySender.get(own) === session) this.#bySender.delete(own);
    };
    const terms = { token, ssrc: this.#ssrc, peerSsrc: ssrc, peerData: from, weInvited: false };
    const session = new RtpSession({ peer, config: this.config, owner: this.owner, now, onEnd }, terms);
    this.sessions.add(session);
    for (const own of keys) this.#bySender.set(own, session);
    this.#answer("OK", token, from, DATA);
    session.begin(now);
  }

  /** The session that a peer had before it restarted, or before it gave us up for lost. */
  #earlierSession(control: Address, ssrc: number, name: string): RtpSession | undefined {
    return [...this.sessions].find(
      ({ peer, terms }) => isSameAddress(peer, control) && (terms.peerSsrc === ssrc || peer.name === name),
    );
  }

  #answer(type: "OK" | "NO", token: number, to: Address, socket: Socket): void {
    const name = type === "OK" ? this.config.name : "";
    this.owner.send(encodeCommand({ type, token, ssrc: this.#ssrc, name }), to, socket);
  }
}

function senderKey({ address, port }: Address, ssrc: number | undefined): string {
  return `${address} ${port} ${ssrc}`;
}

/** The second invitation comes from another port than the first. */
function candidateKey({ address }: Address, ssrc: number): string {
  return `${address} ${ssrc}`;
}
