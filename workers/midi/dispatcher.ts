import { MidiError } from "../../src/errors.js";
import { addTo, Counter } from "../../src/protocol/counters.js";
import { type MidiMemory, Switch } from "../../src/protocol/memory.js";
import { Flag, Message } from "../../src/ring/message.js";
import type { Order, Outgoing, Sink } from "../../src/ring/packet.js";
import { RingReader } from "../../src/ring/ring.js";
import type { Clock } from "../../src/time/shared-clock.js";
import { PREPARE_MS } from "../runtime/last-wait.js";
import { FULL_TURN_PACKETS, type Task } from "../runtime/loop.js";
import { Discards } from "../runtime/queue/discards.js";
import { precedes } from "../runtime/queue/message-store.js";
import { StallWatch } from "../runtime/stall-watch.js";
import { DirectThrus } from "./direct-thrus.js";
import { Inbox } from "./inbox.js";
import { Lane } from "./lane.js";
import { Tickets } from "./tickets.js";
import type { WireContext } from "./wire.js";

/** Steps for one lane in one turn, so that a long backlog never holds up another destination. */
const LANE_STEPS = 256;
/** Ample time for a look at a destination's readers. */
const LOOK_GAP_MS = 1;
/** At the end, how long a port that takes nothing is waited for. */
const FINISH_MS = 4000;

export interface DispatcherOptions {
  readonly memory: MidiMemory;
  readonly clock: Clock;
  readonly stallMs: number;
  report(error: MidiError): void;
}

/** Gives what the scheduler hands over to its destination's lane, and has the lanes write in order of time. */
export class Dispatcher implements Task, Sink<Outgoing> {
  readonly inbox: Inbox;
  readonly thrus: DirectThrus;
  deadline = Infinity;
  wakeAt = Infinity;
  stopped = false;
  mayBlock = true;
  readonly #context: WireContext;
  readonly #switches: Int32Array;
  readonly #output: RingReader<Outgoing>;
  readonly #lanes = new Map<number, Lane>();
  /** The lanes that have something to do, now or later. */
  readonly #busyLanes: Lane[] = [];
  /** Removed lanes that still owe note-offs, with what to call when those are written. */
  readonly #leaving = new Map<Lane, () => void>();
  readonly #stallWatch: StallWatch;
  readonly #stallMs: number;
  #now = 0;
  #serial = 0;
  /** The earliest time of a message that may be waiting for its turn. */
  #earliest = Infinity;

  constructor({ memory, clock, stallMs, report }: DispatcherOptions) {
    const { counters } = memory;
    this.thrus = new DirectThrus(this, memory, clock);
    const inbox = new Inbox(memory, clock, this.thrus);
    const tickets = new Tickets(inbox.ring, counters, clock);
    this.inbox = inbox;
    this.#context = { clock, counters, inbox, tickets, discards: new Discards(), stallEndedAt: -Infinity, report };
    this.#switches = memory.switches;
    this.#output = new RingReader(memory.rings.output);
    this.#stallWatch = new StallWatch(stallMs);
    this.#stallMs = stallMs;
    // For barriers that wait only for a time.
    this.addLane(0, "No destination");
  }

  get hasWork(): boolean {
    return this.#output.hasMore || Atomics.load(this.#switches, Switch.halt) === 1;
  }

  addLane(endpoint: number, label: string): Lane {
    const lane = new Lane(endpoint, label, this.#context);
    this.#lanes.set(endpoint, lane);
    return lane;
  }

  /** Calls `then` once the lane's notes are released, at its pace. Messages that still come count as undelivered. */
  removeLane(endpoint: number, then: () => void): void {
    const lane = this.#lanes.get(endpoint);
    this.#lanes.delete(endpoint);
    if (!lane) {
      then();
      return;
    }
    this.#leaving.set(lane, then);
    this.watch(lane);
    lane.retire();
  }

  /** For the end, when no more turns will come: writes what removed lanes owe, with `sleep` between the steps. */
  finish(sleep: (durationMs: number) => void): void {
    const { clock } = this.#context;
    const giveUpAt = clock.now() + FINISH_MS;
    for (this.#service(); this.#leaving.size > 0 && clock.now() < giveUpAt; this.#service()) {
      sleep(Math.max(0, Math.min(this.wakeAt, giveUpAt) - clock.now()));
    }
  }

  /** Stops waiting for removed lanes. */
  giveUp(): void {
    for (const then of this.#leaving.values()) then();
    this.#leaving.clear();
  }

  /** Has the lane looked at in the next turn. */
  watch(lane: Lane): void {
    if (!lane.listed) this.#busyLanes.push(lane);
    lane.listed = true;
  }

  /** Call after slow work between turns, which is no stall. */
  excuse(): void {
    this.#stallWatch.expect(this.#context.clock.now(), this.deadline);
  }

  turn(): number {
    const { clock } = this.#context;
    this.#now = clock.now();
    const stalledMs = this.#stallWatch.stalledMs(this.#now);
    if (stalledMs > 0) this.#stalled(this.#now, stalledMs);

    let packets = 0;
    for (; packets < FULL_TURN_PACKETS && !this.stopped; packets++) {
      const packet = this.#output.read();
      if (packet === undefined) break;
      if (packets % 8 === 7) this.#now = clock.now();
      this.write(packet);
    }
    this.#output.release();
    this.#service();
    if (Atomics.load(this.#switches, Switch.halt) === 1) this.stopped = true;
    // The loop must not go to sleep before it sees that.
    if (this.stopped) this.wakeAt = this.#now;
    this.#stallWatch.expect(this.#now, this.deadline);
    return packets;
  }

  meetDeadline(): void {
    // There would be no time for a turn between this deadline and those right behind it.
    const until = this.deadline + PREPARE_MS;
    for (let count = 0; this.deadline < until && count < LANE_STEPS; count++) {
      this.#writeDue(this.deadline, true);
      this.#measure();
    }
    this.flush();
  }

  /** Sends what has been written since the last turn, ahead of the next. */
  flush(): void {
    for (let index = 0; index < this.#busyLanes.length; index++) this.#busyLanes[index]!.flush();
  }

  /** Takes a packet, from the ring or from a control call. A turn must follow. */
  write(packet: Outgoing): void {
    if (!(packet instanceof Message)) this.#obey(packet);
    // What is for now may have been stamped after our last look at the clock.
    else this.#accept(packet, packet.time > this.#now ? this.#readClock() : this.#now);
  }

  #accept(message: Message, now: number): void {
    const lane = this.#lanes.get(message.endpoint);
    if (!lane) {
      this.#context.tickets.retire(message, !message.isMark && !(message.flags & Flag.withdrawn));
      return;
    }
    this.watch(lane);
    // A timed message that is late waits for the rest of this turn's packets, which may withdraw it.
    const isForNow = !(message.flags & (Flag.timed | Flag.withdrawn)) && message.time <= now;
    if (isForNow && message.time < this.#earliest && lane.tryWrite(message, now)) return;
    this.#serial = (this.#serial + 1) | 0;
    this.#earliest = Math.min(this.#earliest, message.time);
    lane.push(message, this.#serial);
  }

  #obey(order: Order): void {
    if (order.type === "expect") {
      this.#context.tickets.expect(order.ticket, order.count);
    } else if (order.type === "stalled") {
      this.#stalled(order.time, order.durationMs);
    } else if (order.type !== "lead" && order.type !== "follow") {
      // What was due when the order was given comes first, however late this thread is.
      this.#writeDue(Math.min(order.time, this.#readClock()), false);
      const lane = order.type === "halt" ? undefined : this.#lanes.get(order.endpoint);
      if (order.type === "halt") {
        this.stopped = true;
      } else if (lane) {
        if (order.type === "panic") this.thrus.notePanic(order);
        this.watch(lane);
        lane.obey(order);
        lane.tidy(LANE_STEPS);
      } else if (order.type === "close" || order.type === "panic" || order.type === "silence") {
        this.#context.tickets.retireOrder(order.ticket);
      }
    }
  }

  #writeDue(now: number, early: boolean): void {
    const lanes = this.#busyLanes;
    for (;;) {
      let first: Lane | undefined;
      for (let index = 0; index < lanes.length; index++) {
        const lane = lanes[index]!;
        if (lane.steps >= LANE_STEPS || !lane.plan(now)) continue;
        if (!first || precedes(lane.next.time, lane.next.serial, first.next.time, first.next.serial)) first = lane;
      }
      if (!first) return;
      first.step(now, early);
    }
  }

  /** Ends a turn: writes what is due, takes some steps of the long work, and says when to come back. */
  #service(): void {
    const { discards, tickets, counters } = this.#context;
    const lanes = this.#busyLanes;
    this.#writeDue(this.#readClock(), false);
    for (let step = 0; step < FULL_TURN_PACKETS && !discards.isEmpty; step++) tickets.retire(discards.take());

    const now = this.#readClock();
    let hasMore = false;
    let waiting = 0;
    for (let index = 0; index < lanes.length; index++) {
      const lane = lanes[index]!;
      if (lane.endTurn(now, LANE_STEPS)) hasMore = true;
      waiting += lane.waiting;
    }
    this.#measure();
    for (let index = lanes.length - 1; index >= 0; index--) {
      const lane = lanes[index]!;
      if (!hasMore && this.deadline - now > LOOK_GAP_MS) lane.lookAhead();
      if (lane.isIdle) this.#unlist(index);
    }
    if (hasMore || !discards.isEmpty) this.wakeAt = now;
    if (hasMore) this.#earliest = -Infinity;
    counters[Counter.waitingInMidiWorker] = waiting;
    this.inbox.ring.publish();
  }

  #measure(): void {
    this.deadline = this.wakeAt = Infinity;
    for (let index = 0; index < this.#busyLanes.length; index++) {
      const lane = this.#busyLanes[index]!;
      // One that has used up its steps goes on in the next turn.
      if (lane.steps >= LANE_STEPS) continue;
      this.deadline = Math.min(this.deadline, lane.next.deadline);
      this.wakeAt = Math.min(this.wakeAt, lane.wakeAt);
    }
    this.#earliest = this.deadline;
  }

  #unlist(index: number): void {
    const lanes = this.#busyLanes;
    const lane = lanes[index]!;
    lanes[index] = lanes[lanes.length - 1]!;
    lanes.pop();
    lane.listed = false;
    const then = this.#leaving.get(lane);
    this.#leaving.delete(lane);
    then?.();
  }

  #readClock(): number {
    this.#now = this.#context.clock.now();
    return this.#now;
  }

  #stalled(endedAt: number, durationMs: number): void {
    const context = this.#context;
    // Both workers notice the same stall.
    const known = endedAt - context.stallEndedAt < this.#stallMs;
    context.stallEndedAt = Math.max(context.stallEndedAt, endedAt);
    if (known) return;
    addTo(context.counters, Counter.stalls);
    const message = `The process did not run for ${Math.round(durationMs)} ms; the notes due meanwhile were skipped`;
    context.report(new MidiError("stalled", message));
  }
}
