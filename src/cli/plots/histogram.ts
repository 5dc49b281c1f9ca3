import type { LatencyReport } from "../../index.js";

interface Histogram {
  readonly fromMs: number;
  readonly stepMs: number;
  readonly counts: readonly number[];
  /** Round trips past the last bin. */
  readonly beyond: number;
}

const FINEST_STEP_MS = 0.001;

/** The smallest of 1, 2, 5, 10, 20 and so on, or of their tenths, that is at least `least`. */
export function roundStep(least: number): number {
  const bounded = Math.max(least, FINEST_STEP_MS);
  const power = 10 ** Math.floor(Math.log10(bounded));
  return [1, 2, 5, 10].find((factor) => factor * power >= bounded)! * power;
}

/** At most `bins` bins on round numbers. They reach to the 99th percentile, so that one outlier cannot flatten them. */
export function histogramOf(report: Pick<LatencyReport, "minMs" | "p99Ms" | "samples">, bins: number): Histogram {
  const stepMs = roundStep((report.p99Ms - report.minMs) / (bins - 2));
  // A value on a boundary belongs to the bin above, whatever its quotient's last digit.
  const binOf = (ms: number): number => Math.floor(ms / stepMs + 1e-9);
  const first = binOf(report.minMs);
  const counts = new Array<number>(binOf(report.p99Ms) - first + 1).fill(0);
  let beyond = 0;
  for (const { roundTripMs } of report.samples) {
    if (roundTripMs === null) continue;
    if (binOf(roundTripMs) - first < counts.length) counts[binOf(roundTripMs) - first]!++;
    else beyond++;
  }
  return { fromMs: first * stepMs, stepMs, counts, beyond };
}

/** A multiple of `step`, with as many decimals as the step has. */
export function stepLabel(value: number, step: number): string {
  return value.toFixed(Math.max(0, Math.ceil(-Math.log10(step) - 1e-9)));
}
