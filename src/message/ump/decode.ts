import { UNDEFINED_BITS } from "./fields.js";
import { LAYOUTS, type Layout } from "./layouts.js";
import type { UmpMessage } from "./message.js";
import {
  groupOf,
  Opcode,
  opcodeOf,
  PacketType,
  packetChannelOf,
  packetNoteOf,
  packetTypeOf,
  wordCountOf,
} from "./packet.js";
import { checkWords } from "./words.js";

/** The type and, for most types, the status: the first and third hex digits of a packet. */
const indexOf = (head: number) => ((head >>> 24) & 0xf0) | ((head >>> 20) & 15);

const CANDIDATES: readonly (readonly Layout[])[] = Array.from({ length: 256 }, (_, index) =>
  LAYOUTS.filter(({ head, mask }) => (index & indexOf(mask)) === indexOf(head)),
);

/**
 * One message for each packet in `words`. No packet makes it throw: one that UMP 1.1 does not define, or that is
 * cut short, comes back as `"unknown"` with its words.
 *
 * @example decodeUmp([0x40903c00, 0xc0000000]); // [{ type: "noteOn", group: 0, channel: 0, note: 60, ... }]
 */
export function decodeUmp(words: ArrayLike<number>): UmpMessage[] {
  checkWords(words);
  let count = 0;
  for (let at = 0; at < words.length; at += wordCountOf(words[at]!)) count++;
  const messages = new Array<UmpMessage>(count);
  for (let at = 0, index = 0; index < count; at += wordCountOf(words[at]!)) messages[index++] = decodePacket(words, at);
  return messages;
}

/** The message of the packet that starts at `words[at]`. */
export function decodePacket(words: ArrayLike<number>, at = 0): UmpMessage {
  const head = words[at]!;
  const end = at + wordCountOf(head);
  if (end > words.length) return { type: "unknown", words: copyOf(words, at, words.length), truncated: true };
  const isVoice = packetTypeOf(head) === PacketType.midi2Voice;
  return (isVoice && decodeCommonVoice(head, words[at + 1]!)) || decodeByTable(words, at);
}

/** Takes any whole packet. */
export function decodeByTable(words: ArrayLike<number>, at = 0): UmpMessage {
  const head = words[at]!;
  for (const layout of CANDIDATES[indexOf(head)]!) {
    const message = (head & layout.mask) === layout.head ? read(layout, words, at) : undefined;
    if (message) return message;
  }
  return { type: "unknown", words: copyOf(words, at, at + wordCountOf(head)) };
}

/** A performance is nearly all these. Object literals are built several times as fast as the table builds them. */
function decodeCommonVoice(head: number, value: number): UmpMessage | undefined {
  const group = groupOf(head);
  const channel = packetChannelOf(head);
  const note = packetNoteOf(head);
  switch (opcodeOf(head)) {
    case Opcode.noteOn:
    case Opcode.noteOff: {
      const type = opcodeOf(head) === Opcode.noteOn ? "noteOn" : "noteOff";
      return {
        type,
        group,
        channel,
        note,
        velocity: value >>> 16,
        attributeType: head & 0xff,
        attribute: value & 0xffff,
      };
    }
    case Opcode.controlChange:
      return { type: "controlChange", group, channel, controller: note, value };
    case Opcode.pitchBend:
      return { type: "pitchBend", group, channel, value };
    case Opcode.perNotePitchBend:
      return { type: "perNotePitchBend", group, channel, note, value };
    case Opcode.polyPressure:
      return { type: "polyPressure", group, channel, note, pressure: value };
    case Opcode.channelPressure:
      return { type: "channelPressure", group, channel, pressure: value };
    case Opcode.programChange:
      return head & 1 ? undefined : { type: "programChange", group, channel, program: (value >>> 24) & 127 };
    default:
      return undefined;
  }
}

function read({ type, fields }: Layout, words: ArrayLike<number>, at: number): UmpMessage | undefined {
  const message: Record<string, unknown> = { type };
  for (const { name, field } of fields) {
    const value = field.read(words, at);
    if (value === UNDEFINED_BITS) return undefined;
    if (value !== undefined) message[name] = value;
  }
  return message as UmpMessage;
}

function copyOf(words: ArrayLike<number>, start: number, end: number): Uint32Array {
  return Uint32Array.from({ length: end - start }, (_, i) => words[start + i]!);
}
