import { checkFinite } from "../../check.js";
import type { Timecode } from "../../time/timecode.js";
import { type FollowedTimecodeEvents, TimecodeFollower } from "../../time/timecode-follower.js";
import type { Input } from "../input.js";
import { checkOptions } from "../options.js";
import type { Scope } from "../runtime/scope.js";
import { Followed } from "./followed.js";

/** Options of `followTimecode`. */
export interface FollowTimecodeOptions {
  /** The time code at which a following player's sequence begins: 3,600,000 for 01:00:00:00. By default 0. */
  readonly offsetMs?: number;
}

/** Another machine's MIDI Time Code. Get one from `followTimecode`; a player can `follow` it. */
export class FollowedTimecode extends Followed {
  readonly #follower: TimecodeFollower;

  constructor(scope: Scope, input: Input, options: FollowTimecodeOptions) {
    const offsetMs = checkFinite("offsetMs", checkOptions("followTimecode", options, { offsetMs: true }).offsetMs ?? 0);
    const follower = new TimecodeFollower(scope.core.notifier.listenerThrew);
    super(scope, input, "timecode", follower, offsetMs);
    this.#follower = follower;
  }

  /** Quarter frames are coming, and lead forwards. */
  get running(): boolean {
    return this.#follower.running;
  }

  /** The frame that the sender was last at, once it has named one. */
  get timecode(): Timecode | undefined {
    return this.#follower.timecode;
  }

  /** Returns the function that unsubscribes. */
  on<Name extends keyof FollowedTimecodeEvents>(
    name: Name,
    listener: (event: FollowedTimecodeEvents[Name]) => void,
  ): () => void {
    return this.#follower.on(name, listener);
  }
}
