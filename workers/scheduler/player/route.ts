import { isReset } from "../../../src/message/reset";
import { packWord, Status } from "../../../src/message/word";
import { beginsHold, holdOf, isPedal } from "../../../src/protocol/holds";
import { Flag } from "../../../src/ring/message";
import { RESET_PAUSE_MS } from "../../../src/sequence/chase/resets";
import { type ChaseSink, chasePort, type PortChaseOptions } from "../../../src/sequence/packet-chase/chase-port";
import { PortState } from "../../../src/sequence/packet-chase/port-state";
import type { Sender } from "../sender";
import { Hands, isKeyPressure, restOf } from "./hands";

/** Takes the messages of the tracks that go to one output. */
export interface RouteSink {
  /** All that the song has said so far. A pedal that is let go for a mute or a pause is still down in it. */
  readonly state: PortState;
  /** `note` is the identity of the note that it begins or ends. An end that `yields` waits for others on its key. */
  short(word: number, note?: number, yields?: boolean): void;
  /** May keep the bytes. */
  sysex(bytes: Uint8Array): void;
  /** A note-off or pedal-up that is not in the sequence. It cuts no other note. */
  release(word: number, note?: number): void;
  /** Presses a pedal again, if the song has it down. */
  press(channel: number, controller: number): void;
}

/** Where a player is. `time` is that up to which all is handed over, and `now` is the clock. */
export interface Moment {
  now: number;
  time: number;
  positionMs: number;
}

/** One output of a player. It remembers what it has sent, so that a jump sends only the difference. */
export class Route implements RouteSink {
  readonly state = new PortState();
  /** When the synth will have got over its last reset. */
  readyTime = -Infinity;
  readonly #sender: Sender;
  readonly #moment: Readonly<Moment>;
  readonly #hands = new Hands();
  #hasLetGo = false;
  /** The end of the pause after the last reset that a chase sent. */
  #chasedUntil = -Infinity;
  readonly #chaseSink: ChaseSink = {
    short: (word) => this.#chaseWord(word),
    sysex: (bytes) => this.#chaseSysex(bytes),
    packet: () => {},
  };

  /** Messages are sent for whatever `moment.time` is then. */
  constructor(sender: Sender, moment: Readonly<Moment>) {
    this.#sender = sender;
    this.#moment = moment;
  }

  short(word: number, note = 0, yields = false): void {
    this.state.apply(word);
    this.#send(word, this.#moment.time, yields ? Flag.timed | Flag.yields : Flag.timed, note);
  }

  /** The pause after a song's own reset is the song's to leave, unless a chase has held the reset up. */
  sysex(bytes: Uint8Array): void {
    const { time } = this.#moment;
    const isHeldUp = isReset(bytes) && time < this.#chasedUntil;
    this.state.applySysex(bytes);
    this.#sender.sysex(bytes, time, isHeldUp ? Flag.timed | Flag.resets : Flag.timed);
    if (isReset(bytes)) this.readyTime = Math.max(time, this.#chasedUntil) + RESET_PAUSE_MS;
  }

  release(word: number, note = 0): void {
    this.#send(word, this.#moment.time, Flag.yields, note);
  }

  press(channel: number, controller: number): void {
    const value = this.state.synth.inForce(channel, controller) ?? 0;
    const word = packWord(Status.controlChange | channel, controller, value);
    if (beginsHold(word)) this.#send(word, this.#readyMoment, 0);
  }

  /** Releases the notes and pedals that are down, and the pressure on their keys. */
  releaseAll(): void {
    this.#sender.releaseAll(this.#moment.time);
    for (const rest of this.#hands.lettingGo(false)) if (isKeyPressure(rest)) this.release(rest);
  }

  /** Puts bend, modulation and pressure at rest until `takeHold`. For `inDoubt`, see `Hands`. */
  letGo(inDoubt: boolean): void {
    this.#hasLetGo = true;
    for (const rest of this.#hands.lettingGo(inDoubt)) this.release(rest);
  }

  takeHold(): void {
    if (!this.#hasLetGo) return;
    this.#hasLetGo = false;
    for (const word of this.#hands.returning(this.state.synth)) this.#send(word, this.#readyMoment, Flag.yields);
  }

  /** Brings the synth to `target`, but for the pedals that are down there. Call `releaseAll` first. */
  chaseTo(target: PortState, options: PortChaseOptions): void {
    chasePort(this.state, target, options, this.#chaseSink);
    this.state.copyFrom(target);
  }

  get #readyMoment(): number {
    return Math.max(this.#moment.time, this.readyTime);
  }

  #chaseWord(word: number): void {
    const isFoot = isPedal(holdOf(word));
    if (isFoot && (beginsHold(word) || this.#hands.isAtRest(word))) return;
    if (this.#hasLetGo && restOf(word) !== 0 && restOf(word) !== word) this.#hands.touch(word);
    else this.#send(word, this.#readyMoment, isFoot ? Flag.yields : 0);
  }

  #chaseSysex(bytes: Uint8Array): void {
    const time = this.#readyMoment;
    this.#sender.sysex(bytes, time, isReset(bytes) ? Flag.resets : 0);
    if (!isReset(bytes)) return;
    this.readyTime = Math.max(time, this.#moment.now + this.#sender.maxLeadMs) + RESET_PAUSE_MS;
    this.#chasedUntil = this.readyTime;
  }

  #send(word: number, time: number, flags: number, note = 0): void {
    this.#hands.follow(word);
    this.#sender.short(word, time, flags, note);
  }
}
