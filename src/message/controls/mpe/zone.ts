import { checkChoice, checkInteger, checkObject } from "../../../check.js";
import { warnOfUnknownKeys } from "../../../unknown-keys.js";
import type { MidiMessage } from "../../message.js";
import { rpn } from "../controllers.js";
import { MPE_CONFIGURATION } from "../mpe-zones.js";

/** The channels of one MPE instrument: a manager for what concerns all notes, and members that take a note each. */
export interface MpeZone {
  /** The lower zone, the default, is managed on channel 0 with members from 1 up; the upper on 15, from 14 down. */
  readonly side: "lower" | "upper";
  /** How many member channels, 1-15. Default 15. */
  readonly members: number;
  /** How far a note's own bend reaches, in semitones, up to 96. Default 48. */
  readonly bendRange: number;
  /** The same for the manager's bend, which moves every note. Default 2. */
  readonly managerBendRange: number;
}

export const MpeParameter = { bendRange: 0, configuration: MPE_CONFIGURATION } as const;
export const TIMBRE_CONTROLLER = 74;
export const DEFAULT_TIMBRE = 64;
export const BEND_CENTRE = 8192;
export const MOST_MEMBERS = 15;
export const MOST_BEND_RANGE = 96;

const DEFAULT_ZONE: MpeZone = { side: "lower", members: MOST_MEMBERS, bendRange: 48, managerBendRange: 2 };

/** Checks what is given of a zone, and fills in the rest. */
export function zoneFrom(given: Partial<MpeZone>): MpeZone {
  checkObject("An MPE zone", given);
  warnOfUnknownKeys("An MPE zone", given, { side: true, members: true, bendRange: true, managerBendRange: true });
  const of = <Key extends keyof MpeZone>(key: Key) => given[key] ?? DEFAULT_ZONE[key];
  return {
    side: checkChoice("side", of("side"), ["lower", "upper"]),
    members: checkInteger("members", of("members"), 1, MOST_MEMBERS),
    bendRange: checkInteger("bendRange", of("bendRange"), 1, MOST_BEND_RANGE),
    managerBendRange: checkInteger("managerBendRange", of("managerBendRange"), 0, MOST_BEND_RANGE),
  };
}

export function managerOf({ side }: Pick<MpeZone, "side">): number {
  return side === "lower" ? 0 : 15;
}

/** Nearest to the manager first. */
export function membersOf({ side, members }: MpeZone): number[] {
  return Array.from({ length: members }, (_, index) => (side === "lower" ? 1 + index : 14 - index));
}

export function zoneHas(zone: MpeZone, channel: number): boolean {
  return Math.abs(channel - managerOf(zone)) <= zone.members;
}

/** The bend, 0-16383, that comes nearest to moving a member's note by `semitones`. */
export function bendFor(zone: MpeZone, semitones: number): number {
  return Math.max(0, Math.min(2 * BEND_CENTRE - 1, Math.round(BEND_CENTRE * (1 + semitones / zone.bendRange))));
}

/** The messages that give a synth this zone. The first of them also sets the default bend ranges. */
export function setUpZone(zone: MpeZone): MidiMessage[] {
  const manager = managerOf(zone);
  const range = (channel: number, coarse: number) => rpn({ channel, parameter: MpeParameter.bendRange, coarse });
  return [
    ...rpn({ channel: manager, parameter: MpeParameter.configuration, coarse: zone.members }),
    // One member should do for all, but not every synth knows that.
    ...(zone.bendRange === DEFAULT_ZONE.bendRange ? [] : membersOf(zone).flatMap((one) => range(one, zone.bendRange))),
    ...(zone.managerBendRange === DEFAULT_ZONE.managerBendRange ? [] : range(manager, zone.managerBendRange)),
  ];
}
