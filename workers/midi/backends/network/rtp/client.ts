import type { Address } from "../../../../../src/protocol/network-api.js";
import { Client } from "../client.js";
import type { Socket } from "../station.js";
import { CONTROL, DATA, decodeCommand, encodeCommand, type Handshake } from "./commands.js";
import { ssrcOf } from "./packet.js";
import { RtpSession } from "./session.js";

/** Invites an RTP-MIDI host: on its control port, and then on the data port above it. */
export class RtpClient extends Client<Uint8Array, RtpSession> {
  readonly #ssrc = this.#randomWord();
  #token = this.#randomWord();
  /** The name in the answer from the control port. Some hosts leave it out of the second. */
  #hostName = "";

  receive(datagram: Buffer, from: Address, socket: Socket, now: number): void {
    const command = decodeCommand(datagram);
    if (this.session?.isFrom(from, command?.ssrc ?? ssrcOf(datagram))) {
      this.session.receive(datagram, socket, now);
    } else if ((command?.type === "OK" || command?.type === "NO") && this.inviting && command.token === this.#token) {
      // The token is what proves an answer: a host with several addresses may send it from any of them.
      if (socket === (this.host ? DATA : CONTROL)) this.#answered(command, from, now);
    }
  }

  protected invite(to: Address): void {
    if (this.host) this.#send("IN", { address: to.address, port: to.port + 1 }, DATA);
    else this.#send("IN", to, CONTROL);
  }

  protected cancel(): void {
    if (this.host) this.#send("BY", this.host, CONTROL);
  }

  protected restart(): void {
    this.#token = this.#randomWord();
  }

  #answered({ type, ssrc, name }: Handshake, from: Address, now: number): void {
    if (type === "NO") {
      this.refused("refused the invitation", now);
    } else if (this.host) {
      const peer = { protocol: "rtp", ...this.host, name: this.#hostName || name } as const;
      const terms = { token: this.#token, ssrc: this.#ssrc, peerSsrc: ssrc, peerData: from, weInvited: true };
      this.open(peer, now, (init) => new RtpSession(init, terms)).begin(now);
    } else {
      this.#hostName = name;
      this.proceed(from, now);
    }
  }

  #send(type: "IN" | "BY", to: Address, socket: Socket): void {
    const name = type === "IN" ? this.config.name : "";
    this.owner.send(encodeCommand({ type, token: this.#token, ssrc: this.#ssrc, name }), to, socket);
  }

  #randomWord(): number {
    return this.owner.random(4).readUInt32BE();
  }
}
