import { noteName, type Sequence } from "../../index.js";
import { DRUM_CHANNEL, type Part } from "../song-summary.js";
import { inChannelColour } from "../terminal/channel-colours.js";
import { styleOf } from "../terminal/terminal.js";
import { rangeOf, timeMarks } from "./roll-axes.js";

/** The bits of a Braille character, by column and then by row from the bottom. A dot is a semitone high. */
const DOTS = [
  [0x40, 0x04, 0x02, 0x01],
  [0x80, 0x20, 0x10, 0x08],
] as const;
const NOTES_IN_ROW = 4;
const DRUM_ROW = 128 / NOTES_IN_ROW;
const MARGIN = "drums │".length;

interface Cell {
  dots: number;
  channel: number;
}

/** A piano roll of the whole song in so many columns, with the drums in a row of their own. */
export function rollText(song: Sequence, parts: readonly Part[], columns: number): string[] {
  const { dim } = styleOf(process.stdout);
  const width = Math.max(1, columns - MARGIN);
  const rows = drawnRows(song, width);
  const lineOf = (label: string, row: number): string => {
    const cells = Array.from(rows[row]!, (cell) =>
      cell ? inChannelColour(process.stdout, cell.channel, String.fromCharCode(0x2800 + cell.dots)) : " ",
    );
    return dim(`${label.padStart(MARGIN - 2)} ${label ? "┤" : "│"}`) + cells.join("").trimEnd();
  };

  const lines: string[] = [];
  const [lowest, highest] = rangeOf(parts, "pitched") ?? [0, -1];
  for (let row = rowOf(highest); row >= rowOf(lowest); row--) {
    const note = row * NOTES_IN_ROW;
    const isShort = rowOf(highest) - rowOf(lowest) < 2;
    lines.push(lineOf(note % 12 === 0 || isShort ? noteName(note) : "", row));
  }
  if (rangeOf(parts, "drums")) lines.push(lineOf("drums", DRUM_ROW));
  return [...lines, ...timeAxis(song.durationMs, width).map(dim)];
}

function rowOf(note: number): number {
  return Math.floor(note / NOTES_IN_ROW);
}

function drawnRows(song: Sequence, width: number): (Cell | undefined)[][] {
  const rows = Array.from({ length: DRUM_ROW + 1 }, () => new Array<Cell | undefined>(width));
  const dotsInMs = (width * 2) / (song.durationMs || 1);
  for (const { channel, note, ms, durationMs } of song.notes()) {
    const isDrum = channel === DRUM_CHANNEL;
    const row = rows[isDrum ? DRUM_ROW : rowOf(note)]!;
    const height = isDrum ? drumHeight(note) : note % NOTES_IN_ROW;
    const first = Math.min(width * 2 - 1, Math.floor(ms * dotsInMs));
    const last = isDrum ? first : Math.max(first, Math.round((ms + durationMs) * dotsInMs) - 1);
    for (let x = first; x <= last; x++) {
      row[x >> 1] = { dots: (row[x >> 1]?.dots ?? 0) | DOTS[x % 2]![height]!, channel };
    }
  }
  return rows;
}

/** From the bottom: bass drums, snares, toms and hi-hats with cymbals, and the rest. */
function drumHeight(note: number): number {
  return [36, 40, 59, 127].findIndex((highest) => note <= highest);
}

function timeAxis(durationMs: number, width: number): string[] {
  const rule = new Array<string>(width).fill("─");
  let labels = "";
  for (const { ms, label } of timeMarks(durationMs, width / 9)) {
    const column = Math.floor((ms / (durationMs || 1)) * width);
    if (column + label.length > width || (column > 0 && column <= labels.length)) continue;
    rule[column] = "┬";
    labels = labels.padEnd(column) + label;
  }
  return [`${"└".padStart(MARGIN)}${rule.join("")}`, " ".repeat(MARGIN) + labels];
}
