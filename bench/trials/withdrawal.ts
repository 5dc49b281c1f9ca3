// Argument: how many other messages wait. Reports the microseconds from aborting ten messages until they are gone.
import { openEngine } from "../../src";
import { median, report, seededRandom } from "../harness";

const count = Number(process.argv[2]);
const midi = await openEngine();
const output = await midi.openOutput("Loopback");
const random = seededRandom();
const later = () => midi.now() + (1 + random()) * 3_600_000;
const queued = () => midi.stats().queued.scheduler;

for (let index = 0; index < count; index++) output.send([0xb0, 1, 1], { at: later() });
const times: number[] = [];
for (let round = 0; round < 1000; round++) {
  const controller = new AbortController();
  for (let index = 0; index < 5; index++) {
    const at = later();
    output.send([0x90, 60 + index, 1], { at, signal: controller.signal });
    output.send([0x80, 60 + index, 0], { at: at + 100, signal: controller.signal });
  }
  do await Bun.sleep(1);
  while (queued() < count + 10);
  const start = performance.now();
  controller.abort();
  while (queued() > count);
  times.push((performance.now() - start) * 1000);
}
await report(median(times));
