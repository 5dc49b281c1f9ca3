import { badArgument, checkChoice, checkFinite, checkInteger, checkNumber } from "../check.js";
import { packWord, Status, SYSEX_END } from "../message/word.js";

/** Frames a second. 29.97 is drop-frame: frames 0 and 1 have no label in nine minutes out of ten. */
export type FrameRate = 24 | 25 | 29.97 | 30;

/** The SMPTE label of a frame, within a day of 24 hours. */
export interface Timecode {
  readonly hours: number;
  readonly minutes: number;
  readonly seconds: number;
  readonly frames: number;
  readonly frameRate: FrameRate;
}

/** In the order of their two-bit codes on the wire. */
export const FRAME_RATES: readonly FrameRate[] = [24, 25, 29.97, 30];

export const QUARTERS_PER_FRAME = 4;
/** A label takes eight quarter frames to spell, so a run begins on every second frame. */
export const QUARTERS_PER_RUN = 8;

const DROP_FRAME = 29.97;
const FRAMES_IN_SHORT_MINUTE = 60 * 30 - 2;
const FRAMES_IN_TEN_MINUTES = 10 * FRAMES_IN_SHORT_MINUTE + 2;
/** Keeps a time that was computed from a frame from rounding down into the frame before. */
const ROUNDING_FRAMES = 1e-6;

export function frameDurationMs(frameRate: FrameRate): number {
  return frameRate === DROP_FRAME ? 1001 / 30 : 1000 / frameRate;
}

export function framesInDay(frameRate: FrameRate): number {
  return frameRate === DROP_FRAME ? 24 * 6 * FRAMES_IN_TEN_MINUTES : 24 * 3600 * frameRate;
}

/** The frame that is showing `ms` after 00:00:00:00. It wraps after 24 hours. */
export function msToTimecode(ms: number, frameRate: FrameRate): Timecode {
  checkNumber("ms", checkFinite("ms", ms), 0, Infinity);
  checkChoice("frameRate", frameRate, FRAME_RATES);
  return timecodeOfFrame(Math.floor(ms / frameDurationMs(frameRate) + ROUNDING_FRAMES), frameRate);
}

/** When a frame begins, in milliseconds after 00:00:00:00. */
export function timecodeToMs(timecode: Timecode): number {
  checkTimecode(timecode);
  return frameOfTimecode(timecode) * frameDurationMs(timecode.frameRate);
}

/** As `"01:02:03:04"`, or `"01:02:03;04"` for drop-frame. */
export function formatTimecode(timecode: Timecode): string {
  checkTimecode(timecode);
  const { hours, minutes, seconds, frames, frameRate } = timecode;
  const [hh, mm, ss, ff] = [hours, minutes, seconds, frames].map((part) => String(part).padStart(2, "0"));
  return `${hh}:${mm}:${ss}${frameRate === DROP_FRAME ? ";" : ":"}${ff}`;
}

function checkTimecode(timecode: Timecode): void {
  const frameRate = checkChoice("frameRate", timecode?.frameRate, FRAME_RATES);
  checkInteger("hours", timecode.hours, 0, 23);
  checkInteger("minutes", timecode.minutes, 0, 59);
  checkInteger("seconds", timecode.seconds, 0, 59);
  checkInteger("frames", timecode.frames, 0, Math.round(frameRate) - 1);
  if (!labelsAFrame(timecode)) {
    throw badArgument("frames", "at least 2 at the start of this drop-frame minute", timecode.frames);
  }
}

/** Whether a frame has this label, given that its parts are integers of at least 0. */
export function labelsAFrame({ hours, minutes, seconds, frames, frameRate }: Timecode): boolean {
  const dropped = frameRate === DROP_FRAME && minutes % 10 !== 0 && seconds === 0 && frames < 2;
  return hours < 24 && minutes < 60 && seconds < 60 && frames < frameRate && !dropped;
}

export function frameOfTimecode({ hours, minutes, seconds, frames, frameRate }: Timecode): number {
  const allMinutes = hours * 60 + minutes;
  const dropped = frameRate === DROP_FRAME ? 2 * (allMinutes - Math.floor(allMinutes / 10)) : 0;
  return (allMinutes * 60 + seconds) * Math.round(frameRate) + frames - dropped;
}

export function timecodeOfFrame(frame: number, frameRate: FrameRate): Timecode {
  return unpackLabel(packLabel(frame, frameRate));
}

/**
 * A frame's label as MIDI Time Code carries it, one byte each from the lowest: frames, seconds, minutes,
 * and hours with the rate above them. Quarter frame n holds the nth nibble.
 */
function packLabel(frame: number, frameRate: FrameRate): number {
  const day = framesInDay(frameRate);
  let count = ((frame % day) + day) % day;
  if (frameRate === DROP_FRAME) {
    const shortMinutes = Math.floor(Math.max(0, (count % FRAMES_IN_TEN_MINUTES) - 2) / FRAMES_IN_SHORT_MINUTE);
    count += 2 * (9 * Math.floor(count / FRAMES_IN_TEN_MINUTES) + shortMinutes);
  }
  const perSecond = Math.round(frameRate);
  const seconds = Math.floor(count / perSecond);
  const minutes = Math.floor(seconds / 60);
  const hoursAndRate = Math.floor(minutes / 60) | (FRAME_RATES.indexOf(frameRate) << 5);
  return (count % perSecond) | ((seconds % 60) << 8) | ((minutes % 60) << 16) | (hoursAndRate << 24);
}

/** Ignores the reserved bits, as a receiver must. Allocates nothing when given a time code to fill. */
export function unpackLabel(
  label: number,
  into = {} as { -readonly [Part in keyof Timecode]: Timecode[Part] },
): Timecode {
  into.hours = (label >> 24) & 31;
  into.minutes = (label >> 16) & 63;
  into.seconds = (label >> 8) & 63;
  into.frames = label & 31;
  into.frameRate = FRAME_RATES[(label >> 29) & 3]!;
  return into;
}

/** The `index`th quarter frame from 00:00:00:00. Each run of eight spells the frame on which the run began. */
export function quarterFrameWord(index: number, frameRate: FrameRate): number {
  const piece = index & 7;
  const label = packLabel(2 * Math.floor(index / 8), frameRate);
  return packWord(Status.quarterFrame, (piece << 4) | ((label >> (4 * piece)) & 15));
}

const UNIVERSAL_REALTIME = 0x7f;
const ALL_DEVICES = 0x7f;

/** The SysEx that makes a receiver jump to `frame`. */
export function fullFrameBytes(frame: number, frameRate: FrameRate): Uint8Array {
  const label = packLabel(frame, frameRate);
  const time = [label >> 24, label >> 16, label >> 8, label];
  return Uint8Array.of(Status.sysex, UNIVERSAL_REALTIME, ALL_DEVICES, 1, 1, ...time, SYSEX_END);
}

/** Whether the bytes between F0 and F7 are a full frame, whatever device it is addressed to. */
export function isFullFrame(data: Uint8Array): boolean {
  return data.length === 8 && data[0] === UNIVERSAL_REALTIME && data[2] === 1 && data[3] === 1;
}
