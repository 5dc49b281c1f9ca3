import { shown } from "../../check.js";
import { MidiError } from "../../errors.js";
import { fits, isArrayLike } from "../message.js";
import { invalidMessage } from "../wire.js";
import { type Layout, type LongLayout, layoutOf } from "./layouts.js";
import type { LongUmp, UmpMessage } from "./message.js";
import { forEachPacket, type UmpSink, wordCountOf } from "./packet.js";
import { checkWholePackets, checkWords } from "./words.js";

/** What `sendUmp` takes: the words of whole packets, a message, or a list of messages. */
export type UmpSendable = ArrayLike<number> | UmpMessage | readonly UmpMessage[];

type Fields = Readonly<Record<string, unknown>>;

const scratch = new Uint32Array(4);

/** Encoding into this only checks. */
export const NOWHERE: UmpSink = { packet() {} };

/** Gathers packets into one array of words. */
export class WordCollector implements UmpSink {
  readonly words: number[] = [];

  packet(word0: number, word1: number, word2: number, word3: number): void {
    const count = wordCountOf(word0);
    this.words.push(word0);
    if (count > 1) this.words.push(word1);
    if (count > 2) this.words.push(word2);
    if (count > 3) this.words.push(word3);
  }
}

/**
 * The words of a message, or of a list of them. A SysEx or text that is too long for one packet becomes several.
 *
 * @example encodeUmp(ump.noteOn({ channel: 0, note: 60, velocity: 0xc000 })); // Uint32Array [0x40903c00, 0xc0000000]
 */
export function encodeUmp(messages: UmpMessage | readonly UmpMessage[]): Uint32Array {
  const collector = new WordCollector();
  forEachMessage(Array.isArray(messages) ? messages : [messages], (message) => {
    if (message?.type === "unknown" && message.truncated) {
      checkWords(message.words);
      collector.words.push(...Array.from(message.words));
    } else {
      encodeInto(message, collector);
    }
  });
  return Uint32Array.from(collector.words);
}

/** Gives each packet in `data` to `sink`, or throws and gives it none. Words and voice messages cost no allocation. */
export function frameUmp(data: UmpSendable, sink: UmpSink): void {
  if (typeof data !== "object" || data === null || !("type" in data || isArrayLike(data))) {
    throw invalidMessage(`Expected 32-bit words, a UMP message or a list of messages, not ${shown(data)}`);
  }
  if ("type" in data) {
    encodeInto(data, sink);
  } else if (typeof data[0] === "object") {
    const messages = data as readonly UmpMessage[];
    forEachMessage(messages, checkMessage);
    for (let i = 0; i < messages.length; i++) encodeInto(messages[i]!, sink);
  } else {
    checkWholePackets(data);
    if (looksLikeBytes(data)) throw invalidMessage("Expected 32-bit words, but these are MIDI 1.0 bytes: use send()");
    forEachPacket(data, sink);
  }
}

/** As words they would all be no-ops, and the mistake would be silent. */
function looksLikeBytes(words: ArrayLike<number>): boolean {
  for (let i = 0; i < words.length; i++) if (words[i]! > 0xff) return false;
  return words[0]! >= 0x80;
}

function checkMessage(message: UmpMessage): void {
  encodeInto(message, NOWHERE);
}

function forEachMessage(messages: readonly UmpMessage[], action: (message: UmpMessage) => void): void {
  for (let i = 0; i < messages.length; i++) {
    try {
      action(messages[i]!);
    } catch (cause) {
      if (!(cause instanceof MidiError) || messages.length === 1) throw cause;
      throw new MidiError(cause.code, `At index ${i}: ${cause.message}`, { cause });
    }
  }
}

/** Checks as it encodes, since the object may have been written by hand or read from JSON. */
export function encodeInto(message: UmpMessage, sink: UmpSink): void {
  if (typeof message !== "object" || message === null) {
    throw invalidMessage(`Expected a UMP message, not ${shown(message)}`);
  }
  if (message.type === "unknown") {
    checkWholePackets(message.words);
    forEachPacket(message.words, sink);
    return;
  }
  const layout = layoutOf(message.type);
  if (!layout) throw invalidMessage(`${shown(message.type)} is not a type of UMP message`);
  if (layout.long && "form" in message && message.form === "whole") cut(layout, layout.long, message, sink);
  else writePacket(layout, message, sink);
}

function writePacket({ type, head, fields }: Layout, message: Fields, sink: UmpSink): void {
  scratch[0] = head;
  scratch[1] = scratch[2] = scratch[3] = 0;
  for (let i = 0; i < fields.length; i++) {
    const { name, field } = fields[i]!;
    if (field.write(message[name], scratch)) continue;
    throw invalidMessage(`The ${name} of a UMP ${type} must be ${field.expected}, not ${shown(message[name])}`);
  }
  sink.packet(scratch[0], scratch[1], scratch[2], scratch[3]);
}

function cut(layout: Layout, long: LongLayout, message: LongUmp, sink: UmpSink): void {
  const { capacity, maxByte } = long.data;
  const bytes = checkedData(layout.type, message.data, maxByte, long.maxBytes);
  const piece = { ...message };
  for (let start = 0; start === 0 || start < bytes.length; start += capacity) {
    const isLast = start + capacity >= bytes.length;
    piece.form = start === 0 ? (isLast ? "whole" : "start") : isLast ? "end" : "middle";
    piece.data = bytes.subarray(start, start + capacity);
    writePacket(layout, piece, sink);
  }
}

function checkedData(type: string, data: unknown, maxByte: number, maxBytes: number): Uint8Array {
  if (!isArrayLike(data)) throw invalidMessage(`The data of a UMP ${type} must be bytes, not ${shown(data)}`);
  if (data.length > maxBytes) {
    throw new MidiError("limit-exceeded", `A UMP ${type} of ${data.length} bytes is past the limit of ${maxBytes}`);
  }
  for (let i = 0; i < data.length; i++) {
    if (fits(data[i], maxByte)) continue;
    const hint = data[i] === 0xf0 || data[i] === 0xf7 ? " (leave out F0 and F7)" : "";
    throw invalidMessage(`data[${i}] of a UMP ${type} must be from 0 to ${maxByte}, not ${shown(data[i])}${hint}`);
  }
  return data instanceof Uint8Array ? data : Uint8Array.from(data as ArrayLike<number>);
}
