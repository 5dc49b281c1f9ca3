import { join } from "node:path";

/** How much more an event may cost at full size than at a tenth of it. */
export const FLAT_RATIO = 1.25;

export interface Row {
  measure: string;
  result: string;
  target: string;
  met: boolean;
}

export function percentile(values: readonly number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * share))]!;
}

export const median = (values: readonly number[]): number => percentile(values, 0.5);

/** The median time of each job. The jobs take turns, after one round to warm up, and none pays for another's garbage. */
export function medianMs(jobs: (() => unknown)[], rounds: number): number[] {
  const times = jobs.map((): number[] => []);
  for (let round = 0; round <= rounds; round++) {
    for (const [index, job] of jobs.entries()) {
      Bun.gc(true);
      const start = performance.now();
      job();
      if (round > 0) times[index]!.push(performance.now() - start);
    }
  }
  return times.map(median);
}

/** Runs a script of bench/trials in a fresh process, so that no contestant warms up or disturbs another. */
export async function trial<Result>(script: string, args: string[], env = {}): Promise<Result> {
  const child = Bun.spawn([process.execPath, join(import.meta.dir, "trials", script), ...args], {
    env: { ...process.env, ...env },
  });
  const [printed, status] = await Promise.all([child.stdout.text(), child.exited]);
  if (status !== 0) throw new Error(`${script} ${args.join(" ")} ended with status ${status}`);
  return JSON.parse(printed);
}

/** Runs every case once in each round, so that a noisy minute falls on all of them. Gives each case's results. */
export async function interleaved<Result>(script: string, cases: string[], rounds: number) {
  const results: Record<string, Result[]> = Object.fromEntries(cases.map((name) => [name, []]));
  for (let round = 1; round <= rounds; round++) {
    console.error(`${script}: round ${round} of ${rounds}`);
    for (const name of cases) results[name]!.push(await trial(script, name.split(" ")));
  }
  return results;
}

/** Ends a trial with its result, whatever timers a peer has left running. */
export async function report(result: unknown): Promise<never> {
  await Bun.write(Bun.stdout, JSON.stringify(result));
  process.exit(0);
}

/** Blocks the main thread for 20 ms in every 25. */
export function keepMainThreadBusy(): void {
  for (const until = performance.now() + 20; performance.now() < until; );
  setTimeout(keepMainThreadBusy, 5);
}

export function seededRandom(seed = 1): () => number {
  let state = seed;
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
}

export const figure = (value: number): string => value.toLocaleString("en", { maximumSignificantDigits: 3 });

export function printTable(head: string[], rows: string[][]): void {
  for (const cells of [head, head.map(() => "---"), ...rows]) console.log(`| ${cells.join(" | ")} |`);
  console.log();
}
