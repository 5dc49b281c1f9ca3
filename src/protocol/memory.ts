import { Doorbell } from "../ring/doorbell.js";
import { allocateRing, type RingEnd } from "../ring/ring.js";
import { allocateCounters } from "./counters.js";

/** Endpoints are numbered from 1 up to, not including, this. */
export const ENDPOINT_NUMBERS = 0x10000;
const RING_SLOTS = 0x2000;

/** Indexes into `SharedMemory.switches`. Each is 0 or 1. */
export const Switch = {
  /** Asks the MIDI worker to release every note and close every port, at once. */
  halt: 0,
  /** The MIDI worker has done so, and may be terminated. */
  halted: 1,
  /** Someone wants a copy of each message that is written. */
  monitoring: 2,
  /** The scheduler has a use of its own for input: a thru connection, or a machine to follow. */
  routing: 3,
  /** A control call to the scheduler is under way, which needs that thread's event loop. */
  calling: 4,
} as const;

/** What all three threads share. */
export interface SharedMemory {
  readonly counters: Float64Array;
  readonly switches: Int32Array;
  /** By endpoint number: 1 if the main thread wants what arrives from it. */
  readonly listening: Uint8Array;
  readonly midiBell: SharedArrayBuffer;
}

/** A thread's part of the memory: its doorbell, and its ends of the rings that it uses. */
export interface ThreadMemory<Ring extends string> extends SharedMemory {
  readonly bell: SharedArrayBuffer;
  readonly rings: Readonly<Record<Ring, RingEnd>>;
}

export type MainMemory = ThreadMemory<"sends" | "delivery">;
export type SchedulerMemory = ThreadMemory<"sends" | "output" | "input" | "delivery">;
export type MidiMemory = ThreadMemory<"output" | "input">;

export interface EngineMemory {
  readonly main: MainMemory;
  readonly scheduler: SchedulerMemory;
  readonly midi: MidiMemory;
}

export function allocateEngineMemory(ringSlots = RING_SLOTS): EngineMemory {
  const [mainBell, schedulerBell, midiBell] = [Doorbell.allocate(), Doorbell.allocate(), Doorbell.allocate()];
  const sends = allocateRing(ringSlots * 2, schedulerBell);
  const output = allocateRing(ringSlots, midiBell);
  const input = allocateRing(ringSlots, schedulerBell);
  const delivery = allocateRing(ringSlots * 2, mainBell);
  const shared = {
    counters: allocateCounters(),
    switches: new Int32Array(new SharedArrayBuffer(4 * Object.keys(Switch).length)),
    listening: new Uint8Array(new SharedArrayBuffer(ENDPOINT_NUMBERS)),
    midiBell,
  };
  return {
    main: { ...shared, bell: mainBell, rings: { sends: sends.writer, delivery: delivery.reader } },
    scheduler: {
      ...shared,
      bell: schedulerBell,
      rings: { sends: sends.reader, output: output.writer, input: input.reader, delivery: delivery.writer },
    },
    midi: { ...shared, bell: midiBell, rings: { output: output.reader, input: input.writer } },
  };
}

/** What must be transferred along with a thread's memory, and closed when the thread is done. */
export function channelsOf({ rings }: ThreadMemory<never>): RingEnd["channel"][] {
  return Object.values<RingEnd>(rings).map(({ channel }) => channel);
}

export function setSwitch({ switches }: SharedMemory, index: number, on: boolean): void {
  Atomics.store(switches, index, on ? 1 : 0);
  Atomics.notify(switches, index);
}

/** Works from any thread, whatever has become of the scheduler. */
export function requestHalt(memory: SharedMemory): void {
  setSwitch(memory, Switch.halt, true);
  new Doorbell(memory.midiBell).ring();
}
