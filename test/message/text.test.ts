import { expect, test } from "bun:test";
import JZZ from "jzz";
import * as midi from "../../src/message";
import { controllerName, drumName, noteName, noteNumber, parseMessageText, programName } from "../../src/message";
import { fromHex, toHex } from "../support/hex";
import { expectError } from "./support";

const ALL = Array.from({ length: 128 }, (_, i) => i);

test("middle C is C4", () => {
  expect([0, 60, 61, 127].map(noteName)).toEqual(["C-1", "C4", "C#4", "G9"]);
  expect(["c4", "Db4", "bb3", "Cb4", "F♯2"].map(noteNumber)).toEqual([60, 61, 58, 59, 42]);
  expect(["F##4", "Fx4", "F𝄪4", "Bbb4", "B𝄫4", "B##3", "Cbb4", "bbb4", "F♮4"].map(noteNumber)).toEqual([
    67, 67, 67, 69, 69, 61, 58, 69, 65,
  ]);
});

test("every note's name reads back as its number", () => {
  expect(ALL.map(noteName).map(noteNumber)).toEqual(ALL);
});

test("note names agree with JZZ, whose octaves are numbered one higher", () => {
  const raised = ALL.map((note) => noteName(note).replace(/-?\d$/, (octave) => String(Number(octave) + 1)));
  expect(raised.map((name) => JZZ.MIDI.noteValue(name))).toEqual(ALL);
});

test.each(["H4", "C", "G#9", "Cb-1", "C#b4", ""])("%p is not a note", (name) => {
  expectError(() => noteNumber(name), "invalid-argument", "from C-1 to G9");
});

test("General MIDI names", () => {
  expect(new Set(ALL.map(programName)).size).toBe(128);
  expect([0, 40, 73, 127].map(programName)).toEqual(["Acoustic Grand Piano", "Violin", "Flute", "Gunshot"]);
  expect([34, 42, 56, 81, 82].map(drumName)).toEqual([
    undefined,
    "Closed Hi-Hat",
    "Cowbell",
    "Open Triangle",
    undefined,
  ]);
  expect([3, 7, 35, 39, 74].map(controllerName)).toEqual([undefined, "Volume", undefined, "Volume LSB", "Brightness"]);
  expect([101, 123, 127].map(controllerName)).toEqual(["RPN MSB", "All Notes Off", "Poly On"]);
});

test.each([
  ["903c64", "note-on channel 1, note 60 (C4), velocity 100"],
  ["992664", "note-on channel 10, note 38 (Acoustic Snare), velocity 100"],
  ["bf407f", "control-change channel 16, controller 64 (Sustain), value 127"],
  ["c028", "program-change channel 1, program 40 (Violin)"],
  ["f8", "clock"],
  ["f07d01f7", "sysex F0 7D 01 F7 (4 bytes)"],
  [`f0${"00".repeat(98)}f7`, `sysex F0${" 00".repeat(15)} ... (100 bytes)`],
])("description %#", (hex, text) => {
  expect(midi.describeMessage(midi.decodeMessage(fromHex(hex)))).toBe(text);
});

test.each([
  ["note-on 1 C4 100", "903c64"],
  ["Note-Off 16 60", "8f3c40"],
  ["pitch-bend 2 8192 start", "e10040 fa"],
  ["control-change 1 0x40 127; 80 3C 00", "b0407f 803c00"],
  ["sysex 7E 7F 09 01", "f07e7f0901f7"],
  ["0x90, 0x3c, 0x64", "903c64"],
  ["F07D01F7 CC 5", "f07d01f7 cc05"],
])("%p reads as %s", (text, hex) => {
  const messages = parseMessageText(text).map((message) => toHex(midi.encodeMessage(message)));
  expect(messages.join(" ")).toBe(hex);
});

test.each([
  ["note-on 0 C4 100", "channel must be an integer from 1 to 16, not 0"],
  ["note-on 1 C4", "note-on takes channel, note, velocity"],
  ["note-on 1 C4 loud", 'velocity must be an integer from 0 to 127, not "loud"'],
  ["stop 1", "stop takes no values"],
  ["noteon 1 C4 100", "one of note-off, note-on"],
  ["90 60 100", '"100" is not hex bytes'],
  ["90 3C", "has 1 of its 2 data bytes"],
  [";", "holds no message"],
])("%p is refused: %s", (text, reason) => {
  expectError(() => parseMessageText(text), "invalid-message", reason);
});
