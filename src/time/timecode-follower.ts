import { Emitter } from "../emitter.js";
import type { MidiMessage } from "../message/message.js";
import { packWord, Status } from "../message/word.js";
import { QUARTERS_PER_FRAME, type Timecode, timecodeOfFrame } from "./timecode.js";
import { TimecodeLeader } from "./timecode-leader.js";

/**
 * What followed time code reports. `locked`: it runs from a new place. `locate`: it stands at one, as after a full
 * frame. `lost`: its quarter frames ceased 250 ms ago, which is how time code stops.
 */
export type FollowedTimecodeEvents = Record<
  "locked" | "locate" | "lost",
  { readonly time: number; readonly timecode: Timecode }
>;

/** Follows MIDI Time Code, and tells of its starts, stops and jumps. */
export class TimecodeFollower {
  readonly #events: Emitter<FollowedTimecodeEvents>;
  readonly #leader = new TimecodeLeader();

  constructor(onThrow: (thrown: unknown, name: keyof FollowedTimecodeEvents) => void) {
    this.#events = new Emitter<FollowedTimecodeEvents>(["locked", "locate", "lost"], onThrow);
  }

  get running(): boolean {
    return this.#leader.moving;
  }

  get timecode(): Timecode | undefined {
    const { jumps, moving, position, from, frameRate } = this.#leader;
    if (jumps === 0) return undefined;
    return timecodeOfFrame(Math.floor((moving ? position : from) / QUARTERS_PER_FRAME), frameRate);
  }

  /** When `check` should next run; `Infinity` if never. */
  get deadline(): number {
    return this.#leader.deadline;
  }

  on(name: keyof FollowedTimecodeEvents, listener: (event: FollowedTimecodeEvents["lost"]) => void): () => void {
    return this.#events.on(name, listener);
  }

  /** Takes any message with its time of arrival, and ignores those that are not time code. */
  feed(message: MidiMessage, time: number): void {
    this.check(time);
    const leader = this.#leader;
    const { jumps, moving } = leader;
    if (message.type === "sysex" && !message.truncated) leader.receiveSysex(message.data);
    if (message.type === "quarterFrame") {
      leader.receive(packWord(Status.quarterFrame, (message.piece << 4) | message.value), time);
    }
    if (leader.jumps !== jumps || leader.moving !== moving) this.#emit(leader.moving ? "locked" : "locate", time);
  }

  /** Notices that the quarter frames have stopped. Feed all that arrived before `now` first. */
  check(now: number): void {
    const { deadline, moving } = this.#leader;
    this.#leader.check(now);
    if (moving && !this.#leader.moving) this.#emit("lost", deadline);
  }

  #emit(name: keyof FollowedTimecodeEvents, time: number): void {
    this.#events.emit(name, { time, timecode: this.timecode! });
  }
}
