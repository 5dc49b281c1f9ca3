import { PulseTracker } from "./pulse-tracker.js";

/**
 * Another machine's place in a song, as far as its marks show it: clock pulses, or quarter frames. Positions are
 * counted in marks. It has no clock of its own and never allocates, so the scheduler can run it.
 */
export abstract class Leader {
  /** Whether its marks are coming, and move it on. */
  moving = false;
  /** Goes up each time that it stops, is lost, or takes up a position that does not follow on. */
  jumps = 0;
  /** Where the last jump left it. */
  from = 0;
  /** The position of the latest mark while it is `moving`. */
  position = 0;
  /** When it is lost, unless another mark comes. */
  deadline = Infinity;
  readonly pulses = new PulseTracker();

  /** Takes any short message, with its time of arrival. */
  abstract receive(word: number, time: number): void;

  /** Notices that the marks have ceased. Pass on all that arrived before `now` first. */
  check(now: number): void {
    if (now >= this.deadline) this.lose();
  }

  /** Its marks have ceased. */
  lose(): void {
    this.deadline = Infinity;
    this.pulses.reset();
    if (this.moving) this.jump(this.position + 1, false);
  }

  protected jump(to: number, moving: boolean): void {
    this.jumps++;
    this.from = to;
    this.moving = moving;
  }
}
