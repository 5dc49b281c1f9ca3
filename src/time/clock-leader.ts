import { data1Of, data2Of, Status, statusOf } from "../message/word.js";
import { Leader } from "./leader.js";

export const PULSES_PER_BEAT = 24;
/** Song Position counts sixteenth notes. */
export const PULSES_PER_SIXTEENTH = 6;
/** The clock is lost after a silence of this long, or of this many pulses if that is longer. */
const LOST_MS = 400;
const LOST_PULSES = 4;
/** Pulses closer than this part of the old period are a backlog. */
const BACKLOG_SHARE = 0.25;

/** A sender of MIDI beat clock. Its song position is the count of its pulses, and only a Stop stops that count. */
export class ClockLeader extends Leader {
  /** From a Start or Continue until a Stop, whether or not pulses come. */
  started = false;
  /** Whether the next pulse is the first at a new position. */
  cued = false;
  /** Where in the song the next pulse falls, if started. */
  nextPulse = 0;
  /** The period before the clock was lost. */
  #formerPeriodMs = 0;

  receive(word: number, time: number): void {
    this.check(time);
    switch (statusOf(word)) {
      case Status.clock:
        this.#pulse(time);
        break;
      case Status.start:
        this.#cue(0, true);
        break;
      case Status.continue:
        if (!this.moving) this.#cue(this.nextPulse, true);
        break;
      case Status.stop:
        this.#cue(this.nextPulse, false);
        break;
      case Status.songPosition:
        this.#cue((data1Of(word) | (data2Of(word) << 7)) * PULSES_PER_SIXTEENTH, this.started);
        break;
    }
  }

  override lose(): void {
    this.#formerPeriodMs = this.pulses.periodMs;
    super.lose();
  }

  #cue(pulse: number, started: boolean): void {
    this.nextPulse = pulse;
    this.started = started;
    this.cued = started;
    this.jump(pulse, false);
  }

  #pulse(time: number): void {
    const { pulses } = this;
    // Many senders restart their pulses on a start, out of step with those before.
    pulses.add(time, this.cued);
    this.deadline = time + Math.max(LOST_MS, LOST_PULSES * pulses.periodMs);
    if (!this.started) return;
    this.position = this.nextPulse++;
    if (this.cued) this.moving = true;
    // After a gap, the pulses that were held up come at once. It is moving again when they are over.
    else if (!this.moving && pulses.latestGapMs > BACKLOG_SHARE * this.#formerPeriodMs) this.jump(this.position, true);
    this.cued = false;
  }
}
