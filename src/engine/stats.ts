import { Counter, type Lateness, readLateness } from "../protocol/counters.js";
import type { ThreadPriority } from "../protocol/worker-api.js";
import type { Core } from "./runtime/core.js";

/** The engine's counters since it opened. Reading them waits for nothing. */
export interface Stats {
  /** How long after their times the timed messages were written. */
  readonly lateness: Lateness;
  /** Messages handed to a port. */
  readonly written: number;
  /** Messages that came from a port. */
  readonly received: number;
  /** Messages that wait now: for their time in the scheduler, and for their time or their pace in the MIDI worker. */
  readonly queued: { readonly scheduler: number; readonly midi: number };
  /** Outgoing messages whose destination was offline or refused them. */
  readonly undelivered: number;
  /** Packets and messages that the other protocol has no way to say, at a port or for an input's listeners. */
  readonly untranslated?: number;
  /** Incoming messages that were not read in time. */
  readonly dropped: number;
  /** Incoming bytes that belonged to no message. */
  readonly strayBytes: number;
  /** Times that the process did not run for longer than `stallMs`. */
  readonly stalls: number;
  /** Queued note-ons that a stall made too late to play. What players jump over is not counted. */
  readonly skippedNotes: number;
  /** The priority that the system granted each worker. */
  readonly priority: { readonly midi: ThreadPriority; readonly scheduler: ThreadPriority };
}

export function readStats(core: Core): Required<Stats> {
  const { dropped, strayFromDrivers, untranslatedForListeners, priority } = core;
  const { counters } = core.memory;
  return {
    lateness: readLateness(counters),
    written: counters[Counter.written]!,
    received: counters[Counter.received]!,
    queued: { scheduler: counters[Counter.waitingInScheduler]!, midi: counters[Counter.waitingInMidiWorker]! },
    undelivered: counters[Counter.undelivered]!,
    untranslated: counters[Counter.untranslated]! + untranslatedForListeners,
    dropped,
    strayBytes: counters[Counter.strayBytes]! + strayFromDrivers,
    stalls: counters[Counter.stalls]!,
    skippedNotes: counters[Counter.skippedNotes]!,
    priority,
  };
}
