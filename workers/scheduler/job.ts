import type { Command } from "../../src/protocol/scheduler-api.js";

/** Something in the scheduler that makes messages by itself: a player, a beat clock or a thru connection. */
export interface Job {
  /** When its next message must be written. Infinity if it has none, or must wait for the MIDI worker. */
  readonly nextTime: number;
  /** It has slow work under way, which each `pump` takes a step further. */
  readonly isBusy: boolean;
  /** It has sent its last message, which may not be written yet. */
  readonly done: boolean;
  /** Sends a bounded number of the messages that must be written by `horizon`. */
  pump(horizon: number, now: number): void;
  /** After a stall: goes on from `now` without playing what it missed. */
  skipTo(now: number): void;
  /** A destination, which need not be one of its own, has missed what was sent while it was away. */
  destinationBack?(endpoint: number, now: number): void;
  /** Has `ticket` settle once the command shows on the wire. */
  command(command: Command, ticket: number, now: number): void;
  /** Frees its streams. It is called last. */
  close(now: number): void;
}

/** The least notice that a start needs for its first messages to be on time. */
export const START_NOTICE_MS = 10;
const LATE_START_MS = 250;

/** A time just past is kept, so that all who were given it line up. An older one, or none, means `soonest`. */
export function startTime(at: number | undefined, now: number, soonest: number): number {
  return at === undefined || at < now - LATE_START_MS ? soonest : at;
}
