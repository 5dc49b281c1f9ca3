// What the piano roll in the terminal and the one in the picture share.

import { DRUM_CHANNEL, type Part } from "../song-summary.js";
import { clockTime } from "../terminal/text.js";

const STEPS_MS = [100, 200, 500, 1000, 2000, 5000, 10_000, 15_000, 30_000, 60_000, 120_000, 300_000, 600_000];

/** The lowest and highest note of the drums, or of all else. `undefined` if there is none. */
export function rangeOf(parts: readonly Part[], kind: "drums" | "pitched"): readonly [number, number] | undefined {
  const chosen = parts.filter(({ channel }) => (channel === DRUM_CHANNEL) === (kind === "drums"));
  if (chosen.length === 0) return undefined;
  return [
    chosen.reduce((lowest, part) => Math.min(lowest, part.lowest), 127),
    chosen.reduce((highest, part) => Math.max(highest, part.highest), 0),
  ];
}

/** Round times from 0 on, with at most `most` steps between them. */
export function timeMarks(durationMs: number, most: number): { ms: number; label: string }[] {
  const least = durationMs / Math.max(1, most);
  const longest = STEPS_MS.at(-1)!;
  const stepMs = STEPS_MS.find((step) => step >= least) ?? Math.ceil(least / longest) * longest;
  return Array.from({ length: Math.floor(durationMs / stepMs) + 1 }, (_, index) => ({
    ms: index * stepMs,
    label: clockTime(index * stepMs, stepMs < 1000 ? 1 : 0),
  }));
}
