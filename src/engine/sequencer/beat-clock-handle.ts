import { checkNumber } from "../../check.js";
import { Timeline } from "../../protocol/timeline.js";
import type { ClockView } from "../../time/musical-clock.js";
import { warnOfExtraArgument } from "../../unknown-keys.js";
import { ACTS_AT_ONCE, checkOptions, checkTime } from "../options.js";
import { insideOutput, type Output, type OutputInside } from "../output.js";
import { Closable } from "../runtime/closable.js";
import type { Core } from "../runtime/core.js";
import { Phase, type Scope } from "../runtime/scope.js";
import { timelineClock } from "./timeline-clock.js";

/** Options of `sendClock`. */
export interface BeatClockOptions {
  /** Quarter notes a minute, from 4 to 1000. */
  readonly bpm: number;
  /** When beat 0 falls. */
  readonly at?: number;
}

/** A beat clock's positions are beats, and its rate is beats a millisecond. */
const BEATS = { beatAt: (beat: number) => beat, positionAt: (beat: number) => beat, bpmAt: () => 60_000 };

/** Free-running MIDI beat clock, sent by the scheduler. It keeps the process alive. Get one from `sendClock`. */
export class BeatClock extends Closable {
  /** Its beats on the engine's clock. */
  readonly clock: ClockView;
  readonly #core: Core;
  readonly #owner: number;
  readonly #stopWatching: () => void;

  constructor(scope: Scope, owner: number, timeline: Timeline, output: Output, inside: OutputInside) {
    super("beat clock", scope, Phase.playing);
    const { core } = scope;
    this.clock = timelineClock(timeline, () => BEATS);
    this.#core = core;
    this.#owner = owner;
    const observer = (): Promise<void> =>
      output.closed ? this.close() : core.command(owner, { type: "retarget", route: 0, targets: inside.targets() });
    const releaseProcess = core.threads.hold();
    inside.observers.add(observer);
    this.#stopWatching = () => {
      inside.observers.delete(observer);
      releaseProcess();
    };
  }

  /** Takes effect from the next pulse. */
  setTempo(bpm: number): Promise<void> {
    warnOfExtraArgument("setTempo", arguments, 1, ACTS_AT_ONCE);
    this.checkOpen();
    return this.#core.command(this.#owner, { type: "tempo", bpm: checkBpm(bpm) });
  }

  /** Sends Stop, and ends the clock for good. The same as `close`. */
  stop(): Promise<void> {
    warnOfExtraArgument("stop", arguments, 0, ACTS_AT_ONCE);
    return this.close();
  }

  protected async dispose(): Promise<void> {
    await this.#core.command(this.#owner, { type: "stop" }).finally(this.#stopWatching);
  }
}

export async function sendClock(scope: Scope, output: Output, options: BeatClockOptions): Promise<BeatClock> {
  scope.checkOpen();
  const inside = insideOutput("The output", output, scope);
  const data = {
    bpm: checkBpm(checkOptions("sendClock", options, { bpm: true, at: true }).bpm),
    at: checkTime(options.at),
    targets: inside.targets(),
    timeline: Timeline.allocate(),
  };
  const owner = scope.core.newOwner();
  const clock = new BeatClock(scope, owner, new Timeline(data.timeline), output, inside);
  await scope.core.threads.scheduler.addBeatClock(owner, data);
  return clock;
}

export function checkBpm(bpm: unknown): number {
  return checkNumber("bpm", bpm, 4, 1000);
}
