import { checkChoice, shown } from "../check.js";
import type { MidiError } from "../errors.js";
import { didYouMean } from "../suggest.js";
import { hexByte } from "./hex.js";
import {
  checkByteArray,
  checkSysexData,
  fieldsOf,
  fits,
  MESSAGE_TYPES,
  type MessageOf,
  type MessageType,
  type MidiMessage,
} from "./message.js";
import { checkWholeMessages, invalidMessage } from "./wire.js";
import { channelOf, data1Of, data2Of, packWord, Status, SYSEX_END, statusOf, wordToBytes } from "./word.js";

export * from "./message.js";

/**
 * The bytes of a message, as they go on the wire. A truncated SysEx stays without its F7.
 *
 * @example encodeMessage(noteOn({ channel: 0, note: 60, velocity: 100 })); // Uint8Array [0x90, 60, 100]
 */
export function encodeMessage(message: MidiMessage): Uint8Array {
  return message?.type === "sysex" ? encodeSysex(message) : wordToBytes(wordFromMessage(message));
}

/**
 * The message in `bytes`, which must be exactly one and whole. For a stream, use `MessageParser`.
 *
 * @example decodeMessage([0xc0, 5]); // { type: "programChange", channel: 0, program: 5 }
 */
export function decodeMessage(bytes: ArrayLike<number>): MidiMessage {
  checkByteArray(bytes);
  const count = checkWholeMessages(bytes);
  if (count !== 1) throw invalidMessage(`Expected the bytes of one message, but they hold ${count}`);
  if (bytes[0] === Status.sysex) return sysexFromWire(new Uint8Array(bytes));
  return messageFromWord(packWord(bytes[0]!, bytes[1], bytes[2]));
}

/** Whether two messages have the same bytes. A note-on with velocity 0 does not equal a note-off. */
export function messagesEqual(a: MidiMessage, b: MidiMessage): boolean {
  const left = encodeMessage(a);
  const right = encodeMessage(b);
  return left.length === right.length && left.every((byte, i) => byte === right[i]);
}

/** Throws unless `message` is a valid one. A SysEx's data is not scanned. */
export function checkMessage(message: MidiMessage): void {
  if (message?.type !== "sysex") wordFromMessage(message);
}

/** The status byte of a type; for a voice message, that of channel 0. */
export function statusOfType(type: MessageType): number {
  return Status[checkChoice("The message type", type, MESSAGE_TYPES)];
}

/** The SysEx whose bytes, from F0 on, are `bytes`. Its data is a view of them, not a copy. */
export function sysexFromWire(bytes: Uint8Array): MessageOf<"sysex"> {
  return bytes[bytes.length - 1] === SYSEX_END
    ? { type: "sysex", data: bytes.subarray(1, -1) }
    : { type: "sysex", data: bytes.subarray(1), truncated: true };
}

function encodeSysex({ data, truncated }: MessageOf<"sysex">): Uint8Array {
  checkSysexData(data, "invalid-message");
  const bytes = new Uint8Array(data.length + (truncated ? 1 : 2));
  bytes[0] = Status.sysex;
  bytes.set(data, 1);
  if (!truncated) bytes[bytes.length - 1] = SYSEX_END;
  return bytes;
}

// The next two run for every message, so they spell out what the table in message.ts states.

export function messageFromWord(word: number): MidiMessage {
  const status = statusOf(word);
  const channel = channelOf(word);
  const data1 = data1Of(word);
  const data2 = data2Of(word);
  switch (status < Status.sysex ? status & 0xf0 : status) {
    case Status.noteOn:
      return { type: "noteOn", channel, note: data1, velocity: data2 };
    case Status.noteOff:
      return { type: "noteOff", channel, note: data1, velocity: data2 };
    case Status.controlChange:
      return { type: "controlChange", channel, controller: data1, value: data2 };
    case Status.clock:
      return { type: "clock" };
    case Status.pitchBend:
      return { type: "pitchBend", channel, value: data1 | (data2 << 7) };
    case Status.channelPressure:
      return { type: "channelPressure", channel, pressure: data1 };
    case Status.polyPressure:
      return { type: "polyPressure", channel, note: data1, pressure: data2 };
    case Status.programChange:
      return { type: "programChange", channel, program: data1 };
    case Status.quarterFrame:
      return { type: "quarterFrame", piece: data1 >> 4, value: data1 & 15 };
    case Status.songPosition:
      return { type: "songPosition", sixteenths: data1 | (data2 << 7) };
    case Status.songSelect:
      return { type: "songSelect", song: data1 };
    case Status.tuneRequest:
      return { type: "tuneRequest" };
    case Status.start:
      return { type: "start" };
    case Status.continue:
      return { type: "continue" };
    case Status.stop:
      return { type: "stop" };
    case Status.activeSensing:
      return { type: "activeSensing" };
    case Status.reset:
      return { type: "reset" };
    default:
      throw invalidMessage(`${hexByte(status)} does not begin a short message`);
  }
}

/** Checks as it packs, since the object may have been written by hand or read from JSON. */
export function wordFromMessage(message: MidiMessage): number {
  const word = packMessage(message);
  if (word === INVALID) throw whyNoWord(message);
  return word;
}

const INVALID = -1;

function packMessage(message: MidiMessage): number {
  switch (message?.type) {
    case "noteOn":
      return packVoice(Status.noteOn, message.channel, message.note, message.velocity);
    case "noteOff":
      return packVoice(Status.noteOff, message.channel, message.note, message.velocity);
    case "controlChange":
      return packVoice(Status.controlChange, message.channel, message.controller, message.value);
    case "pitchBend":
      if (!fits(message.value, 16383)) return INVALID;
      return packVoice(Status.pitchBend, message.channel, message.value & 127, message.value >> 7);
    case "channelPressure":
      return packVoice(Status.channelPressure, message.channel, message.pressure, 0);
    case "polyPressure":
      return packVoice(Status.polyPressure, message.channel, message.note, message.pressure);
    case "programChange":
      return packVoice(Status.programChange, message.channel, message.program, 0);
    case "quarterFrame":
      if (!fits(message.piece, 7) || !fits(message.value, 15)) return INVALID;
      return packWord(Status.quarterFrame, (message.piece << 4) | message.value);
    case "songPosition":
      if (!fits(message.sixteenths, 16383)) return INVALID;
      return packWord(Status.songPosition, message.sixteenths & 127, message.sixteenths >> 7);
    case "songSelect":
      return fits(message.song, 127) ? packWord(Status.songSelect, message.song) : INVALID;
    case "clock":
    case "start":
    case "continue":
    case "stop":
    case "tuneRequest":
    case "activeSensing":
    case "reset":
      return Status[message.type];
    default:
      return INVALID;
  }
}

function packVoice(status: number, channel: number, data1: number, data2: number): number {
  return fits(channel, 15) && fits(data1, 127) && fits(data2, 127) ? packWord(status | channel, data1, data2) : INVALID;
}

function whyNoWord(message: unknown): MidiError {
  if (typeof message !== "object" || message === null) {
    return invalidMessage(`Expected a MIDI message, not ${shown(message)}`);
  }
  const fields = message as Record<string, unknown>;
  const { type: given } = fields;
  const type = MESSAGE_TYPES.find((known) => known === given);
  if (type === undefined) {
    const hint = typeof given === "string" ? didYouMean(given, MESSAGE_TYPES) : undefined;
    return invalidMessage(`${shown(given)} is not a type of MIDI message${hint ? `. ${hint}` : ""}`);
  }
  for (const [name, max] of fieldsOf(type)) {
    if (fits(fields[name], max)) continue;
    return invalidMessage(`The ${name} of a ${type} must be an integer from 0 to ${max}, not ${shown(fields[name])}`);
  }
  return invalidMessage(`A ${type} is not a short message`);
}
