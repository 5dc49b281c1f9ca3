import { shown } from "../check.js";
import { MidiError } from "../errors.js";
import { encodeMessage, messageFromWord, wordFromMessage } from "./codec.js";
import { Framer, type FrameSink } from "./framer.js";
import { fits, isArrayLike, keyCount, type MidiMessage, warnOfUnknownFields } from "./message.js";
import { checkWholeMessages, invalidMessage } from "./wire.js";
import { packWord, Status, shortLength, statusOf, wordToBytes } from "./word.js";

/** What can be sent: a message, a list of messages, or the bytes of whole messages. */
export type Sendable = MidiMessage | ArrayLike<number> | readonly MidiMessage[];

/** Gives each message in `data` to `sink`, or throws and gives it none. An empty list holds no messages. */
export function frameSendable(data: Sendable, sink: FrameSink): void {
  if (typeof data !== "object" || data === null) {
    throw invalidMessage(`Expected a message, a list of messages or an array of bytes, not ${shown(data)}`);
  }
  if ("type" in data) deliver(frameOf(data), sink);
  else if (!isArrayLike(data)) throw invalidMessage("Expected a message or an array, but found no type and no length");
  else if (typeof data[0] === "object") frameMessages(data as readonly MidiMessage[], sink);
  else frameBytes(data as ArrayLike<number>, sink);
}

/** The bytes of each message in `data`, in arrays of their own. */
export function splitSendable(data: Sendable): Uint8Array[] {
  const messages: Uint8Array[] = [];
  frameSendable(data, {
    short: (word) => messages.push(wordToBytes(word)),
    sysex: (bytes, length) => messages.push(new Uint8Array(bytes.subarray(0, length))),
  });
  return messages;
}

/** How many keys a short message has, by its status. */
const KEY_COUNTS = Uint8Array.from({ length: 256 }, (_, status) =>
  shortLength(status) > 0 ? keyCount(messageFromWord(packWord(status))) : 0,
);

/** A word, or the bytes of a SysEx. */
type Frame = number | Uint8Array;

function frameOf(message: MidiMessage): Frame {
  if (message?.type !== "sysex") {
    const word = wordFromMessage(message);
    if (keyCount(message) > KEY_COUNTS[statusOf(word)]!) warnOfUnknownFields(message.type, message);
    return word;
  }
  warnOfUnknownFields("sysex", message);
  // Closing it with F7 would pass half a dump off as a whole one.
  if (message.truncated) throw invalidMessage("A truncated SysEx cannot be sent: it was cut off before its F7");
  return encodeMessage(message);
}

function deliver(frame: Frame, sink: FrameSink): void {
  if (typeof frame === "number") sink.short(frame);
  else sink.sysex(frame, frame.length);
}

function frameMessages(messages: readonly MidiMessage[], sink: FrameSink): void {
  const frames: Frame[] = [];
  try {
    for (let i = 0; i < messages.length; i++) frames.push(frameOf(messages[i]!));
  } catch (cause) {
    if (!(cause instanceof MidiError)) throw cause;
    throw new MidiError(cause.code, `At index ${frames.length}: ${cause.message}`, { cause });
  }
  for (const frame of frames) deliver(frame, sink);
}

function frameBytes(bytes: ArrayLike<number>, sink: FrameSink): void {
  const word = soleWord(bytes);
  if (word !== 0) {
    sink.short(word);
    return;
  }
  const isSoleSysex = checkWholeMessages(bytes) === 1 && bytes[0] === Status.sysex;
  if (isSoleSysex) deliver(bytes instanceof Uint8Array ? bytes : new Uint8Array(bytes), sink);
  else new Framer(sink).push(bytes);
}

/** The word in `bytes` if they are exactly one short message, else 0. */
function soleWord(bytes: ArrayLike<number>): number {
  const { length } = bytes;
  const status = bytes[0];
  if (!fits(status, 0xff) || shortLength(status) !== length) return 0;
  const data1 = length > 1 ? bytes[1] : 0;
  const data2 = length > 2 ? bytes[2] : 0;
  return fits(data1, 127) && fits(data2, 127) ? packWord(status, data1, data2) : 0;
}
