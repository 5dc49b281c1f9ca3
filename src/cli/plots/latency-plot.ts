import type { LatencyReport } from "../../index.js";
import { fit } from "../terminal/text.js";
import { histogramOf, roundStep, stepLabel } from "./histogram.js";
import { countsOf, figuresOf } from "./latency-text.js";
import { heading, INK, line, picture, text } from "./svg.js";

const WIDTH = 800;
const HEIGHT = 600;
const LEFT = 72;
const RIGHT = WIDTH - 32;
const BINS = 60;

interface Axis {
  readonly from: number;
  readonly to: number;
  readonly label: string;
  /** The smallest distance between its ticks. */
  readonly finest?: number;
}

/** An SVG of each probe's round trip over time, and of how they are distributed. */
export function latencyPlot(title: string, report: LatencyReport): string {
  const figures = figuresOf(report).map((figure) => figure.join(" "));
  return picture(title, WIDTH, HEIGHT, [
    heading(LEFT, 30, fit(title, 70)),
    text(LEFT, 52, figures.join(" · "), `fill="${INK.text}"`),
    text(LEFT, 70, `${countsOf(report)}${report.lost > 0 ? " (losses are marked in red)" : ""}`),
    ...overTime(report),
    ...distribution(report),
  ]);
}

function overTime({ samples, maxMs }: LatencyReport): string[] {
  const top = 90;
  const time = { from: 0, to: Math.max(samples.at(-1)!.offsetMs, 1) / 1000, label: "Time (s)" };
  const { x, y, frame } = panel(top, 300, time, {
    from: 0,
    to: Math.max(maxMs * 1.08, 0.005),
    label: "Round trip (ms)",
  });
  // A set, since in a long run many probes fall on the same spot.
  const marks = samples.map(({ offsetMs, roundTripMs }) =>
    roundTripMs === null
      ? `<path d="M${x(offsetMs / 1000)} ${top}v10" stroke="${INK.lost}" stroke-width="1.5"/>`
      : `<circle cx="${x(offsetMs / 1000)}" cy="${y(roundTripMs)}" r="1.6" fill="${INK.data}"/>`,
  );
  return [...frame, ...new Set(marks)];
}

function distribution(report: LatencyReport): string[] {
  const { fromMs, stepMs, counts, beyond } = histogramOf(report, BINS);
  const toMs = fromMs + stepMs * Math.max(counts.length, 10);
  const label = `Round trip (ms)${beyond > 0 ? `; ${beyond} more took longer` : ""}`;
  const probes = { from: 0, to: Math.max(...counts) * 1.08, label: "Probes", finest: 1 };
  const { x, y, frame } = panel(360, HEIGHT - 52, { from: fromMs, to: toMs, label }, probes);
  const bars = counts.map((count, bin) => {
    const [left, right] = [x(fromMs + bin * stepMs), x(fromMs + (bin + 1) * stepMs)];
    return `<path d="M${left + 0.5} ${y(0)}V${y(count)}H${right - 0.5}V${y(0)}z" fill="${INK.data}"/>`;
  });
  return [...frame, ...bars];
}

/** A grid with its labels, and the functions that place values on it. */
function panel(top: number, bottom: number, across: Axis, up: Axis) {
  const scale =
    ({ from, to }: Axis, start: number, end: number) =>
    (value: number) =>
      Math.round((start + ((value - from) / (to - from)) * (end - start)) * 2) / 2;
  const [x, y] = [scale(across, LEFT, RIGHT), scale(up, bottom, top)];
  const frame = [
    ...ticksOf(up, 6).flatMap(({ value, label }) => [
      line(`M${LEFT} ${y(value)}H${RIGHT}`, INK.grid),
      text(LEFT - 8, y(value) + 4, label, 'text-anchor="end"'),
    ]),
    ...ticksOf(across, 12).flatMap(({ value, label }) => [
      line(`M${x(value)} ${bottom}v4`, INK.faint),
      text(x(value), bottom + 18, label, 'text-anchor="middle"'),
    ]),
    line(`M${LEFT} ${bottom}H${RIGHT}`, INK.faint),
    text((LEFT + RIGHT) / 2, bottom + 38, across.label, 'text-anchor="middle"'),
    text(-(top + bottom) / 2, 20, up.label, 'text-anchor="middle" transform="rotate(-90)"'),
  ];
  return { x, y, frame };
}

function ticksOf({ from, to, finest = 0 }: Axis, most: number): { value: number; label: string }[] {
  const step = roundStep(Math.max(finest, (to - from) / most));
  const first = Math.ceil(from / step - 1e-9);
  return Array.from({ length: Math.floor(to / step + 1e-9) - first + 1 }, (_, index) => {
    const value = (first + index) * step;
    return { value, label: stepLabel(value, step) };
  });
}
