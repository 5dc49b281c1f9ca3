import { packWord, Status } from "../../src/message/word.js";
import { PULSES_PER_SIXTEENTH } from "../../src/time/clock-leader.js";
import type { Sender } from "./sender.js";

/** The sixteenths that Song Position can count. */
export const SONG_POSITIONS = 0x4000;

/** Tells the followers of a clock that its next pulse is this one, which must begin a sixteenth. */
export function continueFrom(sender: Sender, pulse: number, time: number): void {
  const position = Math.min(SONG_POSITIONS - 1, pulse / PULSES_PER_SIXTEENTH);
  sender.short(packWord(Status.songPosition, position & 0x7f, position >> 7), time);
  sender.short(Status.continue, time);
}

/** The destinations that have missed the start of a running clock. They are brought in at its next sixteenth. */
export class ClockJoiners {
  readonly #sender: Sender;
  #endpoints: readonly number[] = [];

  constructor(sender: Sender) {
    this.#sender = sender;
  }

  /** One that `isBack` may still be running, and a follower takes a position only while it stands. */
  add(endpoint: number, isBack: boolean, time: number): void {
    if (isBack) this.#sender.sendOnlyTo([endpoint], () => this.#sender.short(Status.stop, time, 0));
    this.#endpoints = [...this.#endpoints, endpoint];
  }

  /** Call after each pulse, so that they have the time until the next to find their place. */
  afterPulse(nextPulse: number, time: number): void {
    if (this.#endpoints.length > 0 && nextPulse % PULSES_PER_SIXTEENTH === 0) this.#bringIn(nextPulse, time);
  }

  /** The clock is starting, for all. */
  clear(): void {
    this.#endpoints = [];
  }

  #bringIn(pulse: number, time: number): void {
    this.#sender.sendOnlyTo(this.#endpoints, () => continueFrom(this.#sender, pulse, time));
    this.clear();
  }
}
