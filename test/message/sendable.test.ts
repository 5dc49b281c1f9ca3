import { expect, test } from "bun:test";
import { limits } from "../../src/limits";
import { clock, defineMessageType, noteOn, type Sendable, sysex } from "../../src/message";
import { frameSendable, splitSendable } from "../../src/message/sendable";
import { toHex } from "../support/hex";
import { expectError } from "./support";

const split = (data: Sendable) => splitSendable(data).map(toHex);
const note = noteOn({ channel: 0, note: 60, velocity: 100 });

test("a message may be an object, an array or a typed array", () => {
  for (const data of [note, [note], [0x90, 60, 100], Uint8Array.of(0x90, 60, 100)]) {
    expect(split(data)).toEqual(["903c64"]);
  }
});

test("several messages keep their order", () => {
  expect(split([note, sysex({ data: [1] }), clock()])).toEqual(["903c64", "f001f7", "f8"]);
  expect(split([0x90, 60, 100, 0xf0, 1, 0xf7, 0xf8])).toEqual(["903c64", "f001f7", "f8"]);
});

test("a realtime byte inside a message goes ahead of it", () => {
  expect(split([0xf0, 1, 0xf8, 2, 0xf7])).toEqual(["f8", "f00102f7"]);
  expect(split([0xc0, 0xf8, 1])).toEqual(["f8", "c001"]);
});

test("an empty list holds no messages", () => {
  expect(split([])).toEqual([]);
});

test.each<[string, unknown]>([
  ["40 at offset 3 is a data byte with no status byte", [0x90, 60, 100, 64, 100]],
  ["90 at offset 1 has 1 of its 2 data bytes when the data ends", [0xf8, 0x90, 60]],
  ["90 at offset 0 has 1 of its 2 data bytes when C8 comes at offset 2", [0x90, 60, 200]],
  ["The SysEx at offset 1 has no F7", [0xf8, 0xf0, 1]],
  ["F7 at offset 1 ends no SysEx", [0xf8, 0xf7]],
  ["F9 at offset 1 is not a defined status byte", [0xf8, 0xf9]],
  ["offset 1 must be an integer from 0 to 255, not 60.5", [0x90, 60.5, 100]],
  ["At index 1: The note of a noteOn", [note, { ...note, note: 128 }]],
  ["At index 1: Expected a MIDI message, not 248", [note, 0xf8]],
  ["SysEx data[1] must be", { type: "sysex", data: Uint8Array.of(1, 128) }],
  ["truncated SysEx cannot be sent", { type: "sysex", data: Uint8Array.of(1), truncated: true }],
  ['not "903c64"', "903c64"],
  ["no type and no length", {}],
])("nothing is sent when: %s", (reason, data) => {
  let frames = 0;
  const sink = { short: () => frames++, sysex: () => frames++ };
  expectError(() => frameSendable(data as Sendable, sink), "invalid-message", reason);
  expect(frames).toBe(0);
});

test("a SysEx past the limit is refused", () => {
  const bytes = new Uint8Array(limits.sysexBytes + 1);
  bytes[0] = 0xf0;
  bytes[limits.sysexBytes] = 0xf7;
  expectError(() => splitSendable(bytes), "limit-exceeded", "past the limit");
});

const patch = defineMessageType({
  name: "patch",
  decode: (bytes) => (bytes[1] === 0x7d ? bytes[2] : undefined),
  encode: (slot: number) => [0xf0, 0x7d, slot, 0xf7],
});

test("a custom type encodes to bytes, and decodes only its own", () => {
  expect(patch.encode(5)).toEqual(Uint8Array.of(0xf0, 0x7d, 5, 0xf7));
  expect([patch.decode(patch.encode(5)), patch.decode(Uint8Array.of(0xf8))]).toEqual([5, undefined]);
});

test("a custom type must encode to one valid message", () => {
  expectError(() => patch.encode(200), "invalid-message", 'Encoding "patch" failed');
  expectError(() => patch.encode(0xf8), "invalid-message", "one message, not 2");
  expectError(() => defineMessageType({ name: "x" } as never), "invalid-argument", "decode must be a function");
});
