import type { MidiMemory } from "../../src/protocol/memory.js";
import type { Command, ThruData } from "../../src/protocol/scheduler-api.js";
import { Doorbell } from "../../src/ring/doorbell.js";
import { Flag, Kind, Message } from "../../src/ring/message.js";
import type { OrderOf, Outgoing, Sink } from "../../src/ring/packet.js";
import type { Clock } from "../../src/time/shared-clock.js";
import { Jobs } from "../scheduler/jobs.js";
import { Outlet } from "../scheduler/outlet.js";
import { Streams } from "../scheduler/streams.js";
import { Thru } from "../scheduler/thru.js";

/** The scheduler numbers its own streams down from 0. */
const FIRST_STREAM = -(2 ** 30);

/**
 * The thru connections that have nothing to wait for. They run where a key arrives, which saves it two changes of
 * thread. It is the scheduler's code, with the lanes in place of the ring, so the same rules hold.
 * Their sources must be ports outside the process, whose input never comes in the middle of a write.
 */
export class DirectThrus {
  readonly #clock: Clock;
  readonly #bell: Doorbell;
  readonly #outlet: Outlet;
  readonly #streams: Streams;
  readonly #jobs: Jobs;
  #wrote = false;

  constructor(lanes: Sink<Outgoing>, memory: MidiMemory, clock: Clock) {
    const write = (packet: Outgoing): void => {
      // The bytes of a short SysEx are only lent.
      if (packet instanceof Message && packet.kind === Kind.sysex && !(packet.flags & Flag.shared)) {
        packet.with(packet.bytes.slice());
      }
      this.#wrote = true;
      lanes.write(packet);
    };
    this.#clock = clock;
    this.#bell = new Doorbell(memory.bell);
    this.#outlet = new Outlet({ write, publish() {}, hasFewerUnread: () => true }, memory.counters);
    this.#outlet.horizon = Number.MAX_VALUE;
    this.#streams = new Streams(this.#outlet, FIRST_STREAM);
    this.#jobs = new Jobs(this.#streams);
  }

  add(owner: number, data: ThruData, onFeedback: () => void): void {
    this.#jobs.add(owner, new Thru(data, this.#streams, this.#now(), onFeedback));
  }

  command(owner: number, command: Command, ticket: number): void {
    const now = this.#now();
    this.#jobs.command(owner, command, ticket, now);
    this.#jobs.pump(now, now);
    this.#streams.tidy();
    this.#askForTurn();
  }

  /** Takes any message that has arrived. True if it is for no one else. */
  receive(message: Message): boolean {
    const { thrus } = this.#jobs;
    for (let index = 0; index < thrus.length; index++) {
      const thru = thrus[index]!;
      const isProbe = thru.listensTo(message.endpoint) && thru.receive(message, this.#now());
      this.#askForTurn();
      if (isProbe) return true;
    }
    return false;
  }

  sourceLost(endpoint: number): void {
    const now = this.#now();
    for (const thru of this.#jobs.thrus) thru.sourceLost(endpoint, now, now);
    this.#askForTurn();
  }

  notePanic(order: OrderOf<"panic">): void {
    this.#streams.notePanic(order);
  }

  #now(): number {
    this.#outlet.now = this.#clock.now();
    return this.#outlet.now;
  }

  /** The next turn flushes the port, and sees to whatever could not be written at once. */
  #askForTurn(): void {
    if (this.#wrote) this.#bell.ring();
    this.#wrote = false;
  }
}
