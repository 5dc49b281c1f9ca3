/** What could steer a terminal, or make text read in another order than it is stored. */
const CONTROLS = /[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu;

/** Text from a file or a device, made safe to show on one line. */
export function printable(text: string): string {
  return text.replace(CONTROLS, (control) => (/\s/.test(control) ? " " : ""));
}

/** JSON that is safe to show, and still parses to the same value. */
export function toJson(value: unknown, indent = 0): string {
  return escapeControls(JSON.stringify(value, undefined, indent));
}

/** For code and JSON, where a control character can be written as an escape. Line breaks and colours stay. */
export function escapeControls(code: string): string {
  return code.replace(CONTROLS, (control, at: number) => {
    const stays = control === "\n" || (control === "\x1b" && /^\[\d+m/.test(code.slice(at + 1, at + 6)));
    return stays ? control : `\\u${control.charCodeAt(0).toString(16).padStart(4, "0")}`;
  });
}

/** Cuts a line, which may have colours and wide characters, to a number of terminal columns. */
export function fit(line: string, columns: number): string {
  return Bun.stringWidth(line) <= columns ? line : Bun.sliceAnsi(line, 0, Math.max(0, columns), "…");
}

/** Lines with their cells aligned. */
export function table(rows: readonly (readonly string[])[]): string[] {
  const widthOf = (column: number): number => Math.max(...rows.map((row) => Bun.stringWidth(row[column] ?? "")));
  return rows.map((row) =>
    row
      .map((cell, column) => cell + " ".repeat(widthOf(column) - Bun.stringWidth(cell)))
      .join("  ")
      .trimEnd(),
  );
}

/** As in `3:07`, or with decimals `3:07.250`. */
export function clockTime(ms: number, decimals = 0): string {
  const units = decimals === 0 ? Math.floor(ms / 1000) : Math.round(ms / 10 ** (3 - decimals));
  const perMinute = 60 * 10 ** decimals;
  const seconds = ((units % perMinute) / 10 ** decimals).toFixed(decimals);
  return `${Math.floor(units / perMinute)}:${seconds.replace(/^\d\b/, "0$&")}`;
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString("en-US")} ${noun}${count === 1 ? "" : "s"}`;
}

export function hexWords(words: Iterable<number>): string {
  return Array.from(words, (word) => word.toString(16).toUpperCase().padStart(8, "0")).join(" ");
}

export function hex(bytes: Iterable<number>): string {
  return Array.from(bytes, (byte) => byte.toString(16).toUpperCase().padStart(2, "0")).join(" ");
}

/** `noteOn` as a person types it: `note-on`. */
export function kebabCase(name: string): string {
  return name.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`);
}

export function progressBar(share: number, columns: number): string {
  const width = Math.max(0, columns);
  const filled = Math.round(Math.min(1, share || 0) * width);
  return "━".repeat(filled) + "·".repeat(width - filled);
}
