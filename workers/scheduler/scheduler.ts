import { limits } from "../../src/limits.js";
import { addTo, Counter } from "../../src/protocol/counters.js";
import { type SchedulerMemory, Switch } from "../../src/protocol/memory.js";
import type { BeatClockData, Command, PlayerData, ThruData } from "../../src/protocol/scheduler-api.js";
import { BoundedWriter } from "../../src/ring/bounded-writer.js";
import { Flag, Message } from "../../src/ring/message.js";
import type { Incoming, News, Outgoing } from "../../src/ring/packet.js";
import { RingReader, RingWriter } from "../../src/ring/ring.js";
import type { Clock } from "../../src/time/shared-clock.js";
import { FULL_TURN_PACKETS, type Task } from "../runtime/loop.js";
import { StallWatch } from "../runtime/stall-watch.js";
import { Announcements } from "./announcements.js";
import { BeatClock } from "./beat-clock.js";
import { Intake } from "./intake.js";
import { Jobs } from "./jobs.js";
import { Leaders } from "./leaders.js";
import { Outlet } from "./outlet.js";
import { Playback } from "./player/playback.js";
import { Streams } from "./streams.js";
import { Thru } from "./thru.js";

/**
 * The scheduler wakes this long before an event, which covers its own oversleep and the MIDI worker's naps.
 * It then hands over a little more, so that dense music does not wake it for each event.
 */
const WAKE_AHEAD_MS = 8;
const HAND_OVER_AHEAD_MS = 14;
/** How soon it looks again at a ring that had no room. */
const ROOM_POLL_MS = 0.1;

export interface SchedulerOptions {
  readonly memory: SchedulerMemory;
  readonly clock: Clock;
  readonly stallMs: number;
  onFeedback(owner: number): void;
}

/** A control call. It waits until all that the main thread sent before making it is read, unless it `overtakes`. */
interface Control {
  readonly bookmark: number;
  overtakes(): boolean;
  apply(now: number): void;
}

/** Decides what is written and in which order, and passes input on to thru connections and the main thread. */
export class Scheduler implements Task {
  /** The MIDI worker does the exact waiting. */
  readonly deadline = Infinity;
  wakeAt = Infinity;
  stopped = false;
  readonly #options: SchedulerOptions;
  readonly #intake: Intake;
  readonly #input: RingReader<Incoming>;
  readonly #delivery: BoundedWriter;
  readonly #outlet: Outlet;
  readonly #streams: Streams;
  readonly #jobs: Jobs;
  readonly #leaders = new Leaders();
  readonly #announcements = new Announcements((news) => this.#deliver(news));
  readonly #stallWatch: StallWatch;
  #controls: Control[] = [];

  constructor(options: SchedulerOptions) {
    const { rings, counters } = options.memory;
    this.#options = options;
    const output = new RingWriter<Outgoing>(rings.output);
    this.#intake = new Intake(rings.sends, output, {
      write: (packet) => {
        if (packet instanceof Message || packet.type !== "follow") this.#streams.write(packet);
        else this.#leaders.obey(packet);
      },
    });
    this.#input = new RingReader(rings.input);
    this.#delivery = new BoundedWriter(rings.delivery, limits.undeliveredMessages);
    this.#outlet = new Outlet(output, counters);
    this.#streams = new Streams(this.#outlet);
    this.#jobs = new Jobs(this.#streams);
    this.#stallWatch = new StallWatch(options.stallMs);
  }

  get hasWork(): boolean {
    return (this.#intake.ring.hasMore && !this.#intake.isWaiting) || this.#input.hasMore;
  }

  get mayDoze(): boolean {
    return Atomics.load(this.#options.memory.switches, Switch.calling) === 0;
  }

  turn(): number {
    const { clock, memory } = this.#options;
    const outlet = this.#outlet;
    const streams = this.#streams;
    const now = clock.now();
    outlet.now = now;
    outlet.horizon = now + HAND_OVER_AHEAD_MS;
    this.#noticeStall(now);
    streams.handOver(FULL_TURN_PACKETS);
    this.#announcements.deliverDue(now);
    const packets = this.#readInput(now) + this.#intake.read();
    if (!this.#input.hasMore) this.#leaders.check(now);
    // What came in need not wait for the slow work.
    this.#publish();
    if (this.#controls.length > 0) this.#applyControls();
    this.#jobs.pump(outlet.horizon, now);
    streams.tidy();
    this.#publish();
    this.#delivery.publish();

    const nextTime = Math.min(streams.nextTime, this.#jobs.nextTime);
    const end = clock.now();
    this.wakeAt = Math.min(nextTime - WAKE_AHEAD_MS, this.#announcements.nextTime, this.#leaders.deadline);
    if (streams.needsRoom || this.#intake.isWaiting) this.wakeAt = Math.min(this.wakeAt, end + ROOM_POLL_MS);
    if (streams.hasWork || this.#jobs.isBusy) this.wakeAt = now;
    this.#stallWatch.expect(end, nextTime);
    memory.counters[Counter.waitingInScheduler] = streams.waiting;
    return packets;
  }

  /** Resolves once its timeline can be read. */
  addPlayer(owner: number, data: PlayerData): Promise<void> {
    const context = { owner, streams: this.#streams, announcements: this.#announcements, leaders: this.#leaders };
    return new Promise((started) => {
      this.#control((now) => this.#jobs.add(owner, new Playback(data, context, now, started), data.endTicket));
    });
  }

  addBeatClock(owner: number, data: BeatClockData): Promise<void> {
    return new Promise((added) => {
      this.#control((now) => added(this.#jobs.add(owner, new BeatClock(data, this.#streams, now))));
    });
  }

  addThru(owner: number, data: ThruData): Promise<void> {
    const onFeedback = (): void => this.#options.onFeedback(owner);
    return new Promise((added) => {
      this.#control((now) => added(this.#jobs.add(owner, new Thru(data, this.#streams, now, onFeedback))));
    });
  }

  command(owner: number, command: Command, ticket: number): void {
    const overtakes = (): boolean => command.type === "stop" && this.#jobs.has(owner);
    this.#control((now) => this.#jobs.command(owner, command, ticket, now), overtakes);
  }

  #control(apply: Control["apply"], overtakes = (): boolean => false): void {
    this.#controls.push({ bookmark: this.#intake.ring.bookmark, overtakes, apply });
    this.turn();
  }

  #applyControls(): void {
    this.#controls = this.#controls.filter(({ bookmark, overtakes, apply }) => {
      const waits = !this.#intake.ring.hasRead(bookmark) && !overtakes();
      if (!waits) apply(this.#options.clock.now());
      return waits;
    });
  }

  /** The switch comes first, since what is published may come straight back as input. */
  #publish(): void {
    this.#options.memory.switches[Switch.routing] = this.#jobs.thrus.length > 0 || !this.#leaders.isEmpty ? 1 : 0;
    this.#outlet.publish();
  }

  #noticeStall(now: number): void {
    const durationMs = this.#stallWatch.stalledMs(now);
    if (durationMs === 0) return;
    this.#outlet.ring.write({ type: "stalled", time: now, durationMs });
    this.#jobs.skipTo(now);
  }

  #readInput(now: number): number {
    let count = 0;
    for (; count < FULL_TURN_PACKETS; count++) {
      const packet = this.#input.read();
      if (packet === undefined) break;
      if (packet instanceof Message) this.#routeMessage(packet, now);
      else this.#routeNews(packet, now);
    }
    this.#input.release();
    return count;
  }

  #routeMessage(message: Message, now: number): void {
    if (!(message.flags & Flag.outgoing)) {
      this.#leaders.receive(message);
      const { thrus } = this.#jobs;
      for (let index = 0; index < thrus.length; index++) if (thrus[index]!.receive(message, now)) return;
      if (this.#options.memory.listening[message.endpoint] === 0) return;
    }
    this.#deliver(message);
  }

  #routeNews(news: News, now: number): void {
    if (news.type === "sourceLost") {
      for (const thru of this.#jobs.thrus) thru.sourceLost(news.endpoint, news.time, now);
      return;
    }
    if (news.type === "destinationBack") {
      this.#streams.noteReturn(news);
      this.#jobs.destinationBack(news.endpoint, now);
      return;
    }
    if (news.type === "settled") {
      // A player's last markers come before its end.
      this.#announcements.deliverDue(news.time);
      this.#jobs.settled(news.ticket, now);
    }
    this.#deliver(news);
  }

  /** Whatever someone may be waiting for is never dropped. */
  #deliver(packet: Incoming): void {
    const isAwaited = !(packet instanceof Message) && (packet.type === "settled" || packet.type === "tookOver");
    if (isAwaited) this.#delivery.write(packet);
    else if (!this.#delivery.offer(packet)) addTo(this.#options.memory.counters, Counter.droppedInScheduler);
  }
}
