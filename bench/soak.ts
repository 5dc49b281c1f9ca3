// Runs a looping player with clock, a thru connection, timed sends with signals and SysEx: bun run soak [MINUTES]
// Prints each minute's memory and distance from the ideal grid, and fails if either has grown.
import { openEngine, SequenceBuilder } from "../src";
import { figure, median, printTable } from "./harness";

const minutes = Number(process.argv[2] ?? 10);
const STEP_MS = 25;
const MAX_GROWTH_MB = 10;
const MAX_DRIFT_MICROSECONDS = 50;

await using midi = await openEngine();
const { input, output } = await midi.openConnection("Loopback");
const synth = await midi.createDestination("Soak synth");
const direct = await midi.openOutput(synth.endpoint);
await midi.createThru({ from: input, to: synth.endpoint, transpose: 7, delayMs: 10 });
const bar = new SequenceBuilder({ ticksPerBeat: 500 });
for (let step = 0; step < 80; step++)
  bar.addNote({ beat: (step * STEP_MS) / 500, durationBeats: 0.03, note: 30 + step });

const start = midi.now() + 100;
let notes = 0;
let offsets: number[] = [];
input.on("message", ({ message, time }) => {
  if (message.type === "noteOn") offsets.push((time - (start + notes++ * STEP_MS)) * 1000);
});
await midi.play(bar.setLength(4).build(), output, { at: start, loop: true, sendClock: output });
const traffic = setInterval(() => {
  const abort = new AbortController();
  direct.send([0x91, 60, 100], { at: midi.now() + 5, signal: abort.signal });
  direct.send([0x81, 60, 0], { at: midi.now() + 5000, signal: abort.signal });
  void direct.sendSysex(new Uint8Array(1000).fill(0xf0, 0, 1).fill(0xf7, -1));
  setTimeout(() => abort.abort(), 20);
}, 50);

const samples = [];
for (let minute = 1; minute <= minutes; minute++) {
  await Bun.sleep(60_000);
  Bun.gc(true);
  samples.push({ minute, megabytes: process.memoryUsage.rss() / 2 ** 20, offset: median(offsets) });
  offsets = [];
}
clearInterval(traffic);

printTable(
  ["Minute", "Resident MB", "Median distance from the grid, µs"],
  samples.map(({ minute, megabytes, offset }) => [String(minute), figure(megabytes), figure(offset)]),
);
// The first minutes are for the JIT and the heaps to settle.
const [settled, last] = [samples[Math.min(2, samples.length - 1)]!, samples.at(-1)!];
const { written, dropped, undelivered } = midi.stats();
console.log(`${written} messages written, ${dropped} dropped, ${undelivered} undelivered.`);
const grown =
  last.megabytes - settled.megabytes > MAX_GROWTH_MB || Math.abs(last.offset - settled.offset) > MAX_DRIFT_MICROSECONDS;
process.exitCode = grown || dropped + undelivered > 0 ? 1 : 0;
