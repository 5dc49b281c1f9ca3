import { basename, join } from "node:path";
import { FLAT_RATIO, figure, interleaved, median, printTable, type Row, trial } from "./harness";
import { songsByDensity } from "./music";
import { Probe } from "./wire/probe";

export async function benchThroughput(rounds: number): Promise<Row[]> {
  type Result = { perSecond: number; cpuNs: Record<string, number> };
  const results = await interleaved<Result>("throughput.ts", ["midiloom", "postMessage"], rounds);
  const [ours, relay] = Object.values(results).map((all) => median(all.map(({ perSecond }) => perSecond)));
  const threads = Object.keys(results.midiloom![0]!.cpuNs);
  const cpuNsOf = (thread: string): string => figure(median(results.midiloom!.map(({ cpuNs }) => cpuNs[thread] ?? 0)));
  if (threads.length > 0) printTable(["Thread", ...threads], [["CPU for each message, ns", ...threads.map(cpuNsOf)]]);
  const result = `${figure(ours! / relay!)}× (${figure(ours!)} against ${figure(relay!)})`;
  return [
    {
      measure: "Messages a second to Loopback and back, against `postMessage`",
      result,
      target: "5×",
      met: ours! / relay! >= 5,
    },
  ];
}

export async function benchCpu(): Promise<Row[]> {
  using probe = new Probe();
  const script = [process.execPath, join(import.meta.dir, "trials/cpu.ts")];
  const measure = async (env: string[], ...args: string[]): Promise<number[]> =>
    JSON.parse((await probe.run([...env, ...script, ...args])).printed);
  const rows: Row[] = [];
  const songs = await songsByDensity();
  if (songs.length === 0) throw new Error("No music was found; install openttd-openmsx");
  for (const [which, { file, timesPerSecond }] of Object.entries({
    median: songs[songs.length >> 1]!,
    highest: songs.at(-1)!,
  })) {
    const [percent] = await measure([], "playing", file);
    const result = `${figure(percent!)}% of a core (${basename(file)}, ${figure(timesPerSecond)} event times a second)`;
    rows.push({ measure: `CPU, playing the song of ${which} density`, result, target: "under 5%", met: percent! < 5 });
  }
  const idle = (...env: string[]) => Promise.all(["idle", "bare"].map((state) => measure(env, state)));
  const [ours, bare] = await idle();
  const [oursWithout, bareWithout] = await idle("BUN_GC_TIMER_DISABLE=1");
  for (const [index, when] of ["in the first half minute", "after a minute"].entries()) {
    const shares = (one: number[], other: number[]) => `${figure(one[index]!)}% against ${figure(other[index]!)}%`;
    const ratio = ours![index]! / bare![index]!;
    rows.push({
      measure: `CPU, idle ${when}, against two idle workers`,
      result: `${figure(ratio)}× (${shares(ours!, bare!)}; without the collector's timer, ${shares(oursWithout!, bareWithout!)})`,
      target: "within 1.2×",
      met: ratio <= 1.2,
    });
  }
  return rows;
}

export async function benchOneCore(): Promise<Row[]> {
  const row = { measure: "The app's share of a single core, under a player that cannot keep up", target: "over 20%" };
  if (!Bun.which("taskset")) return [{ ...row, result: "not measured: needs taskset", met: false }];
  const pinned = Bun.spawn(["taskset", "-c", "0", process.execPath, join(import.meta.dir, "trials/one-core.ts")]);
  const percent: number = await pinned.stdout.json();
  return [{ ...row, result: `${figure(percent)}%`, met: percent > 20 }];
}

export async function benchQueue(rounds: number): Promise<Row[]> {
  const results = await interleaved<{ bytes: number; ns: number }>("queue.ts", ["100000", "1000000"], rounds);
  const bytes = median(results["1000000"]!.map((round) => round.bytes));
  const [smallNs, largeNs] = Object.values(results).map((all) => median(all.map(({ ns }) => ns)));
  const allocated = await trial<{ messages: number; bytes: number }>("allocation.ts", [], { BUN_JSC_useGC: "0" });
  return [
    {
      measure: "A million queued messages: memory",
      result: `${figure(bytes)} bytes each`,
      target: "under 48",
      met: bytes < 48,
    },
    {
      measure: "The same: time to queue each, against a tenth as many",
      result: `${figure(largeNs! / smallNs!)}× (${figure(largeNs!)} ns against ${figure(smallNs!)})`,
      target: `within ${FLAT_RATIO}×`,
      met: largeNs! / smallNs! <= FLAT_RATIO,
    },
    {
      measure: "Allocation in the workers and rings",
      result: `${allocated.bytes.toFixed(2)} bytes a message, over ${figure(allocated.messages)}`,
      // The smallest object takes 16 bytes.
      target: "under 1",
      met: allocated.bytes < 1,
    },
  ];
}
