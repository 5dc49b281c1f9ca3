import { expect, test } from "bun:test";
import { limits } from "../../src/limits";
import { clock, encodeMessage, MessageParser, noteOn } from "../../src/message";
import { Framer } from "../../src/message/framer";
import { fromHex } from "../support/hex";

function parse(...buffers: ArrayLike<number>[]) {
  const parser = new MessageParser();
  const messages = buffers.flatMap((bytes) => parser.feed(bytes)).map((message) => [...encodeMessage(message)]);
  return { messages, skipped: parser.skippedBytes };
}

const RULES: [rule: string, stream: string, messages: string, skipped: number][] = [
  ["running status repeats a voice status", "903C64 4064", "903C64 904064", 0],
  ["running status works for two-byte messages", "C001 02", "C001 C002", 0],
  ["running status survives a realtime byte", "903C64 F8 4064", "903C64 F8 904064", 0],
  ["a system common message ends running status", "903C64 F6 4064", "903C64 F6", 2],
  ["a system common message has no running status", "F301 02", "F301", 1],
  ["SysEx ends running status", "903C64 F001F7 4064", "903C64 F001F7", 2],
  ["a message may span buffers", "90 3C 64", "903C64", 0],
  ["SysEx may come in pieces, with realtime bytes inside", "F001F8 02FE 03F7", "F8 FE F0010203F7", 0],
  ["SysEx may be empty", "F0F7", "F0F7", 0],
  ["a status byte cuts SysEx off", "F00102 903C64", "F00102 903C64", 0],
  ["a second SysEx cuts the first off", "F001 F002F7", "F001 F002F7", 0],
  ["an unfinished message is skipped", "903C C001", "C001", 2],
  ["an unfinished message under running status is skipped", "903C64 40 C001", "903C64 C001", 1],
  ["stray data and a stray F7 are skipped", "0102F7 F8", "F8", 3],
  ["an undefined realtime byte disturbs nothing", "903CF9FD64", "903C64", 2],
  ["an undefined common byte ends running status", "903C64 F4 4064", "903C64", 3],
];

const buffers = (hex: string) => hex.split(" ").map(fromHex);

test.each(RULES)("%s", (_, stream, messages, skipped) => {
  expect(parse(...buffers(stream))).toEqual({ messages: buffers(messages), skipped });
});

test("a clock byte may interrupt a note", () => {
  const messages = new MessageParser().feed([0x90, 60, 0xf8, 100]);
  expect(messages).toEqual([clock(), noteOn({ channel: 0, note: 60, velocity: 100 })]);
});

test("numbers that are not bytes are skipped", () => {
  expect(parse([0xc0, 256, -1, 1.5, Number.NaN, 5])).toEqual({ messages: [[0xc0, 5]], skipped: 4 });
});

test("reset drops and counts the unfinished message", () => {
  const parser = new MessageParser();
  parser.feed([0x90, 60]);
  expect(parser.pending).toBe(true);
  parser.reset();
  expect([parser.pending, parser.feed([100]), parser.skippedBytes]).toEqual([false, [], 3]);
});

function frameSysexOf(size: number) {
  const bytes = new Uint8Array(size);
  bytes[0] = 0xf0;
  bytes[size - 1] = 0xf7;
  const frames: { length: number; scratch: number }[] = [];
  const framer = new Framer({ short() {}, sysex: (lent, length) => frames.push({ length, scratch: lent.length }) });
  framer.push(bytes);
  framer.push([0xf0, 1, 0xf7]);
  return { frames, skipped: framer.skippedBytes };
}

test("a SysEx at the limit arrives, and its room is given back", () => {
  const { frames } = frameSysexOf(limits.sysexBytes);
  expect(frames.map(({ length }) => length)).toEqual([limits.sysexBytes, 3]);
  expect(frames[1]!.scratch).toBe(256);
});

test("a SysEx past the limit is skipped and counted", () => {
  const size = limits.sysexBytes + 1;
  expect(frameSysexOf(size)).toEqual({ frames: [{ length: 3, scratch: 256 }], skipped: size });
});
