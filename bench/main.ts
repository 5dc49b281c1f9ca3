// bun run bench [--rounds N] [--plot FILE] [SECTION ...]
import { cpus, release, type } from "node:os";
import { parseArgs } from "node:util";
import { openEngine } from "../src";
import { benchCpu, benchQueue, benchThroughput, benchThru } from "./engine";
import { printTable, type Row } from "./harness";
import { benchParsing } from "./parsing";
import { benchTiming } from "./timing";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { rounds: { type: "string", default: "5" }, plot: { type: "string" } },
});
const sections: Record<string, (rounds: number) => Promise<Row[]>> = {
  timing: (rounds) => benchTiming(rounds, values.plot),
  thru: benchThru,
  throughput: benchThroughput,
  cpu: benchCpu,
  queue: benchQueue,
  parsing: benchParsing,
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

const rows: Row[] = [];
for (const name of chosen) rows.push(...(await sections[name]!(Number(values.rounds))));
printTable(
  ["Measure", "Result", "Target", "Met"],
  rows.map(({ measure, result, target, met }) => [measure, result, target, met ? "yes" : "**no**"]),
);
