import { expect, test } from "bun:test";
import { inflateSync } from "node:zlib";
import { applyPartial } from "../../../src/ci";
import { decodeBody, decodeMcoded7, encodeBody, encodeMcoded7, encodingNamed } from "../../../src/ci/pe/encoding";
import { describeWith } from "../../support/needs";
import { bytes } from "../rig";
import { needsVectors, vectorsOf } from "../vectors";

describeWith(needsVectors, "encodings from other implementations", () => {
  for (const { id, hex, decoded } of vectorsOf("mcoded7")) {
    test(`${id} decodes and encodes`, () => {
      expect(decodeMcoded7(bytes(hex))).toEqual(bytes(decoded.plainHex as string));
      expect(encodeMcoded7(bytes(decoded.plainHex as string))).toEqual(bytes(hex));
    });
  }

  test("ktmidi's zlib stream inflates", () => {
    const { hex, decoded } = vectorsOf("zlib")[0]!;
    const plain = decodeBody(encodeMcoded7(bytes(hex)), "zlib+Mcoded7", 1000);
    expect(new TextDecoder().decode(plain)).toBe(decoded.plainText as string);
  });
});

test("the first byte's top bit goes to bit 6 of the lead byte", () => {
  expect(encodeMcoded7(bytes("00 FF 80 7F 01 02 03"))).toEqual(bytes("30 00 7F 00 7F 01 02 03"));
});

test("a lead byte with nothing after it is ignored", () => {
  expect(decodeMcoded7(bytes("30 00 7F 00 7F 01 02 03 00"))).toEqual(bytes("00 FF 80 7F 01 02 03"));
});

test("compression has the zlib wrapper and comes before Mcoded7", () => {
  expect([...inflateSync(decodeMcoded7(encodeBody(bytes("FF 00 FF"), "zlib+Mcoded7")))]).toEqual([0xff, 0, 0xff]);
});

test("encoding names are read in any case and in MIDI2Kit's order", () => {
  expect([undefined, "mcoded7", "Mcoded7+zlib"].map((name) => encodingNamed(name))).toEqual([
    "ASCII",
    "Mcoded7",
    "zlib+Mcoded7",
  ]);
});

test("a partial update follows JSON Pointer and leaves its input alone", () => {
  const before = { "a/b": 1, "~": [1, 2], "": 3 };
  expect(applyPartial(before, { "/a~1b": 5, "/~0/1": 6, "/": 7 })).toEqual({ "a/b": 5, "~": [1, 6], "": 7 });
  expect(before["~"]).toEqual([1, 2]);
  expect(applyPartial(1, { "": 2 })).toBe(2);
});

test.each([
  ["/__proto__/polluted", "names a prototype"],
  ["/constructor/prototype/polluted", "names a prototype"],
  ["/toString", "Nothing is at"],
  ["/list/length", "Nothing is at"],
  ["/list/2", "Nothing is at"],
  ["list", "is not a JSON Pointer"],
  ["/~2", "is not a JSON Pointer"],
])("the pointer %s is refused", (pointer, message) => {
  expect(() => applyPartial({ list: [1, 2] }, { [pointer]: 1 })).toThrow(message);
});
