import { checkFinite } from "../../check.js";
import { positionIn, type Segment, type Timeline } from "../../protocol/timeline.js";
import type { ClockView } from "../../time/musical-clock.js";

/** How the positions of a timeline turn into beats. */
export interface BeatScale {
  beatAt(position: number): number;
  positionAt(beat: number): number;
  /** The tempo at a rate of 1. */
  bpmAt(position: number): number;
}

/** A clock that reads the scheduler's timeline, so it is right without a word from any worker. */
export function timelineClock(timeline: Timeline, scaleOf: (segment: Segment) => BeatScale): ClockView {
  /** The segment in force at `time`; while paused, the one with which playing is due to go on. */
  const moving = (time: number): Segment | undefined => {
    const segment = timeline.at(checkFinite("time", time));
    const running = segment.rate > 0 ? segment : timeline.newest;
    return running.rate > 0 ? running : undefined;
  };
  const bpmAtTime = (time: number): number => {
    const segment = moving(time);
    return segment ? scaleOf(segment).bpmAt(positionIn(segment, time)) * segment.rate : 0;
  };
  return Object.freeze<ClockView>({
    get ready() {
      return moving(performance.now()) !== undefined;
    },
    get bpm() {
      return bpmAtTime(performance.now());
    },
    beatAt(time) {
      // A later time is counted on from now, so that `timeAt` gives it back even across a loop's seam.
      const segment = moving(Math.min(time, performance.now()));
      return segment ? scaleOf(segment).beatAt(positionIn(segment, time)) : 0;
    },
    timeAt(beat) {
      const segment = moving(performance.now());
      if (!segment) return 0;
      return segment.time + (scaleOf(segment).positionAt(checkFinite("beat", beat)) - segment.position) / segment.rate;
    },
    durationMs(beats) {
      const bpm = bpmAtTime(performance.now());
      return bpm > 0 ? (checkFinite("beats", beats) * 60_000) / bpm : 0;
    },
    bpmAtTime,
    bpmAtBeat(beat) {
      const segment = moving(performance.now());
      if (!segment) return 0;
      const scale = scaleOf(segment);
      return scale.bpmAt(scale.positionAt(checkFinite("beat", beat))) * segment.rate;
    },
  });
}
