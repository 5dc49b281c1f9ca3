// A MIDI clip file is this signature and then big-endian packets: the resolution, any set-up, Start of Clip, the music
// and End of Clip. Before each stands a delta clockstamp, with the ticks since the one before.

export const CLIP_SIGNATURE = "SMF2CLIP";

/** The first words of the packets that give a clip its shape, with their values as zeros. */
export const ClipHead = {
  noop: 0,
  ticksPerQuarter: 0x0030_0000,
  delta: 0x0040_0000,
  start: 0xf020_0000,
  end: 0xf021_0000,
} as const;

/** A delta clockstamp has 20 bits. */
export const MAX_DELTA = 0xf_ffff;
