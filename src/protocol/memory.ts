import { Doorbell } from "../ring/doorbell";
import { allocateRing, type RingMemory } from "../ring/ring";
import { allocateCounters } from "./counters";

/** Endpoints are numbered from 1 up to, not including, this. */
export const ENDPOINT_NUMBERS = 0x10000;

/** Indexes into `EngineMemory.switches`. Each is 0 or 1. */
export const Switch = {
  /** Asks the MIDI worker to release every note and close every port, at once. */
  halt: 0,
  /** The MIDI worker has done so, and may be terminated. */
  halted: 1,
  /** Someone wants a copy of each message that is written. */
  monitoring: 2,
} as const;

/** All that the three threads share. The main thread allocates it. */
export interface EngineMemory {
  /** Main thread to scheduler. */
  readonly sends: RingMemory;
  /** Scheduler to MIDI worker. */
  readonly output: RingMemory;
  /** MIDI worker to scheduler. */
  readonly input: RingMemory;
  /** Scheduler to main thread. */
  readonly delivery: RingMemory;
  readonly counters: Float64Array;
  readonly switches: Int32Array;
  /** By endpoint number: 1 if the main thread wants what arrives from it. */
  readonly listening: Uint8Array;
}

export function allocateEngineMemory(): EngineMemory {
  const [main, scheduler, midi] = [Doorbell.allocate(), Doorbell.allocate(), Doorbell.allocate()];
  return {
    // The largest, because its overflow moves only while the main thread runs.
    sends: allocateRing(0x10000, main, scheduler),
    output: allocateRing(0x4000, scheduler, midi),
    input: allocateRing(0x4000, midi, scheduler),
    delivery: allocateRing(0x4000, scheduler, main),
    counters: allocateCounters(),
    switches: new Int32Array(new SharedArrayBuffer(16)),
    listening: new Uint8Array(new SharedArrayBuffer(ENDPOINT_NUMBERS)),
  };
}

export function setSwitch({ switches }: EngineMemory, index: number, on: boolean): void {
  Atomics.store(switches, index, on ? 1 : 0);
  Atomics.notify(switches, index);
}

/** Works from any thread, whatever has become of the scheduler. */
export function requestHalt(memory: EngineMemory): void {
  setSwitch(memory, Switch.halt, true);
  new Doorbell(memory.output.readerBell).ring();
}
