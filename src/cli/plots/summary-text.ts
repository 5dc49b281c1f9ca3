import { noteName, type Sequence } from "../../index.js";
import { type Change, DRUM_CHANNEL, type SongSummary } from "../song-summary.js";
import { inChannelColour } from "../terminal/channel-colours.js";
import { styleOf } from "../terminal/terminal.js";
import { clockTime, counted, fit, printable, table } from "../terminal/text.js";

const LISTED_CHANGES = 4;
const NARROWEST_CELL = 10;

/** A name and a line for each of length, tempo, metre and key. */
export function factsOf({ durationMs }: Sequence, { bars, tempos, metres, keys }: SongSummary): [string, string][] {
  const slowest = tempos.reduce((bpm, { value }) => Math.min(bpm, value), Infinity);
  const fastest = tempos.reduce((bpm, { value }) => Math.max(bpm, value), 0);
  const tempo =
    tempos.length > LISTED_CHANGES
      ? `${tempos[0]!.value} BPM, then ${counted(tempos.length - 1, "change")} between ${slowest} and ${fastest}`
      : changesText(tempos.map(({ ms, value }) => ({ ms, value: `${value} BPM` })));
  return [
    ["Length", `${clockTime(durationMs, durationMs < 10_000 ? 1 : 0)}, ${counted(bars, "bar")}`],
    ["Tempo", tempo],
    ["Metre", changesText(metres)],
    ["Key", changesText(keys) || "no key signature"],
  ];
}

function changesText(changes: readonly Change<string>[]): string {
  const listed = changes.slice(0, LISTED_CHANGES).map(({ ms, value }) => (ms ? `${value} at ${clockTime(ms)}` : value));
  const more = changes.length - listed.length;
  return `${listed.join(", ")}${more > 0 ? ` and ${counted(more, "more change")}` : ""}`;
}

/** A row for each channel of each track, and one for a track that has a name and no notes. */
export function trackTable({ trackNames }: Sequence, { parts }: SongSummary, columns: number): string[] {
  const byTrack = Map.groupBy(parts, ({ track }) => track);
  const rows = trackNames.flatMap((rawName, track) => {
    const name = printable(rawName).trim();
    const own = byTrack.get(track);
    if (!own) return name ? [[`${track + 1}`, name]] : [];
    return own.map(({ channel, instruments, notes, lowest, highest }, index) => [
      index === 0 ? `${track + 1}` : "",
      index === 0 ? name : "",
      inChannelColour(process.stdout, channel, `${channel + 1}`.padStart(2)),
      instruments.join(", "),
      `${notes}`.padStart(5),
      channel === DRUM_CHANNEL ? "" : [...new Set([lowest, highest])].map(noteName).join(" to "),
    ]);
  });
  if (rows.length === 0) return [];
  const [header, ...lines] = table(
    narrowed([["Track", "Name", "Ch", "Instrument", "Notes", "Range"], ...rows], columns),
  );
  return [styleOf(process.stdout).dim(header!), ...lines];
}

/** Shortens the names and the instruments, the longer first, until the table fits. */
function narrowed(rows: readonly string[][], columns: number): string[][] {
  const widths = rows[0]!.map((_, column) =>
    rows.reduce((width, row) => Math.max(width, Math.min(columns, Bun.stringWidth(row[column] ?? ""))), 0),
  );
  for (let excess = widths.reduce((sum, width) => sum + width + 2, -2) - columns; excess > 0; excess--) {
    const longer = widths[1]! > widths[3]! ? 1 : 3;
    if (widths[longer]! > NARROWEST_CELL) widths[longer]!--;
  }
  return rows.map((row) => row.map((cell, column) => fit(cell, widths[column]!)));
}
