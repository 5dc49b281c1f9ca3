// A division is ticks a beat. A Standard MIDI File may have a negative one: minus the frame rate in its high byte,
// and ticks a frame in its low one.

/** In a Standard MIDI File. A clip may have twice as many. */
export const MAX_TICKS_PER_BEAT = 0x7fff;

export function isSmpte(division: number): boolean {
  return division < 0;
}

/** As the file states it: 29 stands for 29.97. */
export function frameRateOf(division: number): number {
  return -(division >> 8);
}

/** For a division in frames, the ticks in half a second: a beat at 120 BPM. */
export function ticksPerBeatOf(division: number): number {
  if (!isSmpte(division)) return division;
  const rate = frameRateOf(division);
  return ((rate === 29 ? 30_000 / 1001 : rate) * (division & 0xff)) / 2;
}
