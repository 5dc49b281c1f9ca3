// A probe is F0 7D, two bytes for the run, three for its place in the run, and F7. The id 7D belongs to no maker,
// so instruments ignore it, where any channel message could sound, end a note or move a control.

const NON_COMMERCIAL_ID = 0x7d;
const PROBE_BYTES = 8;

/** Tells one measurement's probes from those of another, also one that ended a moment ago. */
export function drawRun(): number {
  return Math.floor(Math.random() * 2 ** 14);
}

export function encodeProbe(run: number, index: number): Uint8Array {
  const fields = [run >> 7, run, index >> 14, index >> 7, index].map((field) => field & 0x7f);
  return Uint8Array.of(0xf0, NON_COMMERCIAL_ID, ...fields, 0xf7);
}

/** The probe's index, or `undefined` if the message is not a probe of this run. */
export function decodeProbe(run: number, bytes: Uint8Array): number | undefined {
  if (bytes.length !== PROBE_BYTES || bytes[1] !== NON_COMMERCIAL_ID || bytes[7] !== 0xf7) return undefined;
  if (((bytes[2]! << 7) | bytes[3]!) !== run) return undefined;
  return (bytes[4]! << 14) | (bytes[5]! << 7) | bytes[6]!;
}

const GOLDEN_RATIO = (1 + Math.sqrt(5)) / 2;

/**
 * When a probe is due, counted from the first. USB moves data once a millisecond, so probes on an even grid would
 * all meet it in the same phase and hide its jitter. These are spread evenly over that millisecond.
 */
export function probeOffsetMs(index: number, intervalMs: number): number {
  return index * intervalMs + ((index * GOLDEN_RATIO) % 1);
}
