// A file's division is 16 bits: ticks a beat, or with the top bit set, minus the frame rate and then ticks a frame.

export const MAX_TICKS_PER_BEAT = 0x7fff;

export function isSmpte(division: number): boolean {
  return division > MAX_TICKS_PER_BEAT;
}

/** As the file states it: 29 stands for 29.97. */
export function frameRateOf(division: number): number {
  return 0x100 - (division >> 8);
}

/** For a division in frames, the ticks in half a second: a beat at 120 BPM. */
export function ticksPerBeatOf(division: number): number {
  if (!isSmpte(division)) return division;
  const rate = frameRateOf(division);
  return ((rate === 29 ? 30_000 / 1001 : rate) * (division & 0xff)) / 2;
}
