// Argument: "scheduler" or "main", where the forwarding is done. Reports each message's latency in microseconds.
import { openEngine } from "../../src";
import { keepMainThreadBusy, report } from "../harness";
import { gridPiece } from "../music";

const EVENTS = 600;
const midi = await openEngine();
const [keys, synth] = [await midi.createSource("Bench keys"), await midi.createDestination("Bench synth")];
const input = await midi.openInput(keys.endpoint);
const arrivals: number[] = [];
input.on("message", ({ time }) => arrivals.push(time));
if (process.argv[2] === "scheduler") {
  await midi.createThru({ from: keys.endpoint, to: synth.endpoint });
} else {
  const output = await midi.openOutput(synth.endpoint);
  input.on("message", ({ bytes }) => output.send(bytes));
}

await midi.play(gridPiece(EVENTS).sequence, keys);
keepMainThreadBusy();
const latencies: number[] = [];
for await (const { time } of synth) if (latencies.push((time - arrivals[latencies.length]!) * 1000) === EVENTS) break;
await report(latencies);
