import { checkFinite } from "../check";
import { checkMessage } from "../message/codec";
import type { MidiMessage } from "../message/message";
import {
  type FrameRate,
  frameDurationMs,
  frameOfTimecode,
  framesInDay,
  labelsAFrame,
  type Timecode,
  timecodeOfFrame,
  UNIVERSAL_REALTIME,
  unpackLabel,
} from "./timecode";

/** Where the sender of a time code was at `time`. */
export interface TimecodeReading {
  readonly timecode: Timecode;
  /** Milliseconds after 00:00:00:00, to a quarter of a frame. */
  readonly positionMs: number;
  /** `"still"` for a full frame, which cues a position without running. */
  readonly direction: "forward" | "reverse" | "still";
  readonly time: number;
}

/** After a silence this long, the sender may have moved. */
const DROPOUT_MS = 250;

/**
 * Reads MIDI Time Code from one source. Once eight quarter frames in a row have spelt a time, each further
 * one gives a reading, corrected for the two frames that the spelling takes.
 *
 * @example
 * const reader = new TimecodeReader();
 * input.on("message", ({ message, time }) => console.log(reader.feed(message, time)?.timecode));
 */
export class TimecodeReader {
  #invalidTimecodes = 0;
  #label = 0;
  #lastPiece = 0;
  #lastTime = -Infinity;
  /** 1 forward, -1 in reverse, 0 after a break. */
  #step = 0;
  /** Consecutive pieces in the present direction. */
  #run = 0;
  #position: { quarters: number; readonly frameRate: FrameRate } | undefined;

  /** Times received that label no frame, such as minute 61. They give no reading. */
  get invalidTimecodes(): number {
    return this.#invalidTimecodes;
  }

  /** The position that this message marks, if it is time code and the position is known. */
  feed(message: MidiMessage, time: number): TimecodeReading | undefined {
    checkMessage(message);
    checkFinite("time", time);
    if (message.type === "quarterFrame") return this.#quarterFrame(message.piece, message.value, time);
    if (message.type !== "sysex" || message.truncated || !isFullFrame(message.data)) return undefined;
    this.#lastTime = -Infinity;
    const label = message.data.slice(4).reduce((bits, byte) => (bits << 8) | byte, 0);
    this.#locate(label, 0);
    return this.#reading("still", time);
  }

  #quarterFrame(piece: number, nibble: number, time: number): TimecodeReading | undefined {
    const step = time - this.#lastTime > DROPOUT_MS ? 0 : stepBetween(this.#lastPiece, piece);
    if (step === 0) this.#run = 1;
    else this.#run = step === this.#step ? this.#run + 1 : 2;
    this.#step = step;
    this.#lastPiece = piece;
    this.#lastTime = time;
    this.#label = (this.#label & ~(15 << (4 * piece))) | (nibble << (4 * piece));

    if (step === 0) this.#position = undefined;
    else if (this.#run >= 8 && piece === (step > 0 ? 7 : 0)) this.#locate(this.#label, piece);
    else if (this.#position) this.#position.quarters += step;
    return this.#reading(step > 0 ? "forward" : "reverse", time);
  }

  /** In either direction, piece 0 falls on the start of the labelled frame. */
  #locate(label: number, piece: number): void {
    const timecode = unpackLabel(label);
    if (labelsAFrame(timecode)) {
      this.#position = { quarters: 4 * frameOfTimecode(timecode) + piece, frameRate: timecode.frameRate };
    } else {
      this.#position = undefined;
      this.#invalidTimecodes++;
    }
  }

  #reading(direction: TimecodeReading["direction"], time: number): TimecodeReading | undefined {
    if (this.#position === undefined) return undefined;
    const { quarters, frameRate } = this.#position;
    const day = framesInDay(frameRate);
    const frame = (quarters / 4 + day) % day;
    const timecode = timecodeOfFrame(Math.floor(frame), frameRate);
    return { timecode, positionMs: frame * frameDurationMs(frameRate), direction, time };
  }
}

function stepBetween(from: number, to: number): number {
  const distance = (to - from) & 7;
  if (distance === 1) return 1;
  return distance === 7 ? -1 : 0;
}

/** Whatever device it is addressed to. */
function isFullFrame(data: Uint8Array): boolean {
  return data.length === 8 && data[0] === UNIVERSAL_REALTIME && data[2] === 1 && data[3] === 1;
}
