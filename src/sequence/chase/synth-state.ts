import { Controller, NULL_PARAMETER } from "../../message/controller-numbers.js";
import { managerOf } from "../../message/controls/mpe-zones.js";
import { channelOf, data1Of, data2Of, Status } from "../../message/word.js";
import { byteAt, isDrumNrpn, isParameter, isSoundFontNrpn, packBytes, Rpn, Slot } from "./channel-settings.js";
import { copyLatches, UNSET } from "./latches.js";
import { parameterWrite, writtenAt } from "./parameter-writes.js";
import { Parts } from "./parts.js";
import { systemOf } from "./resets.js";
import { type ChannelSetting, isSysex, NO_KIT, type Setting } from "./setting.js";
import { sysexSetting } from "./sysex-settings.js";

/** Far more than any song's set-up. It bounds a stream of messages that all differ; the oldest give way. */
const MAX_SETTINGS = 16_384;
const MAX_CHANGES = 64;
/** Enough to cross a parameter's whole range. */
const MAX_STEPS = 0x3fff;
/** What Reset All Controllers is sure to reset. It is kept as a setting too, since a synth may reset more. */
const RESET_SLOTS = [1, 33, 11, 43, 64, 65, 66, 67, Slot.bend, Slot.pressure];
const NEVER_ENTERED = packBytes(UNSET, 0, UNSET);

/** `context` keeps apart messages that look alike and did different things, such as edits to two kits. */
export function keyOf(channel: number, slot: number, context = 0): number {
  return (context << 20) | (channel << 16) | slot;
}

/**
 * What a 16-channel synth remembers of the messages it has had, notes aside: the last message that set each thing,
 * and the order in which they came. Sending those again, in that order, leaves any synth as all of them did.
 */
export class SynthState {
  readonly settings = new Map<number | string, Setting>();
  readonly parts = new Parts();
  latches = copyLatches(undefined);
  /** The last GM, GS or XG reset. */
  reset: Uint8Array | undefined;
  #order = 0;
  #changes = 0;
  /** By channel: the order of the last reset, or of an MPE configuration that reset its controllers. */
  readonly #resetAt = new Float64Array(16);
  /** Saves a search at each change of kit, in the many songs that edit none. */
  #hasKitEdits = false;

  /** Takes any short message. Allocates only the first time that something is set. */
  apply(word: number): void {
    const channel = channelOf(word);
    switch (word & 0xf0) {
      case Status.controlChange:
        this.#control(channel, data1Of(word), data2Of(word));
        break;
      case Status.programChange:
        this.#changeProgram(channel, data1Of(word));
        break;
      case Status.channelPressure:
        this.#set(channel, Slot.pressure, data1Of(word));
        break;
      case Status.pitchBend:
        this.#set(channel, Slot.bend, data1Of(word) | (data2Of(word) << 7));
        break;
      case Status.sysex:
        if (word === Status.reset) this.#wipe(undefined);
    }
  }

  /** Takes a whole message, F0 to F7, and may keep the reference. */
  applySysex(bytes: Uint8Array): void {
    const setting = sysexSetting(bytes, this.parts, ++this.#order);
    if (!setting) return;
    const write = parameterWrite(bytes);
    if (setting.kind === "reset") this.#wipe(bytes);
    const key = write && this.parts.write(write) ? `${setting.key} ${this.#nextChange()}` : setting.key;
    if (write && write.address === write.map.kitReset) this.#dropEdits(writtenAt(write, write.address)!);
    this.#hasKitEdits ||= setting.kit !== NO_KIT;
    this.settings.delete(key);
    this.#add(key, setting);
  }

  /** The value of a bend, pressure, wheel or pedal, unless nothing has set it since it was last reset. */
  inForce(channel: number, slot: number): number | undefined {
    const setting = this.settings.get(keyOf(channel, slot)) as ChannelSetting | undefined;
    // A new MSB zeroes the LSB.
    const msb =
      slot === Controller.modulationLsb ? this.settings.get(keyOf(channel, Controller.modulation)) : undefined;
    return setting && setting.order > Math.max(this.#resetAt[channel]!, msb?.order ?? 0) ? setting.value : undefined;
  }

  /** A synth stays in the system of its last reset, so that one is kept if `other` has had none. */
  copyFrom(other: SynthState): void {
    this.settings.clear();
    for (const [key, setting] of other.settings) this.settings.set(key, isSysex(setting) ? setting : { ...setting });
    this.parts.copyFrom(other.parts);
    this.latches = copyLatches(other.latches);
    this.reset = other.reset ?? this.reset;
    this.#order = other.#order;
    this.#changes = other.#changes;
    this.#resetAt.set(other.#resetAt);
    this.#hasKitEdits = other.#hasKitEdits;
  }

  clone(): SynthState {
    const copy = new SynthState();
    copy.copyFrom(this);
    return copy;
  }

  /**
   * A synth obeys only the resets that it knows, so other resets stay, and so do programs and controllers, before
   * it. So does what none is known to clear.
   */
  #wipe(reset: Uint8Array | undefined): void {
    for (const [key, setting] of this.settings) {
      const mayOutlast = isSysex(setting) ? ["reset", "other"].includes(setting.kind) : !isParameter(setting.slot);
      const stays = reset && mayOutlast;
      if (!stays) this.settings.delete(key);
    }
    this.parts.reset(reset && systemOf(reset));
    this.latches = copyLatches(undefined);
    this.reset = reset;
    this.#resetAt.fill(this.#order);
    this.#changes = 0;
    this.#hasKitEdits = false;
  }

  #control(channel: number, controller: number, value: number): void {
    if (this.latches[channel]!.follow(controller, value)) return;
    switch (controller) {
      case Controller.dataEntryMsb:
      case Controller.dataEntryLsb:
      case Controller.dataIncrement:
      case Controller.dataDecrement:
        this.#enterData(channel, controller, value);
        break;
      case Controller.resetControllers:
        for (let index = 0; index < RESET_SLOTS.length; index++)
          this.settings.delete(keyOf(channel, RESET_SLOTS[index]!));
        this.#set(channel, controller, 0);
        break;
      case Controller.omniOff:
      case Controller.omniOn:
        this.#set(channel, Slot.omni, controller);
        break;
      case Controller.mono:
      case Controller.poly:
        this.#set(channel, Slot.voicing, controller | (value << 8));
        break;
      // These act once and leave nothing behind.
      case Controller.portamentoControl:
      case Controller.velocityPrefix:
      case Controller.allSoundOff:
      case Controller.allNotesOff:
        break;
      default:
        this.#set(channel, controller, value);
    }
  }

  #changeProgram(channel: number, program: number): void {
    const { bankMsb, bankLsb } = this.latches[channel]!;
    this.parts.changeProgram(channel, bankMsb);
    const kit = this.parts.kitOn(channel);
    if (kit !== NO_KIT) this.#dropEdits(kit);
    this.#set(channel, Slot.program, packBytes(program, bankMsb, bankLsb)).kit = kit;
  }

  #enterData(channel: number, controller: number, value: number): void {
    const { parameter, kind, dataLsb } = this.latches[channel]!;
    if (parameter === NULL_PARAMETER) return;
    const { parts } = this;
    const slot = Slot[kind] + parameter;
    if (slot === Slot.rpn + Rpn.zone) {
      if (controller === Controller.dataEntryMsb) this.#configureZone(channel, value);
      return;
    }
    const editsKit = isDrumNrpn(slot) && (parts.system === "gs" || parts.system === "xg");
    const kit = editsKit ? parts.kitOn(channel) : NO_KIT;
    if (editsKit && kit === NO_KIT) return;
    const context = slot === Slot.rpn + Rpn.bendRange ? Number(parts.isMember(channel)) : kit - NO_KIT;
    const earlier = this.settings.get(keyOf(channel, slot, context)) as ChannelSetting | undefined;
    const old = earlier?.value ?? NEVER_ENTERED;
    // A SoundFont synth acts on the MSB alone, so an LSB must not bring an earlier one back.
    const keepsPlace = earlier && controller === Controller.dataEntryLsb && isSoundFontNrpn(slot);
    const setting = keepsPlace ? earlier : this.#set(channel, slot, old, context);
    if (controller === Controller.dataIncrement) setting.steps = Math.min(setting.steps + 1, MAX_STEPS);
    else if (controller === Controller.dataDecrement) setting.steps = Math.max(setting.steps - 1, -MAX_STEPS);
    else {
      const isMsb = controller === Controller.dataEntryMsb;
      setting.value = isMsb ? packBytes(value, dataLsb, UNSET) : packBytes(byteAt(old, 0), byteAt(old, 1), value);
      setting.steps = 0;
    }
    setting.kit = kit;
    this.#hasKitEdits ||= editsKit;
  }

  /** A repeat resets the zone's controllers. */
  #configureZone(channel: number, members: number): void {
    const isRepeat = this.parts.zoneSize(channel) === members;
    const before = this.parts.zones;
    if ((isRepeat && members === 0) || !this.parts.configureZone(channel, members)) return;
    for (let other = 0; other < 16; other++) {
      const manager = managerOf(this.parts.zones, other);
      if (other === channel || manager === channel || manager !== managerOf(before, other))
        this.#resetAt[other] = this.#order;
    }
    this.#set(channel, Slot.zone + members, packBytes(members, 0, UNSET), isRepeat ? 0 : this.#nextChange());
  }

  /** A message means what its channel was at the time, so each change of a part's mode or a zone is kept. */
  #nextChange(): number {
    return 1 + (this.#changes++ % MAX_CHANGES);
  }

  /** Choosing a kit takes back its edits. */
  #dropEdits(kit: number): void {
    if (!this.#hasKitEdits) return;
    for (const [key, setting] of this.settings) {
      if (setting.kit === kit && (isSysex(setting) || setting.slot !== Slot.program)) this.settings.delete(key);
    }
  }

  #set(channel: number, slot: number, value: number, context = 0): ChannelSetting {
    const key = keyOf(channel, slot, context);
    let setting = this.settings.get(key) as ChannelSetting | undefined;
    if (!setting) {
      setting = { order: 0, channel, slot, value, steps: 0, kit: NO_KIT, inZone: false };
      this.#add(key, setting);
    }
    setting.order = ++this.#order;
    setting.value = value;
    setting.inZone = this.parts.isInZone(channel);
    return setting;
  }

  #add(key: number | string, setting: Setting): void {
    this.settings.set(key, setting);
    if (this.settings.size <= MAX_SETTINGS) return;
    for (const [oldKey, old] of this.settings) {
      if (isSysex(old) ? old.kind === "reset" : old.slot < Slot.nrpn) continue;
      this.settings.delete(oldKey);
      break;
    }
  }
}
