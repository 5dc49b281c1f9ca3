// bun run bench [--rounds N] [--plot FILE] [SECTION ...]
import { existsSync, readFileSync } from "node:fs";
import { cpus, release, type } from "node:os";
import { parseArgs } from "node:util";
import { openEngine } from "../src";
import { benchCpu, benchOneCore, benchQueue, benchThroughput } from "./engine";
import { printTable, type Row } from "./harness";
import { benchIndependence } from "./independence";
import { benchNetwork } from "./network";
import { benchParsing } from "./parsing";
import { benchTiming } from "./timing";
import { benchUmp } from "./ump";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { rounds: { type: "string", default: "5" }, plot: { type: "string" } },
});
const sections: Record<string, (rounds: number) => Promise<Row[]>> = {
  timing: (rounds) => benchTiming(rounds, values.plot),
  throughput: benchThroughput,
  cpu: benchCpu,
  "one-core": benchOneCore,
  queue: benchQueue,
  independence: benchIndependence,
  parsing: benchParsing,
  ump: benchUmp,
  network: benchNetwork,
};
const chosen = positionals.length > 0 ? positionals : Object.keys(sections);
if (!(Number(values.rounds) >= 1) || chosen.some((name) => !Object.hasOwn(sections, name))) {
  console.error(`Usage: bun run bench [--rounds N] [--plot FILE] [${Object.keys(sections).join(" | ")} ...]`);
  process.exit(2);
}

const midi = await openEngine();
console.log(`Bun ${Bun.version}, ${type()} ${release()}, ${cpus().length} cores of ${cpus()[0]?.model}.`);
console.log(`Priority granted: ${midi.stats().priority.midi}. Native MIDI: ${midi.native.available ? "yes" : "no"}.\n`);
await midi.close();

/** On a virtual machine: the time for which the host ran something else. No thread can be punctual then. */
const stolenSeconds = () =>
  existsSync("/proc/stat") ? Number(readFileSync("/proc/stat", "utf8").split(/\s+/)[8]) / 100 : 0;

const rows: Row[] = [];
const [stolenBefore, start] = [stolenSeconds(), performance.now()];
for (const name of chosen) rows.push(...(await sections[name]!(Number(values.rounds))));
const stolenShare = (stolenSeconds() - stolenBefore) / ((performance.now() - start) / 1000) / cpus().length;
printTable(
  ["Measure", "Result", "Target", "Met"],
  rows.map(({ measure, result, target, met }) => [measure, result, target, met ? "yes" : "**no**"]),
);
if (stolenShare > 0)
  console.log(`The host took ${(stolenShare * 100).toFixed(1)}% of the cores' time during this run.`);
