/**
 * `performance.now()` starts from zero in each thread, and the wall clock can be stepped, so a worker finds its
 * offset by asking the opening thread for the time through shared memory. Both run on the same system clock,
 * so the offset never drifts.
 */

/** Milliseconds on the opening thread's `performance.now()` clock. */
export interface Clock {
  now(): number;
}

const IDLE = 0;
const ASKING = 1;
const DONE = 2;
const MAX_ROUNDS = 100;
const GOOD_ENOUGH_MS = 0.001;
const SPIN_MS = 0.05;

export function allocateCalibration(): SharedArrayBuffer {
  return new SharedArrayBuffer(16);
}

/** Runs on the opening thread until the worker's `calibrateClock` is done. */
export async function answerCalibration(memory: SharedArrayBuffer): Promise<void> {
  const { turn, time } = viewsOf(memory);
  for (;;) {
    while (!spinWhile(turn, IDLE)) await Atomics.waitAsync(turn, 0, IDLE).value;
    if (Atomics.load(turn, 0) === DONE) return;
    time[0] = performance.now();
    signal(turn, IDLE);
  }
}

export async function calibrateClock(memory: SharedArrayBuffer): Promise<Clock> {
  const { turn, time } = viewsOf(memory);
  // Each answer was read between our two readings, which bounds the offset on both sides.
  let atLeast = -Infinity;
  let atMost = Infinity;
  for (let round = 0; round < MAX_ROUNDS && atMost - atLeast > GOOD_ENOUGH_MS; round++) {
    const before = performance.now();
    signal(turn, ASKING);
    while (!spinWhile(turn, ASKING)) await Atomics.waitAsync(turn, 0, ASKING).value;
    atLeast = Math.max(atLeast, time[0]! - performance.now());
    atMost = Math.min(atMost, time[0]! - before);
  }
  signal(turn, DONE);
  const offset = (atLeast + atMost) / 2;
  return { now: () => performance.now() + offset };
}

function viewsOf(memory: SharedArrayBuffer): { turn: Int32Array; time: Float64Array } {
  return { turn: new Int32Array(memory, 0, 1), time: new Float64Array(memory, 8, 1) };
}

function signal(turn: Int32Array, value: number): void {
  Atomics.store(turn, 0, value);
  Atomics.notify(turn, 0);
}

/** True if the turn changed within a short spin. */
function spinWhile(turn: Int32Array, value: number): boolean {
  const giveUpAt = performance.now() + SPIN_MS;
  while (Atomics.load(turn, 0) === value) if (performance.now() > giveUpAt) return false;
  return true;
}
