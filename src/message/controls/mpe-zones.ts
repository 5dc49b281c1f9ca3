/** The registered parameter whose coarse value, on a manager channel, is the number of the zone's member channels. */
export const MPE_CONFIGURATION = 6;

/** How many member channels the lower zone (managed on channel 0) and the upper zone (on channel 15) have. */
export type MpeZones = Readonly<{ lower: number; upper: number }>;

export const NO_ZONES: MpeZones = { lower: 0, upper: 0 };

/** The zones after a configuration message on `channel`. Where the two would overlap, the older one shrinks. */
export function configuredZones(zones: MpeZones, channel: number, members: number): MpeZones {
  if ((channel !== 0 && channel !== 15) || members > 15) return zones;
  const room = members === 0 ? 15 : Math.max(0, 14 - members);
  return channel === 0
    ? { lower: members, upper: Math.min(zones.upper, room) }
    : { lower: Math.min(zones.lower, room), upper: members };
}

/** The manager of the zone in which `channel` is a member, or -1. */
export function managerOf({ lower, upper }: MpeZones, channel: number): number {
  if (channel >= 1 && channel <= lower) return 0;
  return channel <= 14 && channel >= 15 - upper ? 15 : -1;
}
