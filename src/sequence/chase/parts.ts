import { configuredZones, managerOf, NO_ZONES } from "../../message/controls/mpe-zones.js";
import { DRUM_CHANNEL, type ParameterWrite, writtenAt } from "./parameter-writes.js";
import type { System } from "./resets.js";
import { NO_KIT } from "./setting.js";

const GM2_DRUM_BANK = 120;
const GM2_MELODY_BANK = 121;
const XG_EFFECT_KIT_BANK = 126;
const XG_DRUM_BANK = 127;
/** Kits that no SysEx can name are numbered from here, by their part. */
const OWN_KITS = 16;

/** The bank MSB that a reset leaves. Under GM2 and XG, bank 0 would turn the drums into a piano. */
export function homeBank(system: System | undefined, channel: number): number {
  if (system === "gm2") return channel === DRUM_CHANNEL ? GM2_DRUM_BANK : GM2_MELODY_BANK;
  return system === "xg" && channel === DRUM_CHANNEL ? XG_DRUM_BANK : 0;
}

export function isGm2Bank(bankMsb: number): boolean {
  return bankMsb === GM2_DRUM_BANK || bankMsb === GM2_MELODY_BANK;
}

/** What each channel of a synth is at present: drums, a melody, or one of an MPE zone. */
export class Parts {
  /** Unknown until there is a reset. */
  system: System | undefined;
  /** By part. A part is numbered by the channel that it listens to after a reset. */
  readonly #channels = new Int8Array(16);
  readonly #kits = new Int8Array(16);
  zones = NO_ZONES;

  constructor() {
    this.reset(undefined);
  }

  reset(system: System | undefined): void {
    this.system = system;
    for (let part = 0; part < 16; part++) this.#channels[part] = part;
    this.#kits.fill(NO_KIT)[DRUM_CHANNEL] = 0;
    this.zones = NO_ZONES;
  }

  copyFrom(other: Parts): void {
    this.system = other.system;
    this.#channels.set(other.#channels);
    this.#kits.set(other.#kits);
    this.zones = other.zones;
  }

  equals(other: Parts): boolean {
    return Bun.deepEquals([this.#channels, this.#kits, this.zones], [other.#channels, other.#kits, other.zones]);
  }

  /** Whether the channel's notes choose instruments, not pitches. */
  isDrums(channel: number): boolean {
    return this.kitOn(channel) !== NO_KIT;
  }

  kitOn(channel: number): number {
    if (this.isInZone(channel)) return NO_KIT;
    for (let part = 0; part < 16; part++) {
      if (this.#channels[part] === channel && this.#kits[part] !== NO_KIT) return this.#kits[part]!;
    }
    return NO_KIT;
  }

  isInZone(channel: number): boolean {
    return this.isMember(channel) || this.zoneSize(channel) > 0;
  }

  isMember(channel: number): boolean {
    return managerOf(this.zones, channel) >= 0;
  }

  /** The members of the zone that a channel manages. */
  zoneSize(channel: number): number {
    return channel === 0 ? this.zones.lower : channel === 15 ? this.zones.upper : 0;
  }

  channelOf(part: number): number {
    return this.#channels[part]!;
  }

  /** Takes an MPE configuration message, and returns whether it counts. */
  configureZone(channel: number, members: number): boolean {
    const before = this.zones;
    this.zones = configuredZones(before, channel, members);
    return this.zones !== before;
  }

  /** A bank counts from the program change that follows it. Below 0, none has been selected. */
  changeProgram(channel: number, bankMsb: number): void {
    for (let part = 0; part < 16 && bankMsb >= 0; part++)
      if (this.#channels[part] === channel) this.#select(part, bankMsb);
  }

  /** Returns whether it changes a part's mode. */
  write(write: ParameterWrite): boolean {
    const { map, address } = write;
    if (!map.isMainBlock(address >> 8)) return false;
    const part = map.partAt(address >> 8);
    const bank = writtenAt(write, map.part.bank);
    const mode = writtenAt(write, map.part.mode);
    this.#channels[part] = writtenAt(write, map.part.channel) ?? this.#channels[part]!;
    if (bank !== undefined) this.#select(part, bank);
    if (mode === undefined) return false;
    const before = this.#kits[part];
    this.#kits[part] = mode === 0 ? NO_KIT : mode < map.firstKitMode ? OWN_KITS + part : mode - map.firstKitMode;
    return this.#kits[part] !== before;
  }

  /** Under GS no bank changes what a part is: 127 is a set of melodic sounds there. */
  #select(part: number, bankMsb: number): void {
    const { system } = this;
    if (system === "gs") return;
    if (bankMsb === GM2_DRUM_BANK || (system === "xg" && bankMsb >= XG_EFFECT_KIT_BANK)) {
      if (this.#kits[part] === NO_KIT) this.#kits[part] = part === DRUM_CHANNEL ? 0 : OWN_KITS + part;
    } else if (bankMsb === GM2_MELODY_BANK || system === "xg") {
      this.#kits[part] = NO_KIT;
    }
  }
}
