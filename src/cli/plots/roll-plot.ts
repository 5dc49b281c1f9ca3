import { noteName, type Sequence } from "../../index.js";
import { DRUM_CHANNEL, type Part } from "../song-summary.js";
import { colourOf } from "../terminal/channel-colours.js";
import { fit } from "../terminal/text.js";
import { rangeOf, timeMarks } from "./roll-axes.js";
import { heading, INK, line, picture, text } from "./svg.js";

const WIDTH = 1200;
const LEFT = 64;
const RIGHT = WIDTH - 32;
const TOP = 72;
const BLACK_KEYS = [1, 3, 6, 8, 10];
const LEGEND = { columns: 4, rowHeight: 20 };

/** A band of the picture, with a row for each note. */
interface Band {
  readonly lowest: number;
  readonly highest: number;
  readonly top: number;
  readonly rowHeight: number;
}

/** An SVG piano roll of the whole song, with a colour for each channel and the drums beneath. */
export function rollPlot(title: string, facts: string, song: Sequence, parts: readonly Part[]): string {
  const [lowest, highest] = rangeOf(parts, "pitched") ?? [60, 60];
  const notes = { lowest: Math.max(0, lowest - (lowest % 12)), highest: Math.min(127, highest + 2) };
  const pitched = { ...notes, top: TOP, rowHeight: notes.highest - notes.lowest > 36 ? 6 : 10 };
  const drumRange = rangeOf(parts, "drums");
  const drums = drumRange && { lowest: drumRange[0], highest: drumRange[1], top: bottomOf(pitched) + 14, rowHeight: 2 };
  const bottom = drums ? bottomOf(drums) + 8 : bottomOf(pitched);
  const x = (ms: number): number => Math.round((LEFT + (ms / (song.durationMs || 1)) * (RIGHT - LEFT)) * 10) / 10;
  const legend = legendOf(parts, bottom + 48);

  return picture(title, WIDTH, bottom + 52 + Math.ceil(legend.length / LEGEND.columns) * LEGEND.rowHeight, [
    heading(LEFT, 30, fit(title, 100)),
    text(LEFT, 52, fit(facts, 160), `fill="${INK.text}"`),
    ...keyboard(pitched),
    ...(drums ? [text(LEFT - 8, (drums.top + bottomOf(drums)) / 2 + 4, "drums", 'text-anchor="end"')] : []),
    ...timeMarks(song.durationMs, 16).flatMap(({ ms, label }) => [
      line(`M${x(ms)} ${TOP}V${bottom + 4}`, INK.grid),
      text(x(ms), bottom + 18, label, 'text-anchor="middle"'),
    ]),
    line(`M${LEFT} ${bottom}H${RIGHT}`, INK.faint),
    ...strokes(song, x, (channel) => (channel === DRUM_CHANNEL ? drums! : pitched)),
    ...legend,
  ]);
}

function middleOf({ highest, top, rowHeight }: Band, note: number): number {
  return top + (highest - note + 0.5) * rowHeight;
}

function bottomOf(band: Band): number {
  return middleOf(band, band.lowest) + band.rowHeight / 2;
}

function keyboard(band: Band): string[] {
  return Array.from({ length: band.highest - band.lowest + 1 }, (_, index) => band.lowest + index).flatMap((note) => {
    const y = middleOf(band, note);
    if (note % 12 === 0) {
      const label = text(LEFT - 8, y + 4, noteName(note), 'text-anchor="end"');
      return [line(`M${LEFT} ${y + band.rowHeight / 2}H${RIGHT}`, INK.grid), label];
    }
    if (!BLACK_KEYS.includes(note % 12)) return [];
    return [`<path d="M${LEFT} ${y}H${RIGHT}" stroke="#f6f8fa" stroke-width="${band.rowHeight}"/>`];
  });
}

/** One path for each channel. Notes that run into each other share a stroke, which bounds the picture's size. */
function strokes(song: Sequence, x: (ms: number) => number, bandOf: (channel: number) => Band): string[] {
  const channels = new Map<number, { from: number; to: number }[][]>();
  for (const { channel, note, ms, durationMs } of song.notes()) {
    const rows = channels.get(channel) ?? channels.set(channel, []).get(channel)!;
    rows[note] ??= [];
    const from = x(ms);
    const to = Math.max(from + 1, channel === DRUM_CHANNEL ? 0 : x(ms + durationMs) - 0.5);
    const last = rows[note].at(-1);
    if (last && from <= last.to) last.to = Math.max(last.to, to);
    else rows[note].push({ from, to });
  }
  return Array.from(channels, ([channel, rows]) => {
    const band = bandOf(channel);
    const path = rows.flatMap((row, note) =>
      row.map(({ from, to }) => `M${from} ${middleOf(band, note)}H${Number(to.toFixed(1))}`),
    );
    const width = Math.max(2, band.rowHeight - 1);
    return `<path d="${path.join("")}" stroke="${colourOf(channel)}" stroke-width="${width}" opacity="0.85"/>`;
  });
}

function legendOf(parts: readonly Part[], top: number): string[] {
  const channels = [...Map.groupBy(parts, ({ channel }) => channel)].sort(([a], [b]) => a - b);
  return channels.map(([channel, own], index) => {
    const left = LEFT + ((index % LEGEND.columns) * (RIGHT - LEFT)) / LEGEND.columns;
    const y = top + Math.floor(index / LEGEND.columns) * LEGEND.rowHeight;
    const instruments = [...new Set(own.flatMap((part) => part.instruments))].join(", ");
    const swatch = `<rect x="${left}" y="${y - 9}" width="14" height="10" fill="${colourOf(channel)}"/>`;
    return swatch + text(left + 20, y, fit(`${channel + 1}: ${instruments}`, 36), `fill="${INK.text}"`);
  });
}
