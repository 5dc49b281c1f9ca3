import { data1Of, Status, statusOf } from "../message/word.js";
import { Leader } from "./leader.js";
import { type FrameRate, frameDurationMs, isFullFrame, QUARTERS_PER_FRAME, QUARTERS_PER_RUN } from "./timecode.js";
import { DROPOUT_MS, TimecodeCounter } from "./timecode-counter.js";

/**
 * A sender of MIDI Time Code. It moves from the first quarter frame after a full frame, or else once eight have spelt
 * a time, and rides over those that are lost. In reverse it counts as standing still.
 */
export class TimecodeLeader extends Leader {
  frameRate: FrameRate = 30;
  readonly #counter = new TimecodeCounter();
  /** A full frame has come, and no quarter frame since. */
  #cued = false;
  #lastPiece = 0;
  /** Quarter frames for which the counter has disagreed with the position. */
  #disputed = 0;

  /** The length of a quarter frame at the nominal speed. */
  get quarterMs(): number {
    return frameDurationMs(this.frameRate) / QUARTERS_PER_FRAME;
  }

  receive(word: number, time: number): void {
    this.check(time);
    if (statusOf(word) !== Status.quarterFrame) return;
    const counter = this.#counter;
    const piece = data1Of(word) >> 4;
    const wasKnown = counter.known;
    counter.quarterFrame(piece, data1Of(word) & 15, time);
    if (this.#cued) this.#begin(this.from + (piece % QUARTERS_PER_FRAME), time);
    else if (this.moving) this.#advance(piece, time);
    this.#cued = false;
    this.#lastPiece = piece;
    this.deadline = time + DROPOUT_MS;
    if (counter.known && counter.step > 0) this.#reconcile(wasKnown, time);
  }

  /** Takes any SysEx, as the bytes between F0 and F7. */
  receiveSysex(data: Uint8Array): void {
    if (!isFullFrame(data)) return;
    const counter = this.#counter;
    counter.fullFrame(data);
    // Some senders repeat where they are while they run.
    const isNear = Math.abs(counter.quarters - this.position) <= QUARTERS_PER_FRAME;
    if (!counter.known || (this.moving && isNear && counter.frameRate === this.frameRate)) return;
    this.frameRate = counter.frameRate;
    this.#cued = true;
    this.jump(counter.quarters, false);
  }

  #reconcile(wasKnown: boolean, time: number): void {
    const { quarters, frameRate } = this.#counter;
    // A full frame need not name the very frame on which the quarter frames begin. That is no jump.
    if (this.moving && frameRate === this.frameRate && Math.abs(quarters - this.position) <= QUARTERS_PER_RUN) {
      this.position = quarters;
      this.#disputed = 0;
      return;
    }
    // A counter that has just begun has only one run to go by. If that was bad, two more correct it.
    if (!wasKnown || this.#disputed > 0) this.#disputed++;
    if (this.moving && this.#disputed > 0 && this.#disputed <= 2 * QUARTERS_PER_RUN) return;
    this.frameRate = frameRate;
    this.jump(quarters, false);
    this.#begin(quarters, time);
  }

  #begin(position: number, time: number): void {
    this.position = position;
    this.moving = true;
    this.#disputed = 0;
    this.pulses.add(time, true);
  }

  /** The piece says how many quarter frames have passed, but for whole runs, which the time tells. */
  #advance(piece: number, time: number): void {
    const { pulses } = this;
    const byPiece = (piece - this.#lastPiece) & 7;
    const byTime = (time - pulses.latestTime) / (pulses.nextGapMs || this.quarterMs);
    const passed = byPiece === 1 ? 1 : byPiece + QUARTERS_PER_RUN * Math.round((byTime - byPiece) / QUARTERS_PER_RUN);
    if (passed < 0) this.jump(this.position, false);
    if (passed < 1) return;
    for (let lost = 1; lost < passed; lost++) pulses.skip();
    pulses.add(time, false);
    this.position += passed;
  }
}
