import { limits } from "../../src/limits";
import { addTo, Counter } from "../../src/protocol/counters";
import type { EngineMemory } from "../../src/protocol/memory";
import type { BeatClockData, Command, PlayerData, ThruData } from "../../src/protocol/scheduler-api";
import { Flag, Kind, Packet } from "../../src/ring/packet";
import { RingReader, RingWriter } from "../../src/ring/ring";
import type { Clock } from "../../src/time/shared-clock";
import { FULL_TURN_PACKETS, type Task } from "../runtime/loop";
import { StallWatch } from "../runtime/stall-watch";
import { BeatClock } from "./beat-clock";
import type { Job } from "./job";
import { Playback } from "./player/playback";
import { SendQueue } from "./send-queue";
import { Sender } from "./sender";
import { Thru } from "./thru";

/**
 * The scheduler wakes this long before an event, which covers its own oversleep and the MIDI worker's naps.
 * It then hands over a little more, so that dense music does not wake it for each event.
 */
const WAKE_AHEAD_MS = 8;
const HAND_OVER_AHEAD_MS = 14;
/** Jobs pause while the MIDI worker is this far behind. */
const MAX_OUTPUT_OVERFLOW = 0x4000;

export interface SchedulerOptions {
  readonly memory: EngineMemory;
  readonly clock: Clock;
  readonly stallMs: number;
  onFeedback(owner: number): void;
}

/** Decides what is written and in which order, and passes input on to thru connections and the main thread. */
export class Scheduler implements Task {
  /** The MIDI worker does the exact waiting. */
  readonly deadline = Infinity;
  wakeAt = Infinity;
  stopped = false;
  readonly #options: SchedulerOptions;
  readonly #sends: RingReader;
  readonly #input: RingReader;
  readonly #output: RingWriter;
  readonly #delivery: RingWriter;
  readonly #queue: SendQueue;
  readonly #stallWatch: StallWatch;
  readonly #jobsByOwner = new Map<number, Job>();
  /** By end ticket. Until it settles, a player that is done can still take back what it handed over. */
  readonly #playerOwners = new Map<number, number>();
  #jobs: Job[] = [];
  #thrus: Thru[] = [];
  /** Keeps all else on time while a player reads through a long sequence. */
  readonly #meanwhile = (): void => void this.turn();

  constructor(options: SchedulerOptions) {
    const { memory } = options;
    this.#options = options;
    this.#sends = new RingReader(memory.sends);
    this.#input = new RingReader(memory.input);
    this.#output = new RingWriter(memory.output);
    this.#delivery = new RingWriter(memory.delivery);
    this.#queue = new SendQueue(this.#output, () => this.#pumpJobs());
    this.#stallWatch = new StallWatch(options.stallMs);
  }

  get hasWork(): boolean {
    return this.#sends.hasMore || this.#input.hasMore || this.#output.canFlush || this.#delivery.canFlush;
  }

  turn(): number {
    const now = this.#beginTurn();
    const packets = this.#readInput(now) + this.#readSends(FULL_TURN_PACKETS);
    this.#endTurn(now);
    return packets;
  }

  addPlayer(owner: number, data: PlayerData): void {
    this.#playerOwners.set(data.endTicket, owner);
    const now = (): number => this.#options.clock.now();
    this.#control(() => this.#add(owner, new Playback(owner, data, this.#output, now, this.#meanwhile)));
  }

  addBeatClock(owner: number, data: BeatClockData): void {
    this.#control((now) => this.#add(owner, new BeatClock(owner, data, this.#output, now)));
  }

  addThru(owner: number, data: ThruData): void {
    this.#control(() => this.#add(owner, new Thru(owner, data, this.#queue, () => this.#options.onFeedback(owner))));
  }

  command(owner: number, command: Command, ticket: number): void {
    this.#jobsByOwner.get(owner)?.prepare?.(command, this.#meanwhile);
    this.#control((now) => {
      const job = this.#jobsByOwner.get(owner);
      if (job) job.command(command, ticket, now);
      else Sender.settle(this.#output, [], ticket, now);
    });
  }

  /** A control call comes after all that the main thread sent before making it. */
  #control(apply: (now: number) => void): void {
    this.#beginTurn();
    this.#readSends(Infinity);
    this.#queue.handOver(Infinity);
    apply(this.#options.clock.now());
    this.#endTurn(this.#options.clock.now());
  }

  #beginTurn(): number {
    const now = this.#options.clock.now();
    this.#queue.horizon = now + HAND_OVER_AHEAD_MS;
    const stalledMs = this.#stallWatch.stalledMs(now);
    if (stalledMs > 0) {
      this.#output.write(new Packet().set(Kind.stalled, now, 0, 0, Math.min(stalledMs, 2 ** 31 - 1)));
      for (const job of this.#jobs) job.skipTo(now);
    }
    return now;
  }

  #endTurn(start: number): void {
    const queue = this.#queue;
    queue.handOver(FULL_TURN_PACKETS);
    this.#pumpJobs();
    this.#delivery.publish();

    let nextTime = queue.nextTime;
    for (let index = 0; index < this.#jobs.length && this.#output.overflowSlots < MAX_OUTPUT_OVERFLOW; index++) {
      nextTime = Math.min(nextTime, this.#jobs[index]!.nextTime);
    }
    this.wakeAt = nextTime - WAKE_AHEAD_MS;
    this.#stallWatch.expect(start, nextTime);
    this.#options.memory.counters[Counter.waitingInScheduler] = queue.length;
  }

  #pumpJobs(): void {
    let anyDone = false;
    for (let index = 0; index < this.#jobs.length; index++) {
      const job = this.#jobs[index]!;
      if (this.#output.overflowSlots < MAX_OUTPUT_OVERFLOW) job.pump(this.#queue.horizon);
      anyDone ||= job.done;
    }
    if (anyDone) this.#listJobs();
    this.#output.publish();
  }

  #readSends(limit: number): number {
    let count = 0;
    for (let packet = this.#sends.read(); packet; packet = ++count < limit ? this.#sends.read() : undefined) {
      this.#queue.write(packet);
    }
    this.#sends.release();
    return count;
  }

  #readInput(now: number): number {
    let count = 0;
    for (
      let packet = this.#input.read();
      packet;
      packet = ++count < FULL_TURN_PACKETS ? this.#input.read() : undefined
    ) {
      this.#route(packet, now);
    }
    this.#input.release();
    return count;
  }

  #route(packet: Packet, now: number): void {
    const { listening, counters } = this.#options.memory;
    const arrived = packet.kind === Kind.sourceLost || (packet.isMessage && !(packet.flags & Flag.outgoing));
    if (arrived) {
      for (let index = 0; index < this.#thrus.length; index++) if (this.#thrus[index]!.receive(packet, now)) return;
      if (!packet.isMessage || listening[packet.endpoint] === 0) return;
    }
    if (packet.kind === Kind.settled && this.#playerOwners.has(packet.ticket)) {
      this.#jobsByOwner.delete(this.#playerOwners.get(packet.ticket)!);
      this.#playerOwners.delete(packet.ticket);
    }
    // Whatever someone may be waiting for is never dropped.
    const awaited = packet.kind === Kind.settled || packet.kind === Kind.tookOver;
    if (awaited || this.#delivery.overflowSlots < limits.undeliveredMessages) this.#delivery.write(packet);
    else addTo(counters, Counter.droppedInScheduler);
  }

  #add(owner: number, job: Job): void {
    this.#jobsByOwner.set(owner, job);
    this.#listJobs();
  }

  /** The hot path walks arrays, because a Map's iterator allocates. */
  #listJobs(): void {
    for (const [owner, job] of this.#jobsByOwner)
      if (job.done && !(job instanceof Playback)) this.#jobsByOwner.delete(owner);
    this.#jobs = [...this.#jobsByOwner.values()].filter(({ done }) => !done);
    this.#thrus = this.#jobs.filter((job) => job instanceof Thru);
  }
}
