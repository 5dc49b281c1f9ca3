import { MidiError } from "../../errors.js";
import { spelling } from "../text.js";
import { decodePacket } from "./decode.js";
import { PacketType, packetTypeOf } from "./packet.js";

/** The report of the first packet that had no translation for `whom`. */
export function untranslatedError(whom: string, head: number): MidiError {
  return new MidiError("invalid-message", `${whom} did not get ${lossOf(head)}; stats().untranslated counts all such`);
}

/** The head that stands for a data entry that could not be widened. */
export const STRAY_DATA_ENTRY = 0x20b0_0600;

function lossOf(head: number): string {
  if (head === STRAY_DATA_ENTRY) return "a data entry without its parameter, which MIDI 2.0 cannot say";
  if (packetTypeOf(head) === PacketType.sysex7) return "SysEx packets that make no whole message";
  return `a packet (${spelling(decodePacket([head, 0, 0, 0]).type)}) that MIDI 1.0 cannot say`;
}
