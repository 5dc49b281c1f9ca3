import { MidiError } from "../../errors.js";
import { sysexFromWire } from "../../message/codec.js";
import { hexByte } from "../../message/hex.js";
import { checkSysexSize, type MessageOf } from "../../message/message.js";
import { Status, SYSEX_END } from "../../message/word.js";
import { textOfFile } from "../../text-file.js";
import { type FileBytes, foreignKindOf, latin1, viewOfFile } from "./file-bytes.js";
import { counted } from "./warnings.js";

/** Line ends and padding that editors and old transfers leave between messages. */
const FILLER: readonly number[] = [0x00, 0x09, 0x0a, 0x0d, 0x1a, 0x20];

/**
 * The messages in a .syx file, be it binary or hexadecimal text. A damaged dump is refused whole,
 * since half of one can ruin a synth's memory.
 *
 * @example for (const message of parseSysexFile(await Bun.file("bank.syx").bytes())) synth.send(message);
 */
export function parseSysexFile(contents: FileBytes): MessageOf<"sysex">[] {
  const file = viewOfFile(contents);
  const text = file[0] === Status.sysex ? undefined : (textOfFile(file) ?? latin1(file));
  const bytes = text !== undefined && /^\s*(0x|\$)?f0/i.test(text) ? bytesFromHex(text) : file;
  const messages: MessageOf<"sysex">[] = [];
  for (let at = 0; at < bytes.length; at++) {
    if (FILLER.includes(bytes[at]!) || bytes[at]! >= Status.clock) continue;
    if (bytes[at] !== Status.sysex) {
      throw messages.length === 0 ? notSysex(file) : damaged(`${hexByte(bytes[at]!)} at byte ${at} is in no message`);
    }
    const start = at++;
    // A dump captured from a cable has clock and active sensing bytes anywhere in it.
    while (bytes[at]! < 0x80 || bytes[at]! >= Status.clock) at++;
    if (bytes[at] !== SYSEX_END) {
      const cause = at < bytes.length ? `${hexByte(bytes[at]!)} at byte ${at}` : "the end of the file";
      throw damaged(`the message at byte ${start} is cut off by ${cause}`);
    }
    checkSysexSize(at + 1 - start);
    messages.push(sysexFromWire(bytes.subarray(start, at + 1).filter((byte) => byte < Status.clock)));
  }
  if (messages.length === 0) throw notSysex(file);
  return messages;
}

function bytesFromHex(text: string): Uint8Array {
  const bytes = new Uint8Array(text.length >> 1);
  let length = 0;
  for (const [word] of text.matchAll(/[^\s,\p{Cc}]+/gu)) {
    const digits = word.replace(/^(0x|\$)|h$/gi, "");
    const parsed = Buffer.from(digits, "hex");
    if (digits === "" || parsed.length * 2 !== digits.length) {
      throw damaged(`${JSON.stringify(word.slice(0, 20))}, after ${counted(length, "byte")}, is not hexadecimal`);
    }
    bytes.set(parsed, length);
    length += parsed.length;
  }
  return bytes.subarray(0, length);
}

function damaged(reason: string): MidiError {
  return new MidiError("invalid-file", `The SysEx file is damaged: ${reason}`);
}

function notSysex(file: Uint8Array): MidiError {
  const kind = latin1(file, 0, 4) === "MThd" ? "a Standard MIDI File" : foreignKindOf(file);
  return new MidiError(
    "invalid-file",
    `Not a SysEx file: it ${kind ? `looks like ${kind}` : "does not begin with F0"}`,
  );
}
