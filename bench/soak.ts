// bun run soak [MINUTES]
// Runs a looping player with clock, a player that follows that clock, a thru connection, timed sends with signals,
// SysEx, and packets that go round a network session of each protocol on loopback.
// Prints each minute's memory and distance from the ideal grid, and fails if either has grown.
import { openEngine, SequenceBuilder } from "../src";
import { connect, listen } from "../src/network";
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
const follower = await midi.createDestination("Soak follower");
let followed = 0;
follower.on("message", () => followed++);
await midi.play(bar.build(), await midi.openOutput(follower.endpoint), { follow: midi.followClock(input), loop: true });

const overNetwork = { sent: 0, back: 0 };
const links = [];
for (const protocol of ["rtp", "midi2"] as const) {
  const host = await listen(midi, { protocol, name: "Soak", address: "127.0.0.1", port: 0, accept: "anyone" });
  const echoing = new Promise((resolve) => {
    host.on("session", ({ source, destination }) => resolve(midi.createThru({ from: source, to: destination })));
  });
  const session = await connect(midi, `${protocol}://127.0.0.1:${host.port}`);
  (await midi.openInput(session.source)).on("message", () => overNetwork.back++);
  links.push(await midi.openOutput(session.destination));
  await echoing;
}

const traffic = setInterval(() => {
  const abort = new AbortController();
  direct.send([0x91, 60, 100], { at: midi.now() + 5, signal: abort.signal });
  direct.send([0x81, 60, 0], { at: midi.now() + 5000, signal: abort.signal });
  void direct.sendSysex(new Uint8Array(1000).fill(0xf0, 0, 1).fill(0xf7, -1));
  for (const link of links) {
    link.sendUmp(Uint32Array.of(0x4090_3c00, 0xc000_0000));
    link.sendUmp(Uint32Array.of(0x4080_3c00, 0), { at: midi.now() + 20 });
    overNetwork.sent += 2;
  }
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
await Bun.sleep(500);

printTable(
  ["Minute", "Resident MB", "Median distance from the grid, µs"],
  samples.map(({ minute, megabytes, offset }) => [String(minute), figure(megabytes), figure(offset)]),
);
// The first minutes are for the JIT and the heaps to settle.
const [settled, last] = [samples[Math.min(2, samples.length - 1)]!, samples.at(-1)!];
const { written, dropped, undelivered } = midi.stats();
console.log(`${written} messages written, ${dropped} dropped, ${undelivered} undelivered.`);
console.log(`${overNetwork.back} of ${overNetwork.sent} came back over the network. The follower played ${followed}.`);
const lost = dropped + undelivered > 0 || overNetwork.back !== overNetwork.sent || followed === 0;
const grown =
  last.megabytes - settled.megabytes > MAX_GROWTH_MB || Math.abs(last.offset - settled.offset) > MAX_DRIFT_MICROSECONDS;
process.exitCode = grown || lost ? 1 : 0;
