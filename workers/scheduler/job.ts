import type { Command } from "../../src/protocol/scheduler-api";

/** Something in the scheduler that makes messages by itself: a player, a beat clock or a thru connection. */
export interface Job {
  /** When its next message must be written, or Infinity. */
  readonly nextTime: number;
  readonly done: boolean;
  /** Hands over a bounded number of the messages that must be written by `horizon`. */
  pump(horizon: number): void;
  /** After a stall: goes on from `now` without playing what it missed. */
  skipTo(now: number): void;
  /** Has `ticket` settle once the command shows on the wire. */
  command(command: Command, ticket: number, now: number): void;
}

/** The least notice that a start needs for its first messages to be on time. */
export const START_NOTICE_MS = 10;
