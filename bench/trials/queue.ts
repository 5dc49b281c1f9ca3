// Argument: how many messages to queue, at random times. Reports the memory and the time for each.
import { openEngine } from "../../src";
import { report, seededRandom } from "../harness";

const count = Number(process.argv[2]);
const midi = await openEngine();
const output = await midi.openOutput("Loopback");
const random = seededRandom();
const message = Uint8Array.of(0xb0, 1, 0);

/** Each worker collects once a second, and memory goes back to the system a little later. */
async function residentBytes(): Promise<number> {
  Bun.gc(true);
  await Bun.sleep(3500);
  return process.memoryUsage.rss();
}

/** Times are spread over an hour, far ahead. */
async function queue(messages: number): Promise<number> {
  const start = performance.now();
  const options = { at: 0 };
  for (let index = 0; index < messages; index++) {
    options.at = start + (1 + random()) * 3_600_000;
    output.send(message, options);
    // As an app would, so that what is measured is the queue rather than a backlog on the way to it.
    if (index % 50_000 === 49_999) await new Promise(setImmediate);
  }
  while (midi.stats().queued.scheduler < messages) await new Promise(setImmediate);
  return performance.now() - start;
}

async function clear(): Promise<void> {
  output.clear();
  await output.drain();
}

await queue(70_000);
await clear();
const before = await residentBytes();
const ms = await queue(count);
await report({ bytes: ((await residentBytes()) - before) / count, ns: (ms * 1e6) / count });
