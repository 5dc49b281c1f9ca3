import { expect, test } from "bun:test";
import { parseSysexFile } from "../../src/sequence";
import { fromHex } from "../support/hex";
import { ascii, failure, file } from "./files";

test.each([
  ["binary", fromHex("f07d01f7 f043f7")],
  ["binary with line ends and active sensing", fromHex("f07dfe01f7 0d0a f043f7 1a")],
  ["hex text", ascii("F0 7D 01 F7\r\nf0 43 f7\n")],
  ["unspaced hex text after a byte order mark", ascii("\xef\xbb\xbfF07D01F7F043F7")],
  ["hex text in UTF-16", Buffer.from("\ufeffF0 7D 01 F7\r\nF0 43 F7\r\n", "utf16le")],
  ["hex text in big-endian UTF-16", Buffer.from("\ufeffF0 7D 01 F7 F0 43 F7", "utf16le").swap16()],
  ["hex text that ends as DOS files do", ascii("F0 7D 01 F7 F0 43 F7\r\n\x1a")],
  ["hex text as in source code", ascii("0xF0, 0x7D, 0x01, 0xF7, F0h 43h F7h")],
])("%s gives its messages", (_, bytes) => {
  expect(parseSysexFile(Uint8Array.from(bytes)).map(({ data }) => [...data])).toEqual([[0x7d, 1], [0x43]]);
});

test.each<[string, Iterable<number>]>([
  ["is empty", []],
  ["at byte 3 is cut off by the end of the file", fromHex("f043f7 f043")],
  ["cut off by 90 at byte 2", fromHex("f043 90 f7")],
  ["43 at byte 3 is in no message", fromHex("f043f7 43")],
  ['"7G", after 1 byte,', ascii("F0 7G F7")],
  ["after 1 byte, is not hexadecimal", ascii("F0 \xe9 F7")],
  ["a Standard MIDI File", file([])],
  ["does not begin with F0", ascii("  \n")],
])("a refusal says: %s", (wording, bytes) => {
  expect(() => parseSysexFile(Uint8Array.from(bytes))).toThrow(failure("invalid-file", wording));
});
