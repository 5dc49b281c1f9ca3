import { PEDALS } from "../../../../../src/message/controller-numbers.js";
import {
  DEFAULT_RELEASE_VELOCITY_16,
  Opcode,
  opcodeOf,
  PacketType,
  packetNoteOf,
  packetTypeOf,
} from "../../../../../src/message/ump/packet.js";

const OPCODE_BITS = 0x00f0_0000;

/** The notes and pedals that one direction of a session has left down. */
export class HeldNotes {
  /** How many times each is held, by the head of the packet that would end it. */
  readonly #holds = new Map<number, number>();

  follow(packet: Uint32Array): void {
    const head = packet[0]!;
    const isMidi2 = packetTypeOf(head) === PacketType.midi2Voice;
    if (!isMidi2 && packetTypeOf(head) !== PacketType.midi1Voice) return;
    const value = isMidi2 ? packet[1]! >>> 25 : head & 0x7f;
    const opcode = opcodeOf(head);
    const subject = head & 0xffff_7f00;
    if (opcode === Opcode.noteOn || opcode === Opcode.noteOff) {
      const end = (subject & ~OPCODE_BITS) | (Opcode.noteOff << 20);
      const begins = opcode === Opcode.noteOn && (isMidi2 || value > 0);
      this.#set(end, Math.min(127, (this.#holds.get(end) ?? 0) + (begins ? 1 : -1)));
    } else if (opcode === Opcode.controlChange && PEDALS.includes(packetNoteOf(head))) {
      this.#set(subject, value >= 64 ? 1 : 0);
    }
  }

  /** The packets that end them all. */
  takeEnds(): number[][] {
    const ends = [...this.#holds].flatMap(([head, count]) => Array.from({ length: count }, () => endOf(head)));
    this.#holds.clear();
    return ends;
  }

  #set(end: number, count: number): void {
    if (count > 0) this.#holds.set(end, count);
    else this.#holds.delete(end);
  }
}

function endOf(head: number): number[] {
  if (packetTypeOf(head) === PacketType.midi1Voice) return [head];
  return [head, opcodeOf(head) === Opcode.noteOff ? DEFAULT_RELEASE_VELOCITY_16 * 0x1_0000 : 0];
}
