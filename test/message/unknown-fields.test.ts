import { expect, test } from "bun:test";
import { controlChange, encodeMessage, noteOff, noteOn, PacketList, pitchBend, rpn, sysex } from "../../src/message";
import { splitSendable } from "../../src/message/sendable";
import { warningsOf } from "../support/warnings";

const middleC = { channel: 0, note: 60, velocity: 100 };

test.each([
  ['noteOff ignores "velocty". Did you mean "velocity"?', () => noteOff({ channel: 0, note: 60, velocty: 1 })],
  ['noteOn ignores "duration". It takes { type, channel, note, velocity }.', () => noteOn({ ...middleC, duration: 1 })],
  ['sysex ignores "id".', () => sysex({ id: 0x7d, data: [1] })],
  ['rpn ignores "deselekt". Did you mean "deselect"?', () => rpn({ channel: 0, parameter: 0, value: 1, deselekt: 0 })],
  ['PacketList ignores "continueSysex".', () => new PacketList({ continueSysex: true })],
  ['pitchBend ignores "at".', () => splitSendable({ ...pitchBend({ channel: 3, value: 0 }), at: 500 })],
  ['clock ignores "at".', () => splitSendable([{ type: "clock", at: 500 }])],
  [
    'controlChange ignores "cc". Did you mean "controller"?',
    () => expect(() => controlChange({ channel: 0, cc: 7, value: 1 })).toThrow("controller must be"),
  ],
])("%s", async (text, mistake) => {
  expect(await warningsOf(mistake)).toEqual([expect.stringContaining(text)]);
});

test("a changed copy of a message is no mistake", async () => {
  const message = noteOn(middleC);
  expect(await warningsOf(() => splitSendable([noteOn({ ...message, note: 62 }), noteOff(message)]))).toEqual([]);
});

test("a misspelt type is refused with the right one", () => {
  expect(() => encodeMessage({ type: "noteon", ...middleC })).toThrow("Did you mean noteOn?");
});
