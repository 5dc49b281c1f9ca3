import { beginsHold, holdOf, isPedal, releaseWord } from "../../../src/protocol/holds";
import { chase, SynthState } from "../../../src/sequence/chase/chase";
import type { Sender } from "../sender";

/** Takes the messages of the tracks that go to one output. */
export interface RouteSink {
  short(word: number): void;
  /** May keep the bytes. */
  sysex(bytes: Uint8Array): void;
  /** A note-off or pedal-up that is not in the sequence. */
  release(word: number): void;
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

  short(word: number, flags?: number): void {
    this.#remember(word);
    this.sender.short(word, this.#moment.time, flags);
  }

  sysex(bytes: Uint8Array, flags?: number): void {
    this.#sent.applySysex(bytes);
    this.sender.sysex(bytes, this.#moment.time, flags);
  }

  release(word: number): void {
    this.#remember(word);
    this.sender.release(word, this.#moment.time);
  }

  /** Releases the notes and pedals that are down. */
  releaseAll(): void {
    for (const [hold, down] of this.#pedals) if (down) this.#remember(releaseWord(hold));
    this.sender.releaseAll(this.#moment.time);
  }

  snapshot(): SynthState {
    return this.#sent.clone();
  }

  /** Brings the synth to `state`. While `paused` its pedals stay up; a second call on resuming presses them. */
  chaseTo(state: SynthState, { resetUnset, paused }: { resetUnset: boolean; paused: boolean }): void {
    for (const message of chase(this.#sent, state, { inTime: !resetUnset })) {
      if (typeof message !== "number") this.sysex(message, 0);
      else if (!(paused && isPedal(holdOf(message)) && beginsHold(message))) this.short(message, 0);
    }
  }

  #remember(word: number): void {
    this.#sent.apply(word);
    const hold = holdOf(word);
    if (isPedal(hold)) this.#pedals.set(hold, beginsHold(word));
  }
}
