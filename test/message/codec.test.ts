import { describe, expect, test } from "bun:test";
import { limits } from "../../src/limits";
import * as midi from "../../src/message";
import { decodeMessage, encodeMessage, messagesEqual, noteOff, noteOn, sysex } from "../../src/message";
import { fieldsOf, MESSAGE_TYPES, messageFromWord, statusOfType, sysexFromWire } from "../../src/message/codec";
import { isNoteOff, isNoteOn, packWord, shortLength } from "../../src/message/word";
import { describeWith } from "../support/needs";
import { expectError } from "./support";

const EXAMPLES: [midi.MidiMessage, number[]][] = [
  [noteOff({ channel: 1, note: 60, velocity: 5 }), [0x81, 60, 5]],
  [noteOn({ channel: 15, note: 127, velocity: 100 }), [0x9f, 127, 100]],
  [midi.polyPressure({ channel: 2, note: 61, pressure: 9 }), [0xa2, 61, 9]],
  [midi.controlChange({ channel: 3, controller: 7, value: 90 }), [0xb3, 7, 90]],
  [midi.programChange({ channel: 4, program: 19 }), [0xc4, 19]],
  [midi.channelPressure({ channel: 5, pressure: 33 }), [0xd5, 33]],
  [midi.pitchBend({ channel: 6, value: 8193 }), [0xe6, 1, 64]],
  [sysex({ data: [0x7e, 0x7f, 9, 1] }), [0xf0, 0x7e, 0x7f, 9, 1, 0xf7]],
  [midi.quarterFrame({ piece: 7, value: 6 }), [0xf1, 0x76]],
  [midi.songPosition({ sixteenths: 258 }), [0xf2, 2, 2]],
  [midi.songSelect({ song: 3 }), [0xf3, 3]],
  [midi.tuneRequest(), [0xf6]],
  [midi.clock(), [0xf8]],
  [midi.clockStart(), [0xfa]],
  [midi.clockContinue(), [0xfb]],
  [midi.clockStop(), [0xfc]],
  [midi.activeSensing(), [0xfe]],
  [midi.systemReset(), [0xff]],
];

describe("encoding and decoding", () => {
  test("the examples cover every type", () => {
    expect(EXAMPLES.map(([message]) => message.type)).toEqual([...MESSAGE_TYPES]);
  });

  for (const [message, bytes] of EXAMPLES) {
    test(`${message.type} is [${bytes}]`, () => {
      expect([...encodeMessage(message)]).toEqual(bytes);
      expect(decodeMessage(bytes)).toStrictEqual(message);
    });

    for (const [name, max] of fieldsOf(message.type)) {
      test(`the ${name} of a hand-made ${message.type} is an integer from 0 to ${max}`, () => {
        expect(decodeMessage(encodeMessage({ ...message, [name]: max }))).toEqual({ ...message, [name]: max });
        for (const bad of [max + 1, -1, 0.5, Number.NaN, 2 ** 32, "1", 1n, undefined]) {
          expectError(() => encodeMessage({ ...message, [name]: bad }), "invalid-message", `The ${name} of`);
        }
      });
    }
  }

  test("a note-on with velocity 0 stays a note-on", () => {
    expect(decodeMessage([0x90, 60, 0])).toEqual({ type: "noteOn", channel: 0, note: 60, velocity: 0 });
  });

  test("decoding takes exactly one message", () => {
    expectError(() => decodeMessage([]), "invalid-message", "hold 0");
    expectError(() => decodeMessage([0xf8, 0xf8]), "invalid-message", "hold 2");
  });

  test("what is not a message is named", () => {
    expectError(() => encodeMessage({ type: "noteon" } as never), "invalid-message", '"noteon" is not a type');
    expectError(() => encodeMessage(null as never), "invalid-message", "not null");
    expectError(() => messageFromWord(0xf9), "invalid-message", "F9");
    expectError(() => statusOfType("toString" as never), "invalid-argument", '"toString"');
  });

  test("a SysEx from the wire is a view, and without F7 is truncated", () => {
    const wire = Uint8Array.of(0xf0, 1, 2);
    const message = sysexFromWire(wire);
    expect(message).toEqual({ type: "sysex", data: Uint8Array.of(1, 2), truncated: true });
    expect(message.data.buffer).toBe(wire.buffer);
    expect(encodeMessage(message)).toEqual(wire);
  });
});

describe("constructors", () => {
  test("name the field that is out of range", () => {
    const message = "channel must be an integer from 0 to 15, not 16";
    expectError(() => noteOn({ channel: 16, note: 60, velocity: 1 }), "invalid-argument", message);
    expectError(() => noteOn(60 as never), "invalid-argument", "must be an object");
  });

  test("a note-off's velocity defaults to 64", () => {
    expect(noteOff({ channel: 0, note: 60 }).velocity).toBe(64);
  });

  test("keep their own type when given another message's fields", () => {
    expect(noteOff(noteOn({ channel: 0, note: 60, velocity: 1 })).type).toBe("noteOff");
  });

  test("SysEx data is copied", () => {
    const data = Buffer.of(1);
    const message = sysex({ data });
    data[0] = 2;
    expect([...message.data]).toEqual([1]);
  });

  test("SysEx data has no F0 or F7, and fits the limit", () => {
    expectError(() => sysex({ data: [0xf0, 1, 0xf7] }), "invalid-argument", "leave out F0 and F7");
    expectError(() => sysex({ data: new Uint8Array(limits.sysexBytes - 1) }), "limit-exceeded", "past the limit");
  });
});

test("messages are equal when their bytes are", () => {
  expect(messagesEqual(sysex({ data: [1, 2] }), decodeMessage([0xf0, 1, 2, 0xf7]))).toBe(true);
  expect(messagesEqual(sysex({ data: [1] }), sysexFromWire(Uint8Array.of(0xf0, 1)))).toBe(false);
  expect(messagesEqual(decodeMessage([0x90, 60, 0]), decodeMessage([0x80, 60, 0]))).toBe(false);
});

test("a word starts a note only with a velocity", () => {
  const words = [packWord(0x93, 60, 1), packWord(0x93, 60, 0), packWord(0x83, 60, 9), packWord(0xb3, 60, 0)];
  expect(words.map(isNoteOn)).toEqual([true, false, false, false]);
  expect(words.map(isNoteOff)).toEqual([false, true, true, false]);
});

const PYTHON = "/usr/bin/python3";
const mido = {
  what: "python3-mido",
  present: Bun.which(PYTHON) !== null && Bun.spawnSync([PYTHON, "-c", "import mido"]).success,
};

describeWith([mido], "against mido", () => {
  test("every status byte has the same length and the same field values", () => {
    const script = `
import json, mido
found = []
for status in range(256):
    for length in (1, 2, 3):
        parsed = mido.parse_all([status, 0x35, 0x4A][:length])
        if parsed:
            fields = parsed[0].dict()
            if "pitch" in fields: fields["pitch"] += 8192
            found.append([parsed[0].bytes(), sorted(v for k, v in fields.items() if k not in ("type", "time"))])
            break
print(json.dumps(found))`;
    const theirs = JSON.parse(Bun.spawnSync([PYTHON, "-c", script]).stdout.toString());
    const ours = Array.from({ length: 256 }, (_, status) => [status, 0x35, 0x4a].slice(0, shortLength(status)))
      .filter((bytes) => bytes.length > 0)
      .map((bytes) => {
        const { type: _, ...fields } = decodeMessage(bytes);
        return [bytes, Object.values<number>(fields as never).sort((a, b) => a - b)];
      });
    expect(ours).toHaveLength(122);
    expect(ours).toEqual(theirs);
  });
});
