import { columnsOf, isInBackground, isScreen } from "./terminal.js";
import { fit } from "./text.js";

const FRAME_MS = 66;

let shown: readonly string[] = [];

/** Whether there is a terminal to show progress on. */
export function canShowLive(): boolean {
  return isScreen(process.stderr) && !isInBackground();
}

/** Keeps lines up to date at the foot of the terminal until it is disposed of. Elsewhere it does nothing. */
export function showLive(render: (columns: number, rows: number) => readonly string[]): Disposable {
  if (!canShowLive()) return { [Symbol.dispose]() {} };
  const refresh = (): void => {
    if (isInBackground()) return;
    // Terminals disagree on where the cursor is after the last column.
    const columns = columnsOf(process.stderr) - 1;
    const rows = Math.max(1, (process.stderr.rows || 24) - 1);
    const lines = render(columns, rows).slice(0, rows);
    draw(lines.map((line) => fit(line, columns)));
  };
  const timer = setInterval(refresh, FRAME_MS);
  refresh();
  return {
    [Symbol.dispose]() {
      clearInterval(timer);
      eraseLiveArea();
    },
  };
}

/** Lets `write` add lines that stay. */
export function aboveLiveArea(write: () => void): void {
  const lines = shown;
  eraseLiveArea();
  write();
  draw(lines);
}

/** Until its next frame. */
export function eraseLiveArea(): void {
  draw([]);
}

/** The cursor rests on the line beneath, and is never hidden: not even SIGKILL leaves anything to restore. */
function draw(lines: readonly string[]): void {
  if (Bun.deepEquals(lines, shown)) return;
  // If the window has shrunk, the old lines have wrapped.
  const columns = columnsOf(process.stderr);
  const rows = shown.reduce((sum, line) => sum + Math.max(1, Math.ceil(Bun.stringWidth(line) / columns)), 0);
  shown = lines;
  process.stderr.write(`\r${rows > 0 ? `\x1b[${rows}A` : ""}${lines.map((line) => `${line}\x1b[K\n`).join("")}\x1b[J`);
}
