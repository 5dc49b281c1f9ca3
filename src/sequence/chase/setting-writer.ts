import { Controller, NULL_PARAMETER } from "../../message/controller-numbers.js";
import { packWord, Status } from "../../message/word.js";
import { byteAt, defaultOf, isParameter, isSoundFontNrpn, packBytes, Rpn, Slot } from "./channel-settings.js";
import { copyLatches, type Latches, UNSET } from "./latches.js";
import { homeBank, isGm2Bank } from "./parts.js";
import { type System, systemOf } from "./resets.js";
import { type ChannelSetting, isSysex, type Setting } from "./setting.js";
import type { SynthState } from "./synth-state.js";

/** Spells settings as messages, with the bank or the parameter number that each needs before it. */
export class SettingWriter {
  readonly messages: (number | Uint8Array)[] = [];
  #latches: Latches[];
  #system: System | undefined;

  /** For a synth that is in that state. */
  constructor({ latches, reset }: SynthState) {
    this.#latches = copyLatches(latches);
    this.#system = reset && systemOf(reset);
  }

  write(setting: Setting): void {
    if (isSysex(setting)) this.sysex(setting.bytes);
    else this.set(setting.channel, setting.slot, setting.value, setting.steps);
  }

  sysex(bytes: Uint8Array): void {
    this.messages.push(bytes);
    const system = systemOf(bytes);
    if (!system) return;
    this.#system = system;
    this.#latches = copyLatches(undefined);
  }

  set(channel: number, slot: number, value: number, steps = 0): void {
    if (isParameter(slot)) {
      this.#setParameter(channel, slot, value, steps);
    } else if (slot === Slot.program) {
      this.#selectBank(channel, byteAt(value, 1), byteAt(value, 2), true);
      this.messages.push(packWord(Status.programChange | channel, byteAt(value, 0)));
    } else if (slot === Slot.bend) {
      this.messages.push(packWord(Status.pitchBend | channel, value & 0x7f, value >> 7));
    } else if (slot === Slot.pressure) {
      this.messages.push(packWord(Status.channelPressure | channel, value));
    } else if (slot === Slot.omni || slot === Slot.voicing) {
      this.#control(channel, value & 0x7f, value >> 8);
    } else {
      this.#control(channel, slot, value);
    }
  }

  /** Sends the default, which must be known. */
  takeBack({ channel, slot, value }: ChannelSetting): void {
    // Only one of GM2's banks undoes what the other did to a channel, even if the song never switched GM2 on.
    const gm2Bank = homeBank("gm2", channel);
    if (
      slot === Slot.program &&
      this.#system !== "gm2" &&
      isGm2Bank(byteAt(value, 1)) &&
      byteAt(value, 1) !== gm2Bank
    ) {
      this.set(channel, slot, packBytes(0, gm2Bank, UNSET));
    }
    this.set(channel, slot, defaultOf(slot)!);
  }

  /** Writes the last settings, and leaves selected what `state` has selected, for the messages that are to come. */
  finish(settings: readonly Setting[], state: SynthState): (number | Uint8Array)[] {
    for (const setting of settings) this.write(setting);
    for (const [channel, target] of state.latches.entries()) {
      this.#selectBank(channel, target.bankMsb, target.bankLsb, false);
      this.#restoreSelection(channel, target);
    }
    return this.messages;
  }

  /** Both kinds keep their number, since a later message may change only half of one. The selected kind goes last. */
  #restoreSelection(channel: number, target: Latches): void {
    const now = this.#latches[channel]!;
    if (now.dataLsb !== target.dataLsb) {
      this.#select(channel, "rpn", NULL_PARAMETER);
      this.#control(channel, Controller.dataEntryLsb, target.dataLsb);
    }
    const isSoundFont = isSoundFontNrpn(Slot.nrpn + target.nrpn);
    for (const kind of target.kind === "rpn" ? (["nrpn", "rpn"] as const) : (["rpn", "nrpn"] as const)) {
      const adds = kind === "nrpn" && isSoundFont;
      const isOtherKind = kind === target.kind && now.kind !== kind && (now.rpn & now.nrpn) !== NULL_PARAMETER;
      if (now[kind] === target[kind] && !isOtherKind && !(adds && now.isAdding !== target.isAdding)) continue;
      this.#select(channel, kind, target[kind]);
      if (adds && !target.isAdding) this.#control(channel, Controller.nrpnMsb, target.nrpn >> 7);
    }
  }

  /** A bank that was never selected is the default one, whichever has been selected since. */
  #selectBank(channel: number, msb: number, lsb: number, always: boolean): void {
    const { bankMsb, bankLsb } = this.#latches[channel]!;
    const wantedMsb = msb === UNSET && bankMsb !== UNSET ? homeBank(this.#system, channel) : msb;
    const wantedLsb = lsb === UNSET && bankLsb !== UNSET ? 0 : lsb;
    const sendsMsb = wantedMsb !== bankMsb || (always && msb !== UNSET);
    if (sendsMsb) this.#control(channel, Controller.bankMsb, wantedMsb);
    if (wantedLsb !== bankLsb || (sendsMsb && wantedLsb !== UNSET))
      this.#control(channel, Controller.bankLsb, wantedLsb);
  }

  #setParameter(channel: number, slot: number, value: number, steps: number): void {
    const isZone = slot < Slot.rpn;
    const msb = byteAt(value, 0);
    this.#select(channel, slot >= Slot.nrpn ? "nrpn" : "rpn", isZone ? Rpn.zone : slot & NULL_PARAMETER);
    if (msb !== UNSET) {
      const isLsbDue = !isZone && byteAt(value, 1) !== this.#latches[channel]!.dataLsb;
      if (isLsbDue) this.#control(channel, Controller.dataEntryLsb, byteAt(value, 1));
      this.#control(channel, Controller.dataEntryMsb, msb);
    }
    if (byteAt(value, 2) !== UNSET) this.#control(channel, Controller.dataEntryLsb, byteAt(value, 2));
    for (let step = 0; step < Math.abs(steps); step++) {
      this.#control(channel, steps > 0 ? Controller.dataIncrement : Controller.dataDecrement, 0);
    }
  }

  #select(channel: number, kind: "rpn" | "nrpn", number: number): void {
    this.#control(channel, kind === "nrpn" ? Controller.nrpnMsb : Controller.rpnMsb, number >> 7);
    this.#control(channel, kind === "nrpn" ? Controller.nrpnLsb : Controller.rpnLsb, number & 0x7f);
  }

  #control(channel: number, controller: number, value: number): void {
    this.#latches[channel]!.follow(controller, value);
    this.messages.push(packWord(Status.controlChange | channel, controller, value));
  }
}
