import { isReset } from "../../../src/message/reset.js";
import { addressOf, isMidi2, isPacket, numberOf, shortOf, withNumber } from "../../../src/message/ump/either.js";
import { Opcode, voiceHead } from "../../../src/message/ump/packet.js";
import { controlsNote, transposedValue } from "../../../src/message/ump/per-note.js";
import { beginsHold } from "../../../src/protocol/holds.js";
import { Flag, groupFlags } from "../../../src/ring/message.js";
import { RESET_PAUSE_MS } from "../../../src/sequence/chase/resets.js";
import { type ChaseSink, chasePort, type PortChaseOptions } from "../../../src/sequence/packet-chase/chase-port.js";
import { PER_NOTE_RESET } from "../../../src/sequence/packet-chase/midi2-channel.js";
import { PortState } from "../../../src/sequence/packet-chase/port-state.js";
import type { Sender, VoiceMessage } from "../sender.js";
import { Hands, isFoot, isKeyPressure, isRest, restOf, restValueOf } from "./hands.js";

/** Takes the messages of the tracks that go to one output. For words and values, see `either.ts`. */
export interface RouteSink {
  /** All that the song has said so far. A pedal that is let go for a mute or a pause is still down in it. */
  readonly state: PortState;
  /** `note` is the identity of the note that it begins or ends. An end that `yields` waits for others on its key. */
  send(word: number, value: number, note?: number, yields?: boolean): void;
  /** May keep the bytes. */
  sysex(bytes: Uint8Array, group: number): void;
  /** Any other packet. It sets nothing that a chase knows of. */
  packet(word0: number, word1: number, word2: number, word3: number): void;
  /** A note-off or pedal-up that is not in the sequence. It cuts no other note. */
  release(word: number, value: number, note?: number): void;
  /** Presses a pedal again, unless it is part of the way down and was left so. */
  press(word: number, value: number): void;
  /** Sends `lift` if its pedal is part of the way down. */
  liftHalfPedal(lift: number): void;
  /** Moves the per-note controllers, which `state` keeps by the notes as written. Notes come transposed already. */
  transpose(semitones: number): void;
}

export function isDrums({ state }: RouteSink, address: number): boolean {
  return state.synthOf(address >> 4).parts.isDrums(address & 15);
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
  #semitones = 0;
  /** The end of the pause after the last reset that a chase sent. */
  #chasedUntil = -Infinity;
  readonly #chaseSink: ChaseSink = {
    short: (word) => this.#chaseWord(word, 0),
    sysex: (bytes, group) => this.#chaseSysex(bytes, group),
    packet: (word, value) => this.#chaseWord(word, value),
  };

  /** Messages are sent for whatever `moment.time` is then. */
  constructor(sender: Sender, moment: Readonly<Moment>) {
    this.#sender = sender;
    this.#moment = moment;
  }

  send(word: number, value: number, note = 0, yields = false): void {
    this.state.apply(word, value);
    this.#send(word, value, this.#moment.time, yields ? Flag.timed | Flag.yields : Flag.timed, note);
  }

  /** The pause after a song's own reset is the song's to leave, unless a chase has held the reset up. */
  sysex(bytes: Uint8Array, group: number): void {
    const { time } = this.#moment;
    const isHeldUp = isReset(bytes) && time < this.#chasedUntil;
    this.state.applySysex(bytes, group);
    this.#sender.sysex(bytes, time, Flag.timed | groupFlags(group) | (isHeldUp ? Flag.resets : 0));
    if (isReset(bytes)) this.readyTime = Math.max(time, this.#chasedUntil) + RESET_PAUSE_MS;
  }

  packet(word0: number, word1: number, word2: number, word3: number): void {
    this.#sender.packet(word0, word1, word2, word3, this.#moment.time, Flag.timed);
  }

  release(word: number, value: number, note = 0): void {
    this.#send(word, value, this.#moment.time, Flag.yields, note);
  }

  press(word: number, value: number): void {
    if (beginsHold(shortOf(word, value))) this.#send(word, value, this.#readyMoment, 0);
    else if (!this.#hands.isAway(restOf(word))) this.#send(word, value, this.#readyMoment, Flag.yields);
  }

  liftHalfPedal(lift: number): void {
    if (this.#hands.isAway(lift)) this.release(lift, 0);
  }

  transpose(semitones: number): void {
    const moved = this.state.noteControllers().filter(([word]) => !isDrums(this, addressOf(word)));
    const resetOf = (word: number): number =>
      voiceHead(addressOf(word) >> 4, Opcode.perNoteManagement, addressOf(word) & 15, numberOf(word), PER_NOTE_RESET);
    for (const reset of new Set(moved.map(([word]) => resetOf(word)))) this.#chaseWord(reset, 0);
    this.#semitones = semitones;
    for (const [word, value] of moved) this.#chaseWord(word, value);
  }

  /** Releases the notes and pedals that are down, and the pressure on their keys. */
  releaseAll(): void {
    this.#sender.releaseAll(this.#moment.time);
    for (const rest of this.#hands.lettingGo(false)) if (isKeyPressure(rest)) this.release(rest, 0);
  }

  /** Puts bend, modulation and pressure at rest until `takeHold`. For `inDoubt`, see `Hands`. */
  letGo(inDoubt: boolean): void {
    this.#hasLetGo = true;
    for (const rest of this.#hands.lettingGo(inDoubt)) this.release(rest, restValueOf(rest));
  }

  /** What `letGo` would send, for one destination that is leaving. */
  get partings(): VoiceMessage[] {
    return this.#hands.lettingGo(true).map((rest) => [rest, restValueOf(rest)]);
  }

  takeHold(): void {
    if (!this.#hasLetGo) return;
    this.#hasLetGo = false;
    for (const message of this.#hands.returning(this.state)) this.#send(...message, this.#readyMoment, Flag.yields);
  }

  /** Brings the synth to `target`, but for the pedals that are pressed there. Call `releaseAll` first. */
  chaseTo(target: PortState, options: PortChaseOptions): void {
    chasePort(this.state, target, options, this.#chaseSink);
    this.state.copyFrom(target);
  }

  /**
   * Chases all that it has sent, for a synth that has heard none of it. One that `isBack` may have missed a letting go.
   * The song does not wait: the pause after a reset is left to that synth's lane.
   */
  welcome(isBack: boolean, pedals: readonly VoiceMessage[], time: number): void {
    const chase = (word: number, value = 0): void => {
      if (!isFoot(word) && !this.#mustWait(word, value)) this.#write(word, value, time, 0);
    };
    const sysex = (bytes: Uint8Array, group: number): void => this.#sender.sysex(bytes, time, chaseFlags(bytes, group));
    if (isBack) for (const parting of this.partings) this.#write(...parting, time, Flag.yields);
    chasePort(new PortState(), this.state, { inTime: true }, { short: chase, packet: chase, sysex });
    for (const pedal of pedals) this.#write(...pedal, time, beginsHold(shortOf(...pedal)) ? 0 : Flag.yields);
  }

  get #readyMoment(): number {
    return Math.max(this.#moment.time, this.readyTime);
  }

  #chaseWord(word: number, value: number): void {
    if (isFoot(word)) this.#chasePedal(word, value);
    else if (this.#mustWait(word, value)) this.#hands.touch(word);
    else this.#send(word, value, this.#readyMoment, 0);
  }

  /** A hand stays at rest until `takeHold`. */
  #mustWait(word: number, value: number): boolean {
    return this.#hasLetGo && restOf(word) !== 0 && !isRest(word, value);
  }

  /** It only lifts. Whether a pedal is pressed depends on whose foot is on it. */
  #chasePedal(word: number, value: number): void {
    const rest = restOf(word);
    if (beginsHold(shortOf(word, value))) return;
    if (isRest(word, value) ? !this.#hands.isAtRest(rest) : this.#hands.isAway(rest))
      this.#send(rest, 0, this.#readyMoment, Flag.yields);
  }

  #chaseSysex(bytes: Uint8Array, group: number): void {
    const time = this.#readyMoment;
    this.#sender.sysex(bytes, time, chaseFlags(bytes, group));
    if (!isReset(bytes)) return;
    this.readyTime = Math.max(time, this.#moment.now + this.#sender.maxLeadMs) + RESET_PAUSE_MS;
    this.#chasedUntil = this.readyTime;
  }

  #send(word: number, value: number, time: number, flags: number, note = 0): void {
    this.#hands.follow(word, value);
    this.#write(word, value, time, flags, note);
  }

  #write(word: number, value: number, time: number, flags: number, note = 0): void {
    // `#hands` lifts a pedal that is part of the way down. Over a jump it stays there.
    if (isFoot(word) && !beginsHold(shortOf(word, value))) flags |= Flag.kept;
    if (!isPacket(word)) {
      this.#sender.short(word, time, flags, note);
    } else if (this.#semitones === 0 || !isMidi2(word) || !controlsNote(word) || isDrums(this, addressOf(word))) {
      this.#sender.packet(word, value, 0, 0, time, flags, note);
    } else {
      const pitch = numberOf(word) + this.#semitones;
      if (pitch < 0 || pitch > 127) return;
      this.#sender.packet(withNumber(word, pitch), transposedValue(word, value, this.#semitones), 0, 0, time, flags);
    }
  }
}

function chaseFlags(bytes: Uint8Array, group: number): number {
  return groupFlags(group) | (isReset(bytes) ? Flag.resets : 0);
}
