import { readFileSync } from "node:fs";

const { NO_COLOR, TERM } = process.env;

type Style = Record<"bold" | "dim" | "green" | "yellow", (text: string) => string>;

/** Whether the stream is a terminal that understands colours and cursor movement. */
export function isScreen(stream: NodeJS.WriteStream): boolean {
  return stream.isTTY === true && TERM !== "dumb";
}

export function takesColour(stream: NodeJS.WriteStream): boolean {
  return isScreen(stream) && !NO_COLOR;
}

export function columnsOf(stream: NodeJS.WriteStream): number {
  return (stream.isTTY && stream.columns) || 80;
}

export function styleOf(stream: NodeJS.WriteStream): Style {
  const styled = takesColour(stream);
  const between = (on: number, off: number) => (text: string) => (styled ? `\x1b[${on}m${text}\x1b[${off}m` : text);
  return { bold: between(1, 22), dim: between(2, 22), green: between(32, 39), yellow: between(33, 39) };
}

/** A job in the background must not draw, and is stopped by the system if it takes the keyboard. Only Linux tells. */
export function isInBackground(): boolean {
  try {
    const [, , group, , , foregroundGroup] = readFileSync("/proc/self/stat", "latin1").split(") ").at(-1)!.split(" ");
    return Number(foregroundGroup) > 0 && foregroundGroup !== group;
  } catch {
    return false;
  }
}
