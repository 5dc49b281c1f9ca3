import { availableParallelism } from "node:os";
import type { ThreadPriority } from "../../src/protocol/worker-api.js";
import type { Doorbell } from "../../src/ring/doorbell.js";
import type { Clock } from "../../src/time/shared-clock.js";
import { COLLECTION_MS, Collections } from "./collections.js";
import { Duty } from "./duty.js";
import { LastWait, PREPARE_MS } from "./last-wait.js";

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
  /** True while nothing urgent, such as native input, comes through the thread's event loop. */
  readonly mayBlock?: boolean;
  /** True while nothing at all comes through it. Whoever changes that rings the bell. */
  readonly mayDoze?: boolean;
  /** Called just ahead of the deadline, so that all but the write itself is done before it. It spins the rest. */
  meetDeadline?(): void;
}

/** Native input and control calls arrive through the event loop, which gets a turn at least this often. */
const YIELD_EVERY_MS = 0.25;
/** And this often when deadlines leave no room for it. */
const YIELD_AT_LAST_MS = 8;
/** A dozing thread's event loop has only garbage to collect: this often while it has work, and while it has none. */
const DOZE_YIELD_MS = 1000;
const LONGEST_DOZE_MS = 30_000;
/** Past this many packets in a millisecond, waking for each costs more than it saves, so they are batched. */
const FLOOD_PACKETS = 48;
const BATCH_MS = 0.25;
const ROUNDING_MS = 0.001;
/** A turn that takes fewer has emptied its rings. */
export const FULL_TURN_PACKETS = 512;

/** Runs a task until it stops, asleep whenever there is nothing to do. */
export class Loop {
  readonly #task: Task;
  readonly #bell: Doorbell;
  readonly #clock: Clock;
  readonly #lastWait: LastWait;
  readonly #duty: Duty;
  readonly #collections: Collections;
  #wokeAt = 0;
  #yieldedAt = 0;
  #floodStart = 0;
  #floodPackets = 0;

  constructor(task: Task, bell: Doorbell, clock: Clock, priority: ThreadPriority) {
    // On one core, both workers and their naps together must leave room for the app.
    const oneCore = availableParallelism() === 1;
    this.#task = task;
    this.#bell = bell;
    this.#clock = clock;
    this.#lastWait = new LastWait(oneCore ? 0.1 : 0.2);
    this.#collections = Collections.watch(() => clock.now());
    this.#duty = new Duty(priority !== "realtime" ? 1 : oneCore ? 0.3 : 0.8);
  }

  async run(): Promise<void> {
    this.#wokeAt = this.#clock.now();
    while (!this.#task.stopped) {
      const pause = this.#step();
      if (pause) {
        await pause;
        this.#yieldedAt = this.#clock.now();
      }
      this.#bell.stopListening();
    }
  }

  /** One turn, then the wait that follows it. Gives a promise if that wait goes through the event loop. */
  #step(): Promise<unknown> | undefined {
    const task = this.#task;
    const packets = task.turn();
    const now = this.#clock.now();
    const { deadline } = task;
    this.#duty.worked(now - this.#wokeAt);
    this.#wokeAt = now;
    const slackMs = this.#lastWait.sleepMs(now, deadline);
    const shieldAt = deadline - this.#shieldMs(deadline);
    const shielded = now >= shieldAt && now - this.#yieldedAt < YIELD_AT_LAST_MS;
    const sleepMs = Math.min(slackMs, task.wakeAt - now, now < shieldAt ? shieldAt - now : Infinity);

    const restMs = Math.min(this.#duty.restMs, this.#duty.isSpent ? Infinity : slackMs);
    if (restMs > 0) return this.#rest(restMs);
    if (this.#isFlooded(now, packets, sleepMs) && sleepMs > 0) return this.#rest(Math.min(BATCH_MS, sleepMs));
    if (sleepMs > 0) {
      const plannedMs = slackMs - sleepMs < ROUNDING_MS ? sleepMs : undefined;
      this.#bell.listen();
      if (!task.hasWork) {
        if (task.mayDoze) return this.#doze(now, sleepMs);
        if (shielded) return this.#woke(this.#bell.block(sleepMs) ? plannedMs : undefined);
        const sleep = this.#bell.sleep(sleepMs);
        if (sleep) return sleep.then((outcome) => this.#woke(outcome === "timed-out" ? plannedMs : undefined));
      }
    }

    const imminent = deadline > now && (shielded || deadline - now < this.#lastWait.prepareMs + PREPARE_MS);
    if (now - this.#yieldedAt > (imminent ? YIELD_AT_LAST_MS : YIELD_EVERY_MS)) return new Promise(setImmediate);
    if (slackMs === 0 && task.wakeAt > now && deadline > now) this.#spin(now, deadline);
    return undefined;
  }

  /**
   * For how long before a deadline the event loop stands still. That makes naps cheaper and keeps the garbage collector
   * away, but input waits too. So with input open it is done only when a collection is about to come.
   */
  #shieldMs(deadline: number): number {
    if (deadline === Infinity) return 0;
    const napsMs = this.#task.mayBlock ? this.#lastWait.napWindowMs : 0;
    return Math.max(napsMs, this.#collections.mayMeet(deadline) ? COLLECTION_MS : 0);
  }

  #rest(durationMs: number): Promise<unknown> | undefined {
    return this.#bell.rest(durationMs)?.then(() => this.#woke());
  }

  /** Sleeps outside the event loop, which makes waking quicker and spares an idle thread its collections. */
  #doze(now: number, sleepMs: number): Promise<unknown> | undefined {
    if (now - this.#yieldedAt > DOZE_YIELD_MS) return new Promise(setImmediate);
    this.#bell.block(Math.min(sleepMs, LONGEST_DOZE_MS));
    return this.#woke();
  }

  /** `plannedMs` is given if the sleep was the last wait's, and ran to its end. */
  #woke(plannedMs?: number): undefined {
    const now = this.#clock.now();
    this.#duty.slept(now - this.#wokeAt);
    if (plannedMs !== undefined) this.#lastWait.slept(plannedMs, now - this.#wokeAt);
    this.#wokeAt = now;
  }

  /** True if many packets are coming, and the last turn has caught up with them or is waiting for room to go on. */
  #isFlooded(now: number, packets: number, sleepMs: number): boolean {
    if (now - this.#floodStart > 1) {
      this.#floodStart = now;
      this.#floodPackets = 0;
    }
    this.#floodPackets += packets;
    const goesOn = packets > 0 || sleepMs <= BATCH_MS;
    return this.#floodPackets > FLOOD_PACKETS && goesOn && packets < FULL_TURN_PACKETS;
  }

  /** Spins towards the deadline for one stretch, or until a ring has something. */
  #spin(start: number, deadline: number): void {
    const prepareAt = deadline - this.#lastWait.prepareMs;
    const until = Math.min(prepareAt, start + YIELD_EVERY_MS);
    let now = start;
    while (now < until && !this.#task.hasWork) now = this.#clock.now();
    const arrived = now >= prepareAt;
    this.#lastWait.spun((arrived ? deadline : now) - start);
    if (!arrived) return;
    this.#task.meetDeadline?.();
    this.#lastWait.met(deadline);
  }
}
