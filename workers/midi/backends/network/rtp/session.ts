import { type Address, Tally } from "../../../../../src/protocol/network-api.js";
import { type Ending, Session, type SessionInit } from "../session.js";
import { isSameAddress, type Socket } from "../station.js";
import { CONTROL, type Command, DATA, decodeCommand, encodeCommand, isCommand } from "./commands.js";
import { decodePacket } from "./packet.js";
import { PeerClock } from "./peer-clock.js";
import { Receiver } from "./receiver.js";
import { Sender } from "./sender.js";

/** Often, because it keeps the peer's journal short. */
const FEEDBACK_AFTER_MS = 50;
/** All that an initiator owes us is a clock exchange each minute. Most also answer ours, and are missed sooner. */
const QUIET_INITIATOR_MS = 75_000;
/** A goodbye on the control port can overtake the last packets on the data port. */
const LAST_DATA_MS = 50;

/** What the handshake has settled. The peer's own address is that of its control port. */
export interface Terms {
  readonly token: number;
  readonly ssrc: number;
  readonly peerSsrc: number;
  readonly peerData: Address;
  readonly weInvited: boolean;
}

/** An RTP-MIDI session after its handshake, in either role. */
export class RtpSession extends Session<Uint8Array> {
  readonly terms: Terms;
  readonly #clock: PeerClock;
  readonly #sender: Sender;
  readonly #receiver: Receiver;
  #answersProbes: boolean;
  #feedbackAt = Infinity;
  #leavesAt = Infinity;

  constructor(init: SessionInit<Uint8Array>, terms: Terms) {
    super(init);
    const { journal } = this.config;
    const firstSequence = this.owner.random(2).readUInt16BE();
    this.terms = terms;
    this.#answersProbes = terms.weInvited;
    this.#clock = new PeerClock(terms.ssrc);
    this.#sender = new Sender({ ssrc: terms.ssrc, firstSequence, journal, send: (data) => this.#send(data, DATA) });
    this.#receiver = new Receiver(this.listener, journal);
  }

  /** Whether a datagram is this session's. */
  isFrom(from: Address, ssrc: number | undefined): boolean {
    return ssrc === this.terms.peerSsrc && (isSameAddress(from, this.terms.peerData) || isSameAddress(from, this.peer));
  }

  receive(datagram: Buffer, socket: Socket, now: number): void {
    if (!this.admits(now)) return;
    if (isCommand(datagram)) {
      this.#obey(decodeCommand(datagram), socket, now);
      return;
    }
    const packet = socket === DATA ? decodePacket(datagram) : undefined;
    if (!packet) {
      this.count(Tally.rejected);
      return;
    }
    this.#receiver.receive(packet, this.#clock.timeOf(packet.timestamp, now), now);
    this.#feedbackAt = Math.min(this.#feedbackAt, now + FEEDBACK_AFTER_MS);
    this.owner.wakeAt(this.#feedbackAt);
  }

  write(bytes: Uint8Array, length: number, time: number): void {
    this.#sender.write(bytes, length, time);
  }

  flush(now: number): void {
    this.#sender.flush(now);
    this.owner.wakeAt(this.#sender.guardAt);
  }

  protected get patienceMs(): number {
    return Math.max(this.config.timeoutMs, this.#answersProbes ? 0 : QUIET_INITIATOR_MS);
  }

  protected isSettled(): boolean {
    return this.#sender.settled;
  }

  protected releaseNotes(now: number): void {
    this.#sender.releaseNotes(now);
  }

  protected probe(now: number): void {
    this.#send(encodeCommand(this.#clock.ask(now)), DATA);
  }

  protected work(now: number): void {
    if (now >= this.#leavesAt) {
      this.#left(now);
      return;
    }
    this.#sender.guard(now);
    this.#receiver.advance(now);
    const sequence = this.#receiver.acknowledged;
    if (now >= this.#feedbackAt) {
      this.#feedbackAt = Infinity;
      if (sequence !== undefined) this.#send(encodeCommand({ type: "RS", ssrc: this.terms.ssrc, sequence }), CONTROL);
    }
    this.owner.wakeAt(Math.min(this.#sender.guardAt, this.#receiver.wakeAt, this.#feedbackAt, this.#leavesAt));
  }

  protected finish(ending: Ending, now: number): void {
    this.#receiver.finish(now);
    if (ending === "left") return;
    const goodbye = encodeCommand({ type: "BY", token: this.terms.token, ssrc: this.terms.ssrc, name: "" });
    // rtpmidid needs it on both ports.
    for (const socket of [DATA, CONTROL]) this.#send(goodbye, socket);
  }

  #obey(command: Command | undefined, socket: Socket, now: number): void {
    if (command?.type === "RS") {
      this.#sender.acknowledge(command.sequence);
    } else if (command?.type === "CK") {
      const answer = this.#clock.answer(command, now);
      if (answer) this.#send(encodeCommand(answer), DATA);
      this.#answersProbes ||= command.count === 1;
      this.listener.tallies[Tally.roundTripMs] = this.#clock.roundTripMs;
    } else if (command?.type === "BY") {
      // Its token says nothing: macOS sends 0, and rtpMIDI a new one.
      this.#leavesAt = Math.min(this.#leavesAt, now + LAST_DATA_MS);
      if (socket === DATA) this.#left(now);
      else this.owner.wakeAt(this.#leavesAt);
    }
  }

  #left(now: number): void {
    this.end("left", "said goodbye", now);
  }

  #send(datagram: Uint8Array, socket: Socket): void {
    this.count(Tally.sent);
    this.owner.send(datagram, socket === DATA ? this.terms.peerData : this.peer, socket);
  }
}
