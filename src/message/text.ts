import { checkInteger, checkText, shown } from "../check.js";
import { MidiError } from "../errors.js";
import { decodeMessage, encodeMessage } from "./codec.js";
import { controllerName, drumName, programName } from "./general-midi.js";
import { hexBytes } from "./hex.js";
import {
  buildMessage,
  DEFAULT_RELEASE_VELOCITY,
  type Field,
  fieldsOf,
  MESSAGE_TYPES,
  type MessageType,
  type MidiMessage,
  sysex,
} from "./message.js";
import { noteName, noteNumber } from "./note-name.js";
import { splitSendable } from "./sendable.js";
import { invalidMessage } from "./wire.js";

const DRUM_CHANNEL = 9;
const SHOWN_SYSEX_BYTES = 16;

/** `noteOn` as a person writes it: `note-on`. */
export function spelling(type: string): string {
  return type.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`);
}

const TYPES_BY_SPELLING = new Map(MESSAGE_TYPES.map((type) => [spelling(type), type]));

/**
 * One line for a person to read, with channels 1-16 and General MIDI names. The wording may change.
 *
 * @example describeMessage(decodeMessage([0x90, 60, 100])); // "note-on channel 1, note 60 (C4), velocity 100"
 */
export function describeMessage(message: MidiMessage): string {
  const bytes = encodeMessage(message);
  if (message.type === "sysex") {
    const start = hexBytes(bytes.subarray(0, SHOWN_SYSEX_BYTES));
    const more = bytes.length > SHOWN_SYSEX_BYTES ? " ..." : "";
    return `sysex ${start}${more} (${bytes.length} bytes${message.truncated ? ", truncated" : ""})`;
  }
  const values = message as unknown as Record<string, number>;
  const fields = fieldsOf(message.type).map(([name]) => {
    const value = values[name]!;
    const meaning = meaningOf(name, value, "channel" in message ? message.channel : 0);
    return `${name} ${name === "channel" ? value + 1 : value}${meaning ? ` (${meaning})` : ""}`;
  });
  return `${spelling(message.type)} ${fields.join(", ")}`.trimEnd();
}

/** The General MIDI name of a note, controller or program. */
export function meaningOf(field: string, value: number, channel: number): string | undefined {
  const isDrums = channel === DRUM_CHANNEL;
  if (field === "note") return (isDrums ? drumName(value) : undefined) ?? noteName(value);
  if (field === "controller") return controllerName(value);
  return field === "program" && !isDrums ? programName(value) : undefined;
}

/**
 * Reads messages as a person types them: a type and its fields, with channels 1-16 and notes by name or
 * number, or whole messages in hex. A semicolon or the next type ends a message.
 *
 * @example parseMessageText("note-on 1 C4 100 control-change 1 64 127; 80 3C 00");
 */
export function parseMessageText(text: string): MidiMessage[] {
  const phrases: string[][] = [];
  for (const part of checkText("The text of a message", text).split(";")) {
    for (const [index, word] of (part.match(/[^\s,]+/g) ?? []).entries()) {
      if (index === 0 || TYPES_BY_SPELLING.has(word.toLowerCase())) phrases.push([]);
      phrases.at(-1)!.push(word);
    }
  }
  if (phrases.length === 0) throw invalidMessage(`${shown(text)} holds no message`);
  return phrases.flatMap((words) => {
    try {
      return parsePhrase(words);
    } catch (cause) {
      if (!(cause instanceof MidiError) || cause.code === "limit-exceeded") throw cause;
      const phrase = words.join(" ").replace(/^(.{40}).+/, "$1...");
      throw new MidiError("invalid-message", `Cannot read ${shown(phrase)}: ${cause.message}`, { cause });
    }
  });
}

const HEX = /^(?:0x)?((?:[\da-f]{2})+|[\da-f])$/i;

function parsePhrase(words: readonly string[]): MidiMessage[] {
  const [first = "", ...rest] = words;
  const type = TYPES_BY_SPELLING.get(first.toLowerCase());
  if (type === "sysex") return [sysex({ data: parseHex(rest) })];
  if (type !== undefined) return [parseFields(type, rest)];
  if (HEX.test(first)) return splitSendable(parseHex(words)).map((bytes) => decodeMessage(bytes));
  throw invalidMessage(`it must begin with hex bytes or one of ${[...TYPES_BY_SPELLING.keys()].join(", ")}`);
}

function parseHex(words: readonly string[]): number[] {
  return words.flatMap((word) => {
    const digits = HEX.exec(word)?.[1];
    if (digits === undefined) throw invalidMessage(`${shown(word)} is not hex bytes`);
    return digits.match(/..?/g)!.map((pair) => Number.parseInt(pair, 16));
  });
}

function parseFields(type: MessageType, given: readonly string[]): MidiMessage {
  const fields = fieldsOf(type);
  const words = type === "noteOff" && given.length === 2 ? [...given, String(DEFAULT_RELEASE_VELOCITY)] : given;
  if (words.length !== fields.length) {
    throw invalidMessage(`${spelling(type)} takes ${fields.map(([name]) => name).join(", ") || "no values"}`);
  }
  return buildMessage(type, Object.fromEntries(fields.map((field, i) => [field[0], parseField(field, words[i]!)])));
}

function parseField([name, max]: Field, word: string): number {
  const value = /^(\d+|0x[\da-f]+)$/i.test(word) ? Number(word) : word;
  if (name === "channel") return checkInteger(name, value, 1, 16) - 1;
  return name === "note" && typeof value === "string" ? noteNumber(value) : checkInteger(name, value, 0, max);
}
