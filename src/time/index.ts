export type { ClockFollowerEvents as FollowedClockEvents } from "./clock-follower";
export { type ClockView, MusicalClock } from "./musical-clock";
export { type FrameRate, formatTimecode, msToTimecode, type Timecode, timecodeToMs } from "./timecode";
export type { FollowedTimecodeEvents } from "./timecode-follower";
export { TimecodeReader, type TimecodeReading } from "./timecode-reader";
