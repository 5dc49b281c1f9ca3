// The least that a Bun worker can do: with the engine's priority, it naps and spins to each time, calls the addon,
// and passes keys straight back. What it cannot do in time, the runtime or the system stands in the way of.
import { type Addon, loadAddon } from "../../workers/midi/backends/native/addon";
import { raisePriority } from "../../workers/runtime/priority";

const [NAP_WINDOW_MS, NAP_MS, SPIN_MS] = [1, 0.1, 0.15];
const never = new Int32Array(new SharedArrayBuffer(4));

self.onmessage = async ({ data: { grid, realtime } }: MessageEvent<{ grid: number[]; realtime: boolean }>) => {
  const addon = loadAddon() as Addon;
  const output = addon.createOutput();
  const input = addon.createInput((_, bytes) => output.sendMessage(bytes as Buffer));
  const note = Buffer.of(0x90, 60, 64);
  output.openPort(0);
  raisePriority(realtime, 12).raiseStartedThread!(() => input.openPort(0));
  Bun.gc(true);
  const start = performance.now();
  postMessage("started");
  for (const ms of grid) {
    const leftMs = () => start + ms - performance.now();
    for (let left = leftMs(); left > SPIN_MS; left = leftMs()) {
      await Atomics.waitAsync(never, 0, 0, Math.max(left - NAP_WINDOW_MS, Math.min(NAP_MS, left - SPIN_MS))).value;
    }
    while (leftMs() > 0);
    output.sendMessage(note);
  }
  for (const port of [input, output]) port.destroy();
};
