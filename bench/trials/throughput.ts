// Argument: "midiloom" or "postMessage". Reports messages a second, from the main thread through two workers and back,
// and on Linux the CPU time that each thread spends on one.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { openEngine } from "../../src";
import { report } from "../harness";

const COUNT = 1_000_000;
const TASKS = "/proc/self/task";

let received = () => {};

async function midiloom() {
  const { input, output } = await (await openEngine()).openConnection("Loopback");
  input.on("message", () => received());
  return (bytes: number[]) => output.send(bytes);
}

function relay() {
  const { port1, port2 } = new MessageChannel();
  const [near, far] = [0, 1].map(() => new Worker(new URL("./relay-worker.ts", import.meta.url)));
  near!.postMessage({ port: port1, echoes: false }, [port1]);
  far!.postMessage({ port: port2, echoes: true }, [port2]);
  near!.onmessage = () => received();
  return (bytes: number[]) => near!.postMessage({ time: performance.now(), bytes });
}

const send = process.argv[2] === "midiloom" ? await midiloom() : relay();

async function messagesPerSecond(count: number): Promise<number> {
  const start = performance.now();
  let left = count;
  await new Promise<void>((resolve) => {
    received = () => --left === 0 && resolve();
    for (let index = 0; index < count; index++) send([0xb0, 1, index & 127]);
  });
  return count / ((performance.now() - start) / 1000);
}

function cpuNsByThread(): Map<string, number> {
  const totals = new Map<string, number>();
  for (const id of existsSync(TASKS) ? readdirSync(TASKS) : []) {
    const [name, times] = ["comm", "schedstat"].map((file) => readFileSync(`${TASKS}/${id}/${file}`, "utf8").trim());
    const thread =
      Number(id) === process.pid ? "main" : name!.startsWith("midiloom") ? name! : "compiler and collector";
    totals.set(thread, (totals.get(thread) ?? 0) + Number.parseInt(times!, 10));
  }
  return totals;
}

// The first run is for the JIT.
await messagesPerSecond(300_000);
const before = cpuNsByThread();
const perSecond = await messagesPerSecond(COUNT);
const spent = [...cpuNsByThread()].map(([thread, ns]) => [thread, (ns - (before.get(thread) ?? 0)) / COUNT]);
await report({ perSecond, cpuNs: Object.fromEntries(spent) });
