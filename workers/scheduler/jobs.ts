import type { Command } from "../../src/protocol/scheduler-api.js";
import type { Job } from "./job.js";
import type { Streams } from "./streams.js";
import { Thru } from "./thru.js";

/** The scheduler's players, beat clocks and thru connections, by the number of their owner on the main thread. */
export class Jobs {
  /** The hot path walks arrays, because a Map's iterator allocates. */
  thrus: readonly Thru[] = [];
  #running: readonly Job[] = [];
  readonly #streams: Streams;
  readonly #byOwner = new Map<number, Job>();
  /** By end ticket. Until that settles, a player that is done can still take back what it handed over. */
  readonly #lingering = new Map<number, number>();

  constructor(streams: Streams) {
    this.#streams = streams;
  }

  get nextTime(): number {
    let time = Infinity;
    for (let index = 0; index < this.#running.length; index++) time = Math.min(time, this.#running[index]!.nextTime);
    return time;
  }

  get isBusy(): boolean {
    for (let index = 0; index < this.#running.length; index++) if (this.#running[index]!.isBusy) return true;
    return false;
  }

  has(owner: number): boolean {
    return this.#byOwner.has(owner);
  }

  /** With an `endTicket`, the job is kept until that settles. */
  add(owner: number, job: Job, endTicket?: number): void {
    this.#byOwner.set(owner, job);
    if (endTicket !== undefined) this.#lingering.set(endTicket, owner);
    this.#list();
  }

  command(owner: number, command: Command, ticket: number, now: number): void {
    const job = this.#byOwner.get(owner);
    if (job) job.command(command, ticket, now);
    else this.#streams.write({ type: "expect", ticket, count: 0 });
  }

  pump(horizon: number, now: number): void {
    let anyDone = false;
    for (let index = 0; index < this.#running.length; index++) {
      const job = this.#running[index]!;
      job.pump(horizon, now);
      anyDone ||= job.done;
    }
    if (anyDone) this.#closeDone(now);
  }

  skipTo(now: number): void {
    for (const job of this.#running) job.skipTo(now);
  }

  destinationBack(endpoint: number, now: number): void {
    for (const job of this.#running) if (!job.done) job.destinationBack?.(endpoint, now);
  }

  settled(ticket: number, now: number): void {
    if (this.#lingering.delete(ticket)) this.#closeDone(now);
  }

  #closeDone(now: number): void {
    const lingering = new Set(this.#lingering.values());
    for (const [owner, job] of this.#byOwner) {
      if (!job.done || lingering.has(owner)) continue;
      job.close(now);
      this.#byOwner.delete(owner);
    }
    this.#list();
  }

  #list(): void {
    this.#running = [...this.#byOwner.values()].filter(({ done }) => !done);
    this.thrus = this.#running.filter((job) => job instanceof Thru);
  }
}
