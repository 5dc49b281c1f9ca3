import { availableParallelism } from "node:os";
import type { Doorbell } from "../src/ring/doorbell";
import type { Clock } from "../src/time/shared-clock";
import { LastWait, PREPARE_MS } from "./last-wait";

/** The work of one worker. A turn never waits, so tests can drive it on a simulated clock. */
export interface Task {
  /** Does a bounded amount of what is due. Returns how many packets it took from its rings. */
  turn(): number;
  /** True if a ring has something for the next turn. */
  readonly hasWork: boolean;
  /** When the next turn is due, give or take the system's oversleep. */
  readonly wakeAt: number;
  /** When the next turn is due to the microsecond. */
  readonly deadline: number;
  readonly stopped: boolean;
  /** Called just ahead of the deadline, so that all but the write itself is done before it. It spins the rest. */
  meetDeadline?(): void;
}

/** Native input and control calls arrive through the event loop, which gets a turn at least this often. */
const YIELD_EVERY_MS = 0.25;
/** A real-time thread is never preempted by the app, so after this much work it leaves the core for a while. */
const REST_AFTER_MS = 2;
const REST_MS = 0.4;
/** Past this many packets in a millisecond, waking for each costs more than it saves, so they are batched. */
const FLOOD_PACKETS = 48;
const BATCH_MS = 0.2;

/** Runs `task` until it stops, asleep whenever there is nothing to do. */
export async function runLoop(task: Task, bell: Doorbell, clock: Clock): Promise<void> {
  const lastWait = new LastWait(availableParallelism() > 1 ? 0.2 : 0.1);
  let wokeAt = clock.now();
  let yieldedAt = wokeAt;
  let floodStart = wokeAt;
  let floodPackets = 0;

  while (!task.stopped) {
    const packets = task.turn();
    const now = clock.now();
    if (now - floodStart > 1) {
      floodStart = now;
      floodPackets = 0;
    }
    floodPackets += packets;

    const slackMs = lastWait.sleepMs(now, task.deadline);
    const sleepMs = Math.min(slackMs, task.wakeAt - now);
    let pause: Promise<unknown> | undefined;
    if (now - wokeAt > REST_AFTER_MS && (slackMs > 0 || now - wokeAt > 2 * REST_AFTER_MS)) {
      pause = bell.rest(slackMs > 0 ? Math.min(REST_MS, slackMs) : REST_MS);
    } else if (sleepMs > 0 && packets > 0 && floodPackets > FLOOD_PACKETS && !task.hasWork) {
      pause = bell.rest(Math.min(BATCH_MS, sleepMs));
    } else if (sleepMs > 0) {
      bell.listen();
      if (!task.hasWork) pause = bell.sleep(sleepMs);
    }

    if (pause) {
      const outcome = await pause;
      wokeAt = yieldedAt = clock.now();
      if (outcome === "timed-out" && sleepMs === slackMs && wokeAt - now >= sleepMs) {
        lastWait.slept(sleepMs, wokeAt - now);
      }
    } else if (now - yieldedAt > (isImminent(task.deadline, now) ? 4 : 1) * YIELD_EVERY_MS) {
      await new Promise(setImmediate);
      yieldedAt = clock.now();
    } else if (slackMs === 0 && task.wakeAt > now && task.deadline > now) {
      const { deadline } = task;
      const until = Math.min(deadline - PREPARE_MS, now + YIELD_EVERY_MS);
      let time = now;
      while (time < until && !task.hasWork) time = clock.now();
      const arrived = time >= deadline - PREPARE_MS;
      lastWait.spun((arrived ? deadline : time) - now);
      if (arrived) task.meetDeadline?.();
    }
    bell.stopListening();
  }
}

/** Too close to risk a trip through the event loop. */
function isImminent(deadline: number, now: number): boolean {
  return deadline > now && deadline - now < 2 * PREPARE_MS;
}
