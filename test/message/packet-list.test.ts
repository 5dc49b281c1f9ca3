import { expect, test } from "bun:test";
import { clock, noteOn, PacketList, sysex } from "../../src/message";
import { toHex } from "../support/hex";
import { expectError } from "./support";

const packets = (list: PacketList) => [...list].map(({ time, bytes }) => `${time}:${toHex(bytes)}`);
const note = noteOn({ channel: 0, note: 60, velocity: 100 });

test("messages of equal time share a packet", () => {
  const list = new PacketList().add(0, note).add(0, [0xf8]).add(5, note);
  expect(packets(list)).toEqual(["0:903c64f8", "5:903c64"]);
  expect([...list].map(({ messages }) => messages)).toEqual([[note, clock()], [note]]);
  expect([list.length, list.byteLength]).toEqual([2, 7]);
});

test("a SysEx is alone in its packet", () => {
  expect(packets(new PacketList().add(1, [note, sysex({ data: [1] }), note]))).toEqual([
    "1:903c64",
    "1:f001f7",
    "1:903c64",
  ]);
});

test("a SysEx may come in portions, with realtime messages between", () => {
  const list = new PacketList().add(1, [0xf0, 1]).add(1, clock()).add(2, [2]).add(3, [0xf7]).add(3, note);
  expect(packets(list)).toEqual(["1:f001", "1:f8", "2:02", "3:f7", "3:903c64"]);
  expect([...list].map(({ messages }) => messages)).toEqual([[], [clock()], [], [sysex({ data: [1, 2] })], [note]]);
});

test("nothing else may break into a SysEx", () => {
  const list = new PacketList().add(0, [0xf0, 1]);
  expectError(() => list.add(0, note), "invalid-message", "between the portions");
  expectError(() => list.add(0, [2, 0xf7, 0xf8]), "invalid-message", "F7 at offset 1");
});

test("a list may go on with the SysEx of an earlier one, if it says so", () => {
  expect(packets(new PacketList({ continuesSysex: true }).add(0, [1, 0xf7]))).toEqual(["0:01f7"]);
  expectError(() => new PacketList().add(0, [1, 0xf7]), "invalid-message", "no status byte");
});

test("times ascend", () => {
  expectError(() => new PacketList().add(5, note).add(4, note), "invalid-argument", "4 follows 5");
  expectError(() => new PacketList().add(Number.NaN, note), "invalid-argument", "time");
});

test("running status is refused", () => {
  expectError(() => new PacketList().add(0, note).add(0, [64, 100]), "invalid-message", "running status");
});

test("a list holds 65,536 bytes, and a refused add changes nothing", () => {
  const list = new PacketList().add(0, sysex({ data: new Uint8Array(65_533) }));
  expectError(() => list.add(0, [clock(), clock()]), "limit-exceeded", "65537");
  expect(list.add(0, clock()).byteLength).toBe(65_536);
});
