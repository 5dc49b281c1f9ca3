// What the rules of a thru connection, which are worded for MIDI 1.0, do to a short message and to a packet.
import {
  groupOf,
  hasGroup,
  isDiscovery,
  Opcode,
  opcodeOf,
  PacketType,
  packetChannelOf,
  packetFromWord,
  packetNoteOf,
  packetTypeOf,
  withGroup,
  wordFromPacket,
} from "../../src/message/ump/packet.js";
import { namesNote, transposedValue, withNote } from "../../src/message/ump/per-note.js";
import { channelOf, data1Of, data2Of, isNoteOn, packWord, Status, statusOf } from "../../src/message/word.js";
import type { ThruData } from "../../src/protocol/scheduler-api.js";
import type { Message } from "../../src/ring/message.js";

/** By opcode: the status byte of the type of message that the filter takes it for. */
const COUNTS_AS = Uint8Array.from({ length: 16 }, (_, opcode) => {
  if (opcode <= Opcode.relativeAssignable) return Status.controlChange;
  if (opcode === Opcode.perNotePitchBend) return Status.pitchBend;
  if (opcode === Opcode.perNoteManagement) return Status.noteOn;
  return opcode >= Opcode.noteOff ? opcode << 4 : 0;
});

/** Gives 0 for a short message that is filtered out. */
export function transformWord({ statusMap, noteMap, velocityMap }: ThruData, word: number): number {
  const status = statusMap[statusOf(word)]!;
  if (status === 0) return 0;
  if (status >= Status.controlChange) return packWord(status, data1Of(word), data2Of(word));
  const note = noteMap[data1Of(word)]!;
  if (note < 0) return 0;
  return packWord(status, note, isNoteOn(word) ? velocityMap[data2Of(word)]! : data2Of(word));
}

/** Changes a packet in place. False if it is filtered out. */
export function transformPacket(rules: ThruData, packet: Message): boolean {
  const head = packet.word;
  // Discovery is between the two ends of one connection.
  if (!hasGroup(head)) return rules.passesOthers && !isDiscovery(head);
  const group = rules.groupMap[groupOf(head)]!;
  if (group < 0) return false;
  packet.word = withGroup(head, group) | 0;

  const type = packetTypeOf(head);
  if (type === PacketType.sysex7 || type === PacketType.data) return rules.statusMap[Status.sysex] !== 0;
  if (type === PacketType.midi2Voice && COUNTS_AS[opcodeOf(head)] !== 0) return transformVoice(rules, packet);
  if (wordFromPacket(head) !== 0) {
    const word = transformWord(rules, wordFromPacket(head));
    packet.word = packetFromWord(group, word);
    return word !== 0;
  }
  const hasChannel = type === PacketType.midi2Voice || (type === PacketType.flex && (opcodeOf(head) & 3) === 0);
  if (!hasChannel) return rules.passesOthers;
  const channel = rules.channelMap[packetChannelOf(head)]!;
  packet.word = withChannel(packet.word, channel);
  return rules.passesOthers && channel >= 0;
}

function transformVoice({ statusMap, noteMap, velocityScale }: ThruData, packet: Message): boolean {
  const head = packet.word;
  const status = statusMap[COUNTS_AS[opcodeOf(head)]! | packetChannelOf(head)]!;
  if (status === 0) return false;
  packet.word = withChannel(head, channelOf(status));
  if (!namesNote(head)) return true;
  const note = noteMap[packetNoteOf(head)]!;
  if (note < 0) return false;
  packet.word = withNote(packet.word, note);
  packet.word1 = transposedValue(head, packet.word1, note - packetNoteOf(head)) | 0;
  if (opcodeOf(head) !== Opcode.noteOn) return true;
  const velocity = Math.min(0xffff, Math.round((packet.word1 >>> 16) * velocityScale));
  packet.word1 = (velocity << 16) | (packet.word1 & 0xffff);
  return true;
}

function withChannel(head: number, channel: number): number {
  return (head & 0xfff0_ffff) | ((channel & 15) << 16);
}
