import { join } from "node:path";
import { FLAT_RATIO, figure, interleaved, median, type Row, trial } from "./harness";

export async function benchThroughput(rounds: number): Promise<Row[]> {
  const [ours, relay] = Object.values(
    await interleaved<number>("throughput.ts", ["midiloom", "postMessage"], rounds),
  ).map(median);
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

export async function benchCpu(rounds: number): Promise<Row[]> {
  const results = await interleaved<{ percent: number; song?: string }>(
    "cpu.ts",
    ["playing", "idle"],
    Math.min(3, rounds),
  );
  const [playing, idle] = Object.values(results).map((all) => median(all.map(({ percent }) => percent)));
  const { song } = results.playing![0]!;
  const result = song
    ? `${figure(playing!)}% of a core (${song})`
    : "not measured: no music found; install openttd-openmsx";
  return [
    { measure: "CPU, playing an ordinary song", result, target: "under 5%", met: song !== undefined && playing! < 5 },
    { measure: "CPU, open and idle", result: `${figure(idle!)}% of a core`, target: "under 0.5%", met: idle! < 0.5 },
  ];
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
