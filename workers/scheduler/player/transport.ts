import type { PlayerData } from "../../../src/protocol/scheduler-api.js";
import type { Snapshot, Steps } from "./snapshots.js";

/** Decides where in its song a performer is, and when it moves: by the app's commands, or by a leader. */
export interface Transport {
  /** Finds the place at which to begin. */
  start(data: PlayerData): Steps;
  /** The pause is over. */
  resume(at: number | undefined): void;
  /** The performer has missed events in a stall. */
  recover(): void;
  /** Only one that leads itself has these. */
  seek?(target: Snapshot): void;
  setSpeed?(speed: number): void;
  /** Only one that follows has these. They are called in each turn, before and after a step of the agenda. */
  noticeJump?(): void;
  keepUp?(): void;
}
