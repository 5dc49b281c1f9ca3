import { Controller } from "../../message/controller-numbers.js";
import { Opcode, opcodeOf, packetNoteOf } from "../../message/ump/packet.js";

/** A setting's key is the head of the packet that sets it, without the type, group and channel. */
export function settingKey(opcode: number, byte2 = 0, byte3 = 0): number {
  return (opcode << 20) | (byte2 << 8) | byte3;
}

/** The key of the channel's own value that a voice packet sets, or -1. */
export function settingOf(head: number): number {
  const opcode = opcodeOf(head);
  const number = packetNoteOf(head);
  if (opcode === Opcode.pitchBend || opcode === Opcode.channelPressure) return settingKey(opcode);
  if (opcode === Opcode.controlChange) return holdsLevel(number) ? settingKey(opcode, number) : -1;
  return isParameter(opcode) ? settingKey(opcode, number, head & 127) : -1;
}

export function isParameter(opcode: number): boolean {
  return opcode === Opcode.registered || opcode === Opcode.assignable;
}

/** The others act once or choose a mode, and MIDI 1.0 can say all that there is to them. */
function holdsLevel(controller: number): boolean {
  const isPrefix = controller === Controller.portamentoControl || controller === Controller.velocityPrefix;
  const isStep = controller === Controller.dataIncrement || controller === Controller.dataDecrement;
  return controller < Controller.allSoundOff && !isPrefix && !isStep;
}

/** From the key of a parameter to that of its relative changes. */
export const TO_RELATIVE = settingKey(Opcode.relativeRegistered - Opcode.registered);
export const PER_NOTE_RESET = 1;

const RESET_WITH_CONTROLLERS = [
  ...[Controller.modulation, Controller.modulationLsb, Controller.expression, 43, 64, 65, 66, 67].map((controller) =>
    settingKey(Opcode.controlChange, controller),
  ),
  settingKey(Opcode.pitchBend),
  settingKey(Opcode.channelPressure),
];

/** What one channel remembers beyond what MIDI 1.0 can say: all 32 bits of each value, and per-note controllers. */
export class Midi2Channel {
  readonly values = new Map<number, number>();
  /** By `TO_RELATIVE` plus a parameter's key: the sum of the changes to one whose value was never set. */
  readonly changes = new Map<number, number>();
  /** By note number, and then by key. */
  readonly notes = new Map<number, Map<number, number>>();
  /** As in a program change's second word. */
  bank = 0;

  /** Takes a MIDI 2.0 voice packet. Allocates only for a setting that is new to it. */
  apply(head: number, value: number): void {
    const opcode = opcodeOf(head);
    const number = packetNoteOf(head);
    const setting = settingOf(head);
    if (setting >= 0) {
      this.values.set(setting, value);
      if (isParameter(opcode)) this.changes.delete(setting + TO_RELATIVE);
    } else if (opcode === Opcode.relativeRegistered || opcode === Opcode.relativeAssignable) {
      const key = settingKey(opcode, number, head & 127);
      this.changes.set(key, (this.changes.get(key) ?? 0) + (value | 0));
    } else if (opcode <= Opcode.assignablePerNote || opcode === Opcode.perNotePitchBend) {
      if (!this.notes.has(number)) this.notes.set(number, new Map());
      this.notes
        .get(number)!
        .set(settingKey(opcode, number, opcode === Opcode.perNotePitchBend ? 0 : head & 0xff), value);
    } else if (opcode === Opcode.perNoteManagement && head & PER_NOTE_RESET) {
      this.notes.get(number)?.clear();
    } else if (opcode === Opcode.programChange && head & 1) {
      this.bank = value & 0x7f7f;
    } else if (opcode === Opcode.controlChange && number === Controller.resetControllers) {
      this.#resetControllers();
    }
  }

  /** Takes the head of a MIDI 1.0 voice packet, after which the value that it sets has no further bits. */
  overwrite(head: number): void {
    const controller = opcodeOf(head) === Opcode.controlChange ? packetNoteOf(head) : -1;
    this.values.delete(settingOf(head));
    if (controller === Controller.resetControllers) this.#resetControllers();
    if (controller !== Controller.dataEntryMsb) return;
    for (const key of this.values.keys()) if (isParameter(opcodeOf(key))) this.values.delete(key);
  }

  clear(): void {
    this.values.clear();
    this.changes.clear();
    this.notes.clear();
    this.bank = 0;
  }

  clone(): Midi2Channel {
    const copy = new Midi2Channel();
    for (const [key, value] of this.values) copy.values.set(key, value);
    for (const [key, change] of this.changes) copy.changes.set(key, change);
    for (const [note, controllers] of this.notes) copy.notes.set(note, new Map(controllers));
    copy.bank = this.bank;
    return copy;
  }

  #resetControllers(): void {
    for (const key of RESET_WITH_CONTROLLERS) this.values.delete(key);
  }
}
