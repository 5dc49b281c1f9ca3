import { Controller, LSB_OFFSET } from "../../message/controller-numbers.js";
import { DRUM_CHANNEL } from "./parameter-writes.js";
import { Area, areaOn, type ChannelSetting, NO_KIT, type Reach } from "./setting.js";

/** What a channel setting sets, beyond the 128 controllers. */
export const Slot = {
  /** Its value holds the program, and above it the bank's MSB and LSB: see `packBytes`. */
  program: 128,
  bend: 129,
  pressure: 130,
  /** The last of omni off and omni on, then of mono and poly. The value is `controller | value << 8`. */
  omni: 131,
  voicing: 132,
  /** An MPE zone: add its members. Each size has a slot, since it may have shrunk the other zone. */
  zone: 0x100,
  /** Add the number. The value holds the MSB, the LSB that stood before it, and the LSB that came after it. */
  rpn: 0x4000,
  nrpn: 0x8000,
} as const;

export const Rpn = { bendRange: 0, tuningProgram: 3, tuningBank: 4, zone: 6 } as const;
const SOUNDFONT_NRPN = 120;
/** GS and XG: vibrato, filter and envelope, as offsets from 64. */
const TONE_NRPNS = [0x88, 0x89, 0x8a, 0xa0, 0xa1, 0xe3, 0xe4, 0xe6];

/** Fine and coarse tuning, and the SoundFont generators in which FluidSynth keeps them. */
const TUNING_ALIASES = [Slot.rpn + 1, Slot.rpn + 2, ...[51, 52].map((low) => Slot.nrpn + (SOUNDFONT_NRPN << 7) + low)];

/** Three data bytes, each of which may be -1. */
export function packBytes(first: number, second: number, third: number): number {
  return (first & 0xff) | ((second & 0xff) << 8) | ((third & 0xff) << 16);
}

export function byteAt(value: number, index: 0 | 1 | 2): number {
  return (value << (24 - 8 * index)) >> 24;
}

export function isParameter(slot: number): boolean {
  return slot >= Slot.zone;
}

export function isSoundFontNrpn(slot: number): boolean {
  return (slot - Slot.nrpn) >> 7 === SOUNDFONT_NRPN;
}

/** Under GS and XG these set one key of a drum kit. */
export function isDrumNrpn(slot: number): boolean {
  const msb = (slot - Slot.nrpn) >> 7;
  return msb >= 0x14 && msb <= 0x35;
}

const CENTRE = packBytes(64, 0, -1);

/** What General MIDI's reset leaves, where that is not 0. Then bend range, tunings and modulation range. */
const DEFAULTS: ReadonlyMap<number, number> = new Map([
  [Controller.volume, 100],
  [Controller.balance, 64],
  [Controller.pan, 64],
  [Controller.expression, 127],
  [Controller.reverb, 40],
  [Controller.localControl, 127],
  [Slot.program, packBytes(0, -1, -1)],
  [Slot.bend, 0x2000],
  [Slot.voicing, Controller.poly],
  [Slot.rpn + Rpn.bendRange, packBytes(2, 0, -1)],
  [Slot.rpn + 1, CENTRE],
  [Slot.rpn + 2, CENTRE],
  [Slot.rpn + Rpn.tuningProgram, packBytes(0, 0, -1)],
  [Slot.rpn + Rpn.tuningBank, packBytes(0, 0, -1)],
  [Slot.rpn + 5, packBytes(0, 64, 64)],
]);

/** The value that a slot has until something sets it. Only a guess for an NRPN, and unknown for most. */
export function defaultOf(slot: number): number | undefined {
  if (slot >= Slot.nrpn) return isSoundFontNrpn(slot) || TONE_NRPNS.includes(slot - Slot.nrpn) ? CENTRE : undefined;
  if (slot >= Slot.rpn) return DEFAULTS.get(slot);
  if (slot >= Slot.zone) return packBytes(0, 0, -1);
  return slot >= Controller.firstSound && slot <= Controller.lastSound ? 64 : (DEFAULTS.get(slot) ?? 0);
}

/** Whether there is anything to take back. Synths differ on omni, and one may go deaf on 15 channels if told off. */
export function needsUndoing({ slot, value, steps }: ChannelSetting): boolean {
  return slot !== Controller.resetControllers && slot !== Slot.omni && (value !== defaultOf(slot) || steps !== 0);
}

export function reachOf(setting: ChannelSetting): Reach {
  const { channel, slot, kit, inZone } = setting;
  // Taking back a melodic program on the drum channel chooses a kit.
  const isKit = kit !== NO_KIT || (slot === Slot.program && channel === DRUM_CHANNEL);
  const shared = [areaOf(setting), ...(isKit ? [Area.kits] : [])];
  const controls = areaOn(channel, "controls");
  const within = [Area.all, Area.channels, slot === Slot.program ? Area.programs : controls, ...shared];
  if (slot === Slot.program) return { within, disturbs: [...shared, areaOn(channel, "tone"), Area.unknown] };
  if (slot === Controller.resetControllers) return { within, disturbs: [inZone ? Area.channels : controls] };
  return { within, disturbs: shared[0] === Area.zones ? [Area.channels] : shared };
}

function areaOf({ channel, slot, inZone }: ChannelSetting): string {
  // A new MSB zeroes the LSB.
  if (slot < 2 * LSB_OFFSET) return areaOn(channel, slot % LSB_OFFSET);
  if (slot >= Slot.zone && slot < Slot.rpn) return Area.zones;
  if (slot === Slot.rpn + Rpn.tuningProgram || slot === Slot.rpn + Rpn.tuningBank) return Area.tunings;
  if (TUNING_ALIASES.includes(slot)) return areaOn(channel, "tuning");
  // One member's range is that of all.
  if (slot === Slot.rpn + Rpn.bendRange) return inZone ? "members' bend range" : areaOn(channel, "bend range");
  const isTone = (slot > Controller.firstSound && slot < Controller.lastSound) || TONE_NRPNS.includes(slot - Slot.nrpn);
  return areaOn(
    channel,
    isTone ? "tone" : slot === Slot.program ? "program" : slot === Slot.voicing ? "voicing" : slot,
  );
}
