// The least that a Bun worker can do to act on time: ask for priority, sleep, nap, spin, and read the clock.
import { raisePriority } from "../../workers/runtime/priority";

self.onmessage = ({ data: grid }: MessageEvent<number[]>) => {
  raisePriority(true, 12);
  const never = new Int32Array(new SharedArrayBuffer(4));
  const times = new Float64Array(grid.length);
  const origin = performance.now();
  for (let index = 0; index < grid.length; index++) {
    const due = origin + grid[index]!;
    for (let left = due - performance.now(); left > 0.2; left = due - performance.now()) {
      Atomics.wait(never, 0, 0, left > 4.1 ? left - 4 : Math.min(0.1, left - 0.2));
    }
    while (performance.now() < due);
    times[index] = performance.now();
  }
  postMessage([...times]);
};
