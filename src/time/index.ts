export type { ClockFollowerEvents as FollowedClockEvents } from "./clock-follower.js";
export { type ClockView, MusicalClock } from "./musical-clock.js";
export { type FrameRate, formatTimecode, msToTimecode, type Timecode, timecodeToMs } from "./timecode.js";
export type { FollowedTimecodeEvents } from "./timecode-follower.js";
export { TimecodeReader, type TimecodeReading } from "./timecode-reader.js";
