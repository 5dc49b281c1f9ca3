import { MidiError } from "../../src/errors";
import { isNoteOn, Status } from "../../src/message/word";
import { addTo, Counter } from "../../src/protocol/counters";
import { beginsHold, holdOf } from "../../src/protocol/holds";
import { type EngineMemory, Switch } from "../../src/protocol/memory";
import { Flag, Kind, Packet } from "../../src/ring/packet";
import { PacketQueue } from "../../src/ring/packet-queue";
import { RingReader } from "../../src/ring/ring";
import type { Clock } from "../../src/time/shared-clock";
import { PREPARE_MS } from "../runtime/last-wait";
import { FULL_TURN_PACKETS, type Task } from "../runtime/loop";
import { StallWatch } from "../runtime/stall-watch";
import { Inbox } from "./inbox";
import { Lane } from "./lane";
import { Tickets } from "./tickets";
import { spinUntil, Wire, type WireContext } from "./wire";

/** Ample time for a look at a destination's readers. */
const LOOK_GAP_MS = 1;

export interface DispatcherOptions {
  readonly memory: EngineMemory;
  readonly clock: Clock;
  readonly stallMs: number;
  report(error: MidiError): void;
  block(durationMs: number): void;
}

/** Holds what the scheduler has handed over until its time, then gives it to its destination's lane. */
export class Dispatcher implements Task {
  readonly inbox: Inbox;
  wakeAt = Infinity;
  stopped = false;
  mayBlock = true;
  readonly #context: WireContext;
  readonly #switches: Int32Array;
  readonly #output: RingReader;
  readonly #queue = new PacketQueue();
  readonly #due = new Packet();
  readonly #lanes = new Map<number, Lane>();
  readonly #busyLanes: Lane[] = [];
  readonly #stallWatch: StallWatch;
  readonly #stallMs: number;
  #stallEndedAt = -Infinity;

  constructor({ memory, clock, stallMs, report, block }: DispatcherOptions) {
    this.inbox = new Inbox(memory, clock);
    const { counters } = memory;
    this.#context = { clock, counters, inbox: this.inbox, tickets: new Tickets(this.inbox, counters), report, block };
    this.#switches = memory.switches;
    this.#output = new RingReader(memory.output);
    this.#stallWatch = new StallWatch(stallMs);
    this.#stallMs = stallMs;
  }

  get deadline(): number {
    return this.#queue.nextTime;
  }

  get hasWork(): boolean {
    return this.#output.hasMore || this.inbox.ring.canFlush || Atomics.load(this.#switches, Switch.halt) === 1;
  }

  addLane(endpoint: number, label: string): Lane {
    const lane = new Lane(new Wire(endpoint, label, this.#context), this.#context);
    this.#lanes.set(endpoint, lane);
    return lane;
  }

  /** Releases the lane's notes first. Packets that still come for it count as undelivered. */
  removeLane(endpoint: number): void {
    const lane = this.#lanes.get(endpoint);
    this.#lanes.delete(endpoint);
    lane?.silence();
  }

  /** Has the lane looked at in the next turn. */
  watch(lane: Lane): void {
    if (!this.#busyLanes.includes(lane)) this.#busyLanes.push(lane);
  }

  turn(): number {
    const { clock, counters } = this.#context;
    const start = clock.now();
    const stalledMs = this.#stallWatch.stalledMs(start);
    if (stalledMs > 0) this.#stalled(start, stalledMs);

    let packets = 0;
    for (let now = start; packets < FULL_TURN_PACKETS && !this.stopped; packets++) {
      if (packets % 8 === 7) now = clock.now();
      if (!this.#dispatchDue(now)) break;
      const packet = this.#output.read();
      if (packet === undefined) break;
      // A message for now may have been stamped after our last look at the clock.
      if (packet.time > now) now = clock.now();
      this.#accept(packet, now);
    }
    this.#output.release();
    counters[Counter.waitingInMidiWorker] = this.#queue.length + this.#serviceLanes();
    this.inbox.ring.publish();
    if (Atomics.load(this.#switches, Switch.halt) === 1) this.stopped = true;
    this.#stallWatch.expect(start, this.deadline);
    return packets;
  }

  meetDeadline(): void {
    const { clock } = this.#context;
    // There would be no time for a turn between this deadline and those right behind it.
    const until = this.deadline + PREPARE_MS;
    for (let count = 0; this.deadline < until && count < FULL_TURN_PACKETS; count++) {
      const packet = this.#queue.shift(this.#due);
      // A timed message waits in its wire, at the last possible moment.
      if (!(packet.flags & Flag.timed)) spinUntil(clock, packet.time);
      this.#dispatch(packet, clock.now());
    }
  }

  /** False if more is due than one turn should take. */
  #dispatchDue(now: number, limit = FULL_TURN_PACKETS): boolean {
    for (let count = 0; this.#queue.nextTime <= now; count++) {
      if (count === limit) return false;
      this.#dispatch(this.#queue.shift(this.#due), now);
    }
    return true;
  }

  #accept(packet: Packet, now: number): void {
    switch (packet.kind) {
      case Kind.expect:
        this.#context.tickets.expect(packet.ticket, packet.word);
        break;
      case Kind.withdraw:
        this.#withdraw(packet.ticket);
        break;
      case Kind.clear:
      case Kind.clearFuture:
        this.#dispatchDue(now, Infinity);
        this.#clear(packet);
        break;
      case Kind.configure:
        this.#dispatchDue(now, Infinity);
        this.#lanes.get(packet.endpoint)?.configure(packet.word, packet.time);
        break;
      case Kind.stalled:
        this.#stalled(packet.time, packet.word);
        break;
      case Kind.halt:
        this.stopped = true;
        break;
      default:
        if (packet.time <= now && packet.time < this.#queue.nextTime) this.#dispatch(packet, now);
        else this.#queue.push(packet);
    }
  }

  #dispatch(packet: Packet, now: number): void {
    const lane = this.#lanes.get(packet.endpoint);
    if (packet.isNews) {
      // A player's news waits here, so that it reaches the app at its time and can be cancelled.
      this.inbox.ring.write(packet);
    } else if (lane === undefined) {
      this.#context.tickets.retire(packet, packet.kind < Kind.release);
    } else if (packet.time < this.#stallEndedAt && isPointlessLate(packet)) {
      if (isNoteOn(packet.word)) addTo(this.#context.counters, Counter.skippedNotes);
      this.#context.tickets.retire(packet);
    } else {
      lane.submit(packet, now);
      this.watch(lane);
    }
  }

  /** Returns how many packets still wait in the lanes. */
  #serviceLanes(): number {
    const lanes = this.#busyLanes;
    let waiting = 0;
    this.wakeAt = Infinity;
    for (let index = lanes.length - 1; index >= 0; index--) {
      const lane = lanes[index]!;
      const now = this.#context.clock.now();
      const wakeAt = lane.service(now);
      this.wakeAt = Math.min(this.wakeAt, wakeAt);
      waiting += lane.waiting;
      if (wakeAt === Infinity) {
        if (this.deadline - now > LOOK_GAP_MS) lane.lookAhead();
        lanes[index] = lanes[lanes.length - 1]!;
        lanes.pop();
      }
    }
    return waiting;
  }

  /** A withdrawn note-off stays, as a release: its note may be sounding, or about to. */
  #withdraw(ticket: number): void {
    const keep = (packet: Packet): boolean => {
      if (packet.ticket !== ticket || packet.kind > Kind.sysex) return true;
      if (packet.kind === Kind.sysex || holdOf(packet.word) < 0 || beginsHold(packet.word)) return this.#drop(packet);
      if (!(packet.flags & Flag.untracked)) packet.kind = Kind.release;
      return true;
    };
    this.#queue.filter(keep);
    for (const lane of this.#busyLanes) lane.filter(keep);
  }

  #clear({ kind, owner, endpoint }: Packet): void {
    const keep = (packet: Packet): boolean =>
      packet.owner !== owner ||
      (endpoint !== 0 && packet.endpoint !== endpoint) ||
      !(packet.isMessage || packet.isNews || packet.kind === Kind.barrier) ||
      this.#drop(packet);
    this.#queue.filter(keep);
    if (kind === Kind.clear) for (const lane of this.#busyLanes) lane.filter(keep);
  }

  #drop(packet: Packet): false {
    this.#context.tickets.retire(packet);
    return false;
  }

  #stalled(endedAt: number, durationMs: number): void {
    // Both workers notice the same stall.
    const known = endedAt - this.#stallEndedAt < this.#stallMs;
    this.#stallEndedAt = Math.max(this.#stallEndedAt, endedAt);
    if (known) return;
    addTo(this.#context.counters, Counter.stalls);
    const message = `The process did not run for ${Math.round(durationMs)} ms; the notes due meanwhile were skipped`;
    this.#context.report(new MidiError("stalled", message));
  }
}

function isPointlessLate({ kind, flags, word }: Packet): boolean {
  return kind === Kind.short && (flags & Flag.timed) !== 0 && (isNoteOn(word) || word === Status.clock);
}
