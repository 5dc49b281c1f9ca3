import { beginsHold, holdOf, isPedal, releaseWord } from "../../../src/protocol/holds";
import { Flag } from "../../../src/ring/message";
import { chase, SynthState } from "../../../src/sequence/chase/chase";
import type { Sender } from "../sender";

/** Takes the messages of the tracks that go to one output. */
export interface RouteSink {
  /** `note` is the identity of the note that it begins or ends. */
  short(word: number, note?: number): void;
  /** May keep the bytes. */
  sysex(bytes: Uint8Array): void;
  /** A note-off or pedal-up that is not in the sequence. It cuts no other note. */
  release(word: number, note?: number): void;
}

/** One output of a player. It remembers what it has sent, so that a jump sends only the difference. */
export class Route implements RouteSink {
  readonly sender: Sender;
  readonly #moment: { readonly time: number };
  readonly #sent = new SynthState();
  /** The holds of the pedals that have ever gone down, and whether they are down now. */
  readonly #pedals = new Map<number, boolean>();

  /** Messages are sent for whatever `moment.time` is then. */
  constructor(sender: Sender, moment: { readonly time: number }) {
    this.sender = sender;
    this.#moment = moment;
  }

  short(word: number, note = 0): void {
    this.#send(word, Flag.timed, note);
  }

  sysex(bytes: Uint8Array, flags?: number): void {
    this.#sent.applySysex(bytes);
    this.sender.sysex(bytes, this.#moment.time, flags);
  }

  release(word: number, note = 0): void {
    this.#send(word, Flag.yields, note);
  }

  /** Releases the notes and pedals that are down. */
  releaseAll(): void {
    for (const [hold, down] of this.#pedals) if (down) this.#remember(releaseWord(hold));
    this.sender.releaseAll(this.#moment.time);
  }

  snapshot(): SynthState {
    return this.#sent.clone();
  }

  /** Brings the synth to `state`, but presses a pedal only if `mayPress` its hold. */
  chaseTo(state: SynthState, resetUnset: boolean, mayPress: (hold: number) => boolean): void {
    for (const message of chase(this.#sent, state, { inTime: !resetUnset })) {
      if (typeof message !== "number") this.sysex(message, 0);
      else if (!isPedal(holdOf(message))) this.#send(message, 0);
      else if (!beginsHold(message)) this.release(message);
      else if (mayPress(holdOf(message))) this.#send(message, 0);
    }
  }

  #send(word: number, flags: number, note = 0): void {
    this.#remember(word);
    this.sender.short(word, this.#moment.time, flags, note);
  }

  #remember(word: number): void {
    this.#sent.apply(word);
    const hold = holdOf(word);
    if (isPedal(hold)) this.#pedals.set(hold, beginsHold(word));
  }
}
