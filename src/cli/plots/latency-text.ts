import type { LatencyReport } from "../../index.js";
import { styleOf } from "../terminal/terminal.js";
import { counted, table } from "../terminal/text.js";
import { histogramOf, stepLabel } from "./histogram.js";

const BINS = 16;
const LONGEST_BAR = 50;

export function figuresOf(report: LatencyReport): [name: string, value: string][] {
  const { minMs: min, p50Ms: p50, p95Ms: p95, p99Ms: p99, maxMs: max, jitterMs: jitter } = report;
  return Object.entries({ min, p50, p95, p99, max, jitter }).map(([name, ms]) => [name, `${ms.toFixed(3)} ms`]);
}

export function countsOf({ sent, lost, duplicates, reordered }: LatencyReport): string {
  const oddities = [duplicates > 0 && counted(duplicates, "duplicate"), reordered > 0 && `${reordered} out of order`];
  return [counted(sent, "probe"), `${lost} lost`, ...oddities.filter(Boolean)].join(", ");
}

/** The figures and a histogram, for a terminal. */
export function latencyText(title: string, report: LatencyReport, columns: number): string {
  const { bold, green } = styleOf(process.stdout);
  const figures = figuresOf(report);
  const across = table([figures.map(([name]) => name), figures.map(([, value]) => value)]);

  const { fromMs, stepMs, counts, beyond } = histogramOf(report, BINS);
  const edge = (bin: number): string => stepLabel(fromMs + bin * stepMs, stepMs);
  const rows = counts.map((count, bin) => ({ label: `${edge(bin)} ms`, count }));
  if (beyond > 0) rows.push({ label: `≥ ${edge(counts.length)} ms`, count: beyond });
  const tallest = Math.max(...counts, beyond);
  const [labelWidth, countWidth] = [rows.at(-1)!.label.length, String(tallest).length];
  const room = Math.max(1, Math.min(LONGEST_BAR, columns - labelWidth - countWidth - 4));
  const bars = rows.map(({ label, count }) => {
    const bar = count > 0 ? ` ${green("█".repeat(Math.round((count / tallest) * room)) || "▏")}` : "";
    return `${label.padStart(labelWidth)}  ${String(count).padStart(countWidth)}${bar}`;
  });
  const fitsAcross = across.every((line) => line.length <= columns);
  return [bold(title), countsOf(report), "", ...(fitsAcross ? across : table(figures)), "", ...bars].join("\n");
}
