import { type ClockEvent, ClockFollower, type ClockFollowerEvents } from "../../time/clock-follower.js";
import type { ClockView } from "../../time/musical-clock.js";
import type { Input } from "../input.js";
import type { Scope } from "../runtime/scope.js";
import { Followed } from "./followed.js";

/**
 * Another machine's beat clock, with its jitter smoothed. It works from the MIDI worker's time stamps, so a busy
 * main thread does not disturb the tempo. Get one from `followClock`; a player can `follow` it.
 */
export class FollowedClock extends Followed {
  /** The sender's beats on the engine's clock. It is `ready` after six pulses, and no longer once they stop. */
  readonly clock: ClockView;
  readonly #follower: ClockFollower;

  constructor(scope: Scope, input: Input) {
    const follower = new ClockFollower(scope.core.notifier.listenerThrew);
    super(scope, input, "clock", follower);
    this.#follower = follower;
    this.clock = follower.clock;
  }

  /** From a Start or Continue until a Stop, but not while the pulses are lost. */
  get running(): boolean {
    return this.#follower.running;
  }

  /** The tempo has settled, which takes about half a second. */
  get locked(): boolean {
    return this.#follower.locked;
  }

  /** The sender's song position, in beats. */
  get songBeat(): number {
    return this.#follower.songBeat;
  }

  /** `"lost"` comes 400 ms after the last pulse. Returns the function that unsubscribes. */
  on(name: keyof ClockFollowerEvents, listener: (event: ClockEvent) => void): () => void {
    return this.#follower.on(name, listener);
  }
}
