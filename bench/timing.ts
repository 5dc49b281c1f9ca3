// The headline benchmark: a song plays while keys go through a thru connection, timed at the call into ALSA.
import { join } from "node:path";
import { figure, median, percentile, printTable, type Row } from "./harness";
import { gridPiece } from "./music";
import { plotErrors } from "./plot";
import { Probe } from "./wire/probe";

const EVENTS = 2000;
const LABELS: Record<string, string> = {
  "midiloom busy": "midiloom",
  "unprivileged busy": "midiloom, realtime: false",
  "bare busy": "A bare worker",
  "bare-unprivileged busy": "A bare worker, not real-time",
  "jzz busy": "JZZ and the bare addon",
  "midiloom idle": "midiloom",
  "bare idle": "A bare worker",
  "jzz idle": "JZZ and the bare addon",
  "c idle": "A C thread, undisturbed",
};

interface Round {
  /** Each event's distance from the grid, around the median. All are in microseconds. */
  readonly errors: number[];
  readonly keyDelays: number[];
  readonly readerDelays: number[];
}

async function measure(rounds: number): Promise<Record<string, Round[]>> {
  using probe = new Probe();
  const { grid } = gridPiece(EVENTS);
  const cThread = [probe.build("c-thread.c"), ...grid.map(String)];
  const trial = [process.execPath, join(import.meta.dir, "trials/wire.ts")];
  const results = Object.fromEntries(Object.keys(LABELS).map((name): [string, Round[]] => [name, []]));
  for (let round = 1; round <= rounds; round++) {
    console.error(`timing: round ${round} of ${rounds}`);
    for (const [name, all] of Object.entries(results)) {
      const { times, keyDelays, readerDelays } = await probe.run(
        name === "c idle" ? cThread : [...trial, ...name.split(" "), `${EVENTS}`],
      );
      if (times.length < EVENTS) throw new Error(`${name} wrote ${times.length} of ${EVENTS} events`);
      const offsets = grid.map((ms, index) => times[index]! - ms);
      const middle = median(offsets);
      all.push({ errors: offsets.map((offset) => Math.abs(offset - middle) * 1000), keyDelays, readerDelays });
    }
  }
  return results;
}

export async function benchTiming(rounds: number, plotFile?: string): Promise<Row[]> {
  const results = await measure(rounds);
  const pooled = (name: string, of: keyof Round): number[] => results[name]!.flatMap((round) => round[of]);
  const at = (name: string, of: keyof Round, share: number): number => percentile(pooled(name, of), share);
  printTable(
    ["At the ALSA call, µs", "Main thread", "Song p50", "p99", "p99.9", "Key p50", "p99", "At the reader, p50", "p99"],
    Object.entries(LABELS).map(([name, label]) => [
      label,
      name.split(" ")[1]!,
      ...[0.5, 0.99, 0.999].map((share) => figure(at(name, "errors", share))),
      ...(["keyDelays", "readerDelays"] as const).flatMap((of) =>
        [0.5, 0.99].map((share) => (name === "c idle" ? "" : figure(at(name, of, share)))),
      ),
    ]),
  );
  if (plotFile) {
    const plotted = ["midiloom busy", "unprivileged busy", "jzz busy", "c idle"];
    await Bun.write(
      plotFile,
      plotErrors(plotted.map((name) => ({ label: LABELS[name]!, errors: pooled(name, "errors") }))),
    );
  }

  const row = (measure: string, ours: string, peer: string, of: keyof Round, share: number, target: number): Row => {
    const ratio = at(peer, of, share) / at(ours, of, share);
    const bare = ours.replace("unprivileged", "bare-unprivileged").replace("midiloom", "bare");
    const result = `${figure(ratio)}× better; a bare worker is ${figure(at(peer, of, share) / at(bare, of, share))}×`;
    return { measure, result, target: `${target}×`, met: ratio >= target };
  };
  return [
    row("Song p99, busy, against JZZ", "midiloom busy", "jzz busy", "errors", 0.99, 500),
    row("The same, against the C thread", "midiloom busy", "c idle", "errors", 0.99, 2),
    row("Song p99.9, busy, against JZZ", "midiloom busy", "jzz busy", "errors", 0.999, 100),
    row("Song p99, busy, `realtime: false`, against JZZ", "unprivileged busy", "jzz busy", "errors", 0.99, 20),
    row("Key p50, idle, against the bare addon", "midiloom idle", "jzz idle", "keyDelays", 0.5, 1),
    row("Key p99, idle, against the bare addon", "midiloom idle", "jzz idle", "keyDelays", 0.99, 1),
    row("Key p99, busy, against the bare addon", "midiloom busy", "jzz busy", "keyDelays", 0.99, 100),
  ];
}
