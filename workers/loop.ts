import { availableParallelism } from "node:os";
import type { ThreadPriority } from "../src/protocol/worker-api";
import type { Doorbell } from "../src/ring/doorbell";
import type { Clock } from "../src/time/shared-clock";
import { Duty } from "./duty";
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
/** Past this many packets in a millisecond, waking for each costs more than it saves, so they are batched. */
const FLOOD_PACKETS = 48;
const BATCH_MS = 0.25;
/** A turn that takes fewer has emptied its rings. */
export const FULL_TURN_PACKETS = 512;

/** Runs `task` until it stops, asleep whenever there is nothing to do. */
export async function runLoop(task: Task, bell: Doorbell, clock: Clock, priority: ThreadPriority): Promise<void> {
  // On one core, both workers and their naps together must leave room for the app.
  const oneCore = availableParallelism() === 1;
  const lastWait = new LastWait(oneCore ? 0.1 : 0.2);
  const duty = new Duty(priority !== "realtime" ? 1 : oneCore ? 0.3 : 0.8);
  let turnStart = clock.now();
  let yieldedAt = turnStart;
  let floodStart = turnStart;
  let floodPackets = 0;

  while (!task.stopped) {
    const packets = task.turn();
    const now = clock.now();
    duty.worked(now - turnStart);
    turnStart = now;
    if (now - floodStart > 1) {
      floodStart = now;
      floodPackets = 0;
    }
    floodPackets += packets;

    const slackMs = lastWait.sleepMs(now, task.deadline);
    const sleepMs = Math.min(slackMs, task.wakeAt - now);
    let pause: Promise<unknown> | undefined;
    if (duty.restMs > 0) {
      pause = bell.rest(duty.restMs);
    } else if (sleepMs > 0 && packets > 0 && packets < FULL_TURN_PACKETS && floodPackets > FLOOD_PACKETS) {
      pause = bell.rest(Math.min(BATCH_MS, sleepMs));
    } else if (sleepMs > 0) {
      bell.listen();
      if (!task.hasWork) pause = bell.sleep(sleepMs);
    }

    if (pause) {
      const planned = duty.restMs === 0 && sleepMs === slackMs;
      const outcome = await pause;
      turnStart = yieldedAt = clock.now();
      duty.slept(turnStart - now);
      if (planned && outcome === "timed-out") lastWait.slept(sleepMs, turnStart - now);
    } else if (now - yieldedAt > (isImminent(task.deadline, now) ? 4 : 1) * YIELD_EVERY_MS) {
      await new Promise(setImmediate);
      yieldedAt = clock.now();
    } else if (slackMs === 0 && task.wakeAt > now && task.deadline > now) {
      lastWait.spun(spin(task, clock, now));
    }
    bell.stopListening();
  }
}

/** Spins towards the deadline for one stretch, or until a ring has something. Returns for how long. */
function spin(task: Task, clock: Clock, start: number): number {
  const { deadline } = task;
  const until = Math.min(deadline - PREPARE_MS, start + YIELD_EVERY_MS);
  let now = start;
  while (now < until && !task.hasWork) now = clock.now();
  if (now < deadline - PREPARE_MS) return now - start;
  task.meetDeadline?.();
  return deadline - start;
}

/** Too close to risk a trip through the event loop. */
function isImminent(deadline: number, now: number): boolean {
  return deadline > now && deadline - now < 2 * PREPARE_MS;
}
