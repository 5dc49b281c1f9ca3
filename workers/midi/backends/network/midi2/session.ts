import { Tally } from "../../../../../src/protocol/network-api.js";
import { type Ending, Session, type SessionInit } from "../session.js";
import { Throttle } from "../throttle.js";
import {
  Bye,
  Code,
  type Command,
  encodeDatagram,
  Nak,
  NOT_IN_BUFFER,
  type Received,
  SIGNATURE_BYTES,
} from "./commands.js";
import type { Farewells } from "./farewells.js";
import { HeldNotes } from "./held-notes.js";
import { PeerStream } from "./peer-stream.js";
import { Receiver } from "./receiver.js";
import { describeBye, standardReply } from "./replies.js";
import { Sender } from "./sender.js";

const RESET_EVERY_MS = 300;
/** A reply this soon after a reset is a second copy of the first. */
const RESET_ECHO_MS = 2000;
/** Commands that are sent again, so that a few short requests cannot bring a flood. */
const RESENDS_PER_SECOND = 20_000;
/** Once the peer knows what it lacks, a goodbye leaves it this long to ask. */
const LAST_REQUEST_MS = 30;
const PINGS_KEPT = 8;

/** A Network MIDI 2.0 session after its invitation, in either role. */
export class Midi2Session extends Session<Uint32Array> {
  readonly #farewells: Farewells;
  readonly #sender: Sender;
  readonly #receiver: Receiver;
  readonly #stream = new PeerStream(this.listener);
  readonly #ownNotes = new HeldNotes();
  readonly #resends = new Throttle(RESENDS_PER_SECOND);
  /** Those that await a reply, by id. */
  readonly #pings = new Map<number, { readonly sentAt: number; confirm(): void }>();
  #lastPing = 0;
  #answersPings = true;
  #reset: { repeatAt: number; readonly giveUpAt: number; readonly peerIsNew: boolean } | undefined;
  #resetDoneAt = -Infinity;
  #mayAskUntil = -Infinity;
  #now = 0;

  constructor(init: SessionInit<Uint32Array>, farewells: Farewells) {
    super(init);
    this.#farewells = farewells;
    this.#sender = new Sender(this.config.fec, (datagram) => this.#transmit(datagram));
    this.#receiver = new Receiver({
      tallies: this.listener.tallies,
      deliver: (words) => this.#stream.deliver(words, this.#now),
      gap: () => {
        this.#stream.breakOff(this.#now);
        this.listener.gap();
      },
      request: (commands) => this.#send(...commands),
    });
    // The specification demands both. Those who give neither, such as pymidi2, fail on an empty command too.
    if (!this.peer.name && !this.peer.productId) this.#sender.simplify();
  }

  /** True once data has come, which shows that the peer had the reply to its invitation. */
  get hasHeard(): boolean {
    return this.#receiver.hasHeard;
  }

  /** Takes the commands of one datagram. */
  receive(commands: readonly Received[], now: number): void {
    if (!this.admits(now)) return;
    this.#now = now;
    const newest = commands.findLast(({ type }) => type === "data");
    let place = 0;
    let replied = false;
    for (const command of commands) {
      if (this.ended) return;
      if (command.type === "data") {
        this.#receiver.receive(command.sequence, command.words, place++, command === newest, now);
      } else if (!this.#obey(command, now) && !replied) {
        const reply = standardReply(command);
        replied = reply?.type === "nak";
        if (reply) this.#send(reply);
        if (command.type === "bye") this.end("left", describeBye(command), now);
        if (command.type === "malformed") this.count(Tally.rejected);
      }
    }
    this.owner.wakeAt(this.#receiver.wakeAt);
  }

  write(words: Uint32Array): void {
    this.#ownNotes.follow(words);
    this.#sender.write(words);
  }

  flush(now: number): void {
    this.#sender.flush(now);
    this.owner.wakeAt(this.#sender.wakeAt);
  }

  /**
   * Has both sides number from 0 again. Nothing is sent until the peer agrees. One that has just restarted, as
   * `peerIsNew` says, is there already, and so need not know the command.
   */
  reset(now: number, peerIsNew = false): void {
    this.#reset ??= { repeatAt: now, giveUpAt: now + this.config.timeoutMs, peerIsNew };
    this.#sender.paused = true;
    this.owner.wakeAt(now);
  }

  protected get patienceMs(): number {
    return this.#answersPings ? this.config.timeoutMs : Infinity;
  }

  protected isSettled(now: number): boolean {
    return this.#sender.settled && now >= this.#mayAskUntil;
  }

  protected releaseNotes(): void {
    for (const end of this.#ownNotes.takeEnds()) this.#sender.write(end);
  }

  protected probe(now: number): void {
    if (!this.#answersPings) return;
    const { start, confirm } = this.#sender.witness(this.#lastPing > 0);
    this.#ping(start, confirm, now);
  }

  protected work(now: number): void {
    const reset = this.#reset;
    this.#now = now;
    if (reset && now >= reset.giveUpAt) {
      this.end("silent", "did not answer a reset", now);
      return;
    }
    if (reset && now >= reset.repeatAt) {
      reset.repeatAt = now + RESET_EVERY_MS;
      if (reset.peerIsNew) this.#ping(encodeDatagram({ type: "reset" }), () => this.#restart(this.#now), now);
      else this.#send({ type: "reset" });
    }
    this.#receiver.advance(now);
    this.#sender.advance(now);
    this.owner.wakeAt(Math.min(this.#receiver.wakeAt, this.#sender.wakeAt, reset?.repeatAt ?? Infinity));
    if (this.#mayAskUntil > now) this.owner.wakeAt(this.#mayAskUntil);
  }

  protected finish(ending: Ending, now: number): void {
    this.#now = now;
    this.#receiver.restart(now);
    this.#stream.breakOff(now);
    if (ending !== "left") this.#farewells.say(this.peer, ending === "closed" ? Bye.user : Bye.timeout, now);
  }

  /** False if the command needs no more than the standard reply. */
  #obey(command: Received, now: number): boolean {
    switch (command.type) {
      case "pingReply":
        this.#pingAnswered(command.id, now);
        return true;
      case "retransmit": {
        const { sequence, count } = command;
        if (this.#reset) return true;
        this.#leaveTimeToAsk(now);
        const complete = this.#sender.resend(sequence, count, () => this.#resends.allows(now));
        if (!complete) this.#send({ type: "retransmitError", reason: NOT_IN_BUFFER, sequence });
        return true;
      }
      case "retransmitError":
        // The specification gives its number two meanings, so it is not looked at.
        this.#receiver.refused(now);
        return true;
      case "reset":
        this.#send({ type: "resetReply" });
        this.#restart(now);
        return true;
      case "resetReply":
        if (this.#reset) this.#restart(now);
        else if (now - this.#resetDoneAt > RESET_ECHO_MS) this.reset(now);
        return true;
      case "nak":
        this.#refused(command.refused, command.reason, now);
        return true;
      default:
        return false;
    }
  }

  /** The ping ends the datagram that `start` begins, so its answer proves that the peer has seen the rest. */
  #ping(start: Uint8Array | undefined, confirm: () => void, now: number): void {
    const ping = encodeDatagram({ type: "ping", id: ++this.#lastPing });
    this.#pings.set(this.#lastPing, { sentAt: now, confirm });
    this.#pings.delete(this.#lastPing - PINGS_KEPT);
    this.#transmit(start ? Buffer.concat([start, ping.subarray(SIGNATURE_BYTES)]) : ping);
  }

  #pingAnswered(id: number, now: number): void {
    const ping = this.#pings.get(id);
    if (!ping) return;
    this.#pings.delete(id);
    this.listener.tallies[Tally.roundTripMs] = this.#receiver.roundTripMs = now - ping.sentAt;
    if (!this.#sender.settled) this.#leaveTimeToAsk(now);
    ping.confirm();
  }

  #leaveTimeToAsk(now: number): void {
    this.#mayAskUntil = now + LAST_REQUEST_MS + this.#receiver.roundTripMs;
  }

  #refused(header: number, reason: number, now: number): void {
    const code = header >>> 24;
    const forGood = reason === Nak.unsupported;
    if (code === Code.retransmit) {
      this.#receiver.mayRequest &&= !forGood;
      this.#receiver.refused(now);
    } else if (code === Code.reset && this.#reset) {
      if (this.#reset.peerIsNew) this.#restart(now);
      else this.#resume(now);
    } else if (code === Code.ping) {
      this.#answersPings &&= !forGood;
    } else if (code === Code.data && reason !== Nak.unexpected) {
      this.#sender.simplify();
    } else if (code === Code.data && now - this.#resetDoneAt > RESET_ECHO_MS) {
      // Zephyr says this in place of a goodbye. Data that crossed a reset may get the same answer.
      this.end("silent", describeBye({ reason: Bye.noSession }), now);
    }
  }

  /** What was under way can no longer be asked for, and may have ended a note. */
  #restart(now: number): void {
    this.#receiver.restart(now);
    this.#stream.breakOff(now);
    this.#sender.restart();
    this.#pings.clear();
    this.#resume(now);
  }

  #resume(now: number): void {
    this.#reset = undefined;
    this.#resetDoneAt = now;
    this.#sender.paused = false;
    this.flush(now);
  }

  #send(...commands: Command[]): void {
    this.#transmit(encodeDatagram(...commands));
  }

  #transmit(datagram: Uint8Array): void {
    this.count(Tally.sent);
    this.owner.send(datagram, this.peer, 0);
  }
}
