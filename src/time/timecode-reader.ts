import { checkFinite } from "../check.js";
import { checkMessage } from "../message/codec.js";
import type { MidiMessage } from "../message/message.js";
import { frameDurationMs, isFullFrame, QUARTERS_PER_FRAME, type Timecode, timecodeOfFrame } from "./timecode.js";
import { TimecodeCounter } from "./timecode-counter.js";

/** Where the sender of a time code was at `time`. */
export interface TimecodeReading {
  readonly timecode: Timecode;
  /** Milliseconds after 00:00:00:00, to a quarter of a frame. */
  readonly positionMs: number;
  /** `"still"` for a full frame, which cues a position without running. */
  readonly direction: "forward" | "reverse" | "still";
  readonly time: number;
}

/**
 * Reads MIDI Time Code from one source. Once eight quarter frames in a row have spelt a time, each further
 * one gives a reading, corrected for the two frames that the spelling takes. A run of eight that does not follow on
 * is believed only when the next one agrees with it.
 *
 * @example
 * const reader = new TimecodeReader();
 * input.on("message", ({ message, time }) => console.log(reader.feed(message, time)?.timecode));
 */
export class TimecodeReader {
  readonly #counter = new TimecodeCounter();

  /** Times received that label no frame, such as minute 61. They move no reading. */
  get invalidTimecodes(): number {
    return this.#counter.invalidLabels;
  }

  /** The position that this message marks, if it is time code and the position is known. */
  feed(message: MidiMessage, time: number): TimecodeReading | undefined {
    checkMessage(message);
    checkFinite("time", time);
    const counter = this.#counter;
    if (message.type === "quarterFrame") counter.quarterFrame(message.piece, message.value, time);
    else if (message.type === "sysex" && !message.truncated && isFullFrame(message.data))
      counter.fullFrame(message.data);
    else return undefined;

    const { known, quarters, frameRate, step } = counter;
    if (!known) return undefined;
    const frame = quarters / QUARTERS_PER_FRAME;
    return {
      timecode: timecodeOfFrame(Math.floor(frame), frameRate),
      positionMs: frame * frameDurationMs(frameRate),
      direction: step === 0 ? "still" : step > 0 ? "forward" : "reverse",
      time,
    };
  }
}
