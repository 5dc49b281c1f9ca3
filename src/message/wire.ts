import { shown } from "../check.js";
import { MidiError } from "../errors.js";
import { hexByte } from "./hex.js";
import { checkSysexSize, fits } from "./message.js";
import { Status, SYSEX_END, shortLength } from "./word.js";

export function invalidMessage(reason: string): MidiError {
  return new MidiError("invalid-message", reason);
}

export function checkByteAt(bytes: ArrayLike<unknown>, offset: number): number {
  const byte = bytes[offset];
  if (fits(byte, 0xff)) return byte;
  throw invalidMessage(`The byte at offset ${offset} must be an integer from 0 to 255, not ${shown(byte)}`);
}

/**
 * Throws unless `bytes` holds only whole messages, each with its own status byte. Realtime bytes may
 * come anywhere. Returns the number of messages.
 */
export function checkWholeMessages(bytes: ArrayLike<unknown>): number {
  let messages = 0;
  /** The status of the unfinished message, or 0. */
  let open = 0;
  let openedAt = 0;
  let dataBytes = 0;

  for (let offset = 0; offset < bytes.length; offset++) {
    const byte = checkByteAt(bytes, offset);
    if (byte < 0x80) {
      if (open === 0)
        throw misplaced(byte, offset, "is a data byte with no status byte; running status is not allowed");
      if (++dataBytes === shortLength(open) - 1) open = 0;
    } else if (byte === SYSEX_END && open === Status.sysex) {
      checkSysexSize(dataBytes + 2);
      open = 0;
    } else if (open !== 0 && byte < Status.clock) {
      throw unfinished(open, openedAt, dataBytes, `${hexByte(byte)} comes at offset ${offset}`);
    } else if (shortLength(byte) === 1) {
      messages++;
    } else if (shortLength(byte) > 1 || byte === Status.sysex) {
      messages++;
      open = byte;
      openedAt = offset;
      dataBytes = 0;
    } else {
      throw misplaced(byte, offset, byte === SYSEX_END ? "ends no SysEx" : "is not a defined status byte");
    }
  }
  if (open !== 0) throw unfinished(open, openedAt, dataBytes, "the data ends");
  return messages;
}

function misplaced(byte: number, offset: number, problem: string): MidiError {
  return invalidMessage(`${hexByte(byte)} at offset ${offset} ${problem}`);
}

function unfinished(status: number, offset: number, dataBytes: number, when: string): MidiError {
  if (status === Status.sysex) return invalidMessage(`The SysEx at offset ${offset} has no F7 when ${when}`);
  return misplaced(status, offset, `has ${dataBytes} of its ${shortLength(status) - 1} data bytes when ${when}`);
}
