import {
  type FrameRate,
  frameOfTimecode,
  framesInDay,
  labelsAFrame,
  QUARTERS_PER_FRAME,
  QUARTERS_PER_RUN,
  unpackLabel,
} from "./timecode.js";

/** After a silence this long, the sender may have moved. */
export const DROPOUT_MS = 250;
const AGREED = -1;

/** Counts quarter frames, and checks the count against the labels that they spell. It never allocates. */
export class TimecodeCounter {
  /** Whether `quarters` and `frameRate` hold. */
  known = false;
  /** Quarter frames since 00:00:00:00. */
  quarters = 0;
  frameRate: FrameRate = 30;
  /** 1 forward, -1 in reverse, 0 after a break or a full frame. */
  step = 0;
  invalidLabels = 0;

  readonly #timecode = unpackLabel(0);
  #label = 0;
  #lastPiece = 0;
  #lastTime = -Infinity;
  /** Consecutive pieces in the present direction. */
  #run = 0;
  /** By how much the last run differed from the count, if it did. NaN if it labelled no frame. */
  #doubt = AGREED;

  quarterFrame(piece: number, nibble: number, time: number): void {
    const step = time - this.#lastTime > DROPOUT_MS ? 0 : stepBetween(this.#lastPiece, piece);
    if (step === 0) this.#run = 1;
    else this.#run = step === this.step ? this.#run + 1 : 2;
    this.step = step;
    this.#lastPiece = piece;
    this.#lastTime = time;
    this.#label = (this.#label & ~(15 << (4 * piece))) | (nibble << (4 * piece));

    if (step === 0) this.known = false;
    this.quarters = this.#withinDay(this.quarters + step);
    if (this.#run >= QUARTERS_PER_RUN && piece === (step > 0 ? 7 : 0)) this.#compare(piece);
  }

  /** Takes the bytes between F0 and F7. */
  fullFrame(data: Uint8Array): void {
    this.#lastTime = -Infinity;
    this.step = 0;
    this.#take(this.#read((data[4]! << 24) | (data[5]! << 16) | (data[6]! << 8) | data[7]!));
  }

  /** In either direction, piece 0 falls on the start of the labelled frame. */
  #compare(piece: number): void {
    const spelt = this.#read(this.#label) + piece;
    const { seconds, frames, frameRate } = this.#timecode;
    const doubt = this.#withinDay(spelt - this.quarters);
    if (!this.known) {
      // Some senders spell the run across a minute's turn from both minutes, so that one is not begun from.
      if (seconds !== 59 || frames !== Math.round(frameRate) - 1) this.#take(spelt);
    } else if (doubt === 0 && frameRate === this.frameRate) {
      this.#doubt = AGREED;
    } else if (Object.is(doubt, this.#doubt)) {
      this.#take(spelt);
    } else {
      this.#doubt = doubt;
    }
  }

  /** The quarter frames up to a label, or NaN. */
  #read(label: number): number {
    const timecode = unpackLabel(label, this.#timecode);
    if (labelsAFrame(timecode)) return QUARTERS_PER_FRAME * frameOfTimecode(timecode);
    this.invalidLabels++;
    return Number.NaN;
  }

  #take(quarters: number): void {
    this.known = !Number.isNaN(quarters);
    if (!this.known) return;
    this.quarters = quarters;
    this.frameRate = this.#timecode.frameRate;
    this.#doubt = AGREED;
  }

  #withinDay(quarters: number): number {
    const day = QUARTERS_PER_FRAME * framesInDay(this.frameRate);
    return ((quarters % day) + day) % day;
  }
}

function stepBetween(from: number, to: number): number {
  const distance = (to - from) & 7;
  if (distance === 1) return 1;
  return distance === 7 ? -1 : 0;
}
