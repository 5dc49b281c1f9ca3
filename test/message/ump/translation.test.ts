import { describe, expect, test } from "bun:test";
import JZZ from "jzz";
import { decodeUmp, encodeUmp, ump } from "../../../src";
import { hexBytes } from "../../../src/message/hex";
import { seeded } from "../../support/fuzzing";
import { down, hexWords, up } from "./support";

const range = (count) => Array.from({ length: count }, (_, value) => value);

describe("up and then down returns", () => {
  const roundTrip = (messages) => {
    const hex = hexBytes(messages.flat());
    expect(down(up(hex).words)).toEqual({ bytes: hex, untranslated: 0 });
  };

  test("every 7-bit value", () => {
    roundTrip(range(127).map((value) => [0x95, value, value + 1]));
    for (const status of [0x85, 0xa5, 0xb5]) roundTrip(range(128).map((value) => [status, 7, value]));
    for (const status of [0xc5, 0xd5]) roundTrip(range(128).map((value) => [status, value]));
  });

  test("every 14-bit value", () => {
    roundTrip(range(16384).map((value) => [0xe5, value & 127, value >> 7]));
    for (const [selector, index] of [
      [101, 1],
      [101, 32],
      [99, 1],
    ]) {
      const select = [0xb5, selector, 0, 0xb5, selector - 1, index];
      roundTrip(range(16384).map((value) => [...select, 0xb5, 6, value >> 7, 0xb5, 38, value & 127]));
    }
  });
});

describe("a data entry MSB with no LSB", () => {
  const BEND_RANGE = "B0 65 00 64 00 06 0C";

  test("waits for a flush", () => {
    expect(up(BEND_RANGE)).toMatchObject({ words: "", holding: true });
    expect(up(BEND_RANGE, { flush: true })).toMatchObject({ words: "40200000 18000000", holding: false });
  });

  test("is not overtaken on its channel, nor by a SysEx", () => {
    expect(up(`${BEND_RANGE} E0 00 40`).words).toBe("40200000 18000000 40E00000 80000000");
    expect(up(`${BEND_RANGE} F0 7D F7`).words).toBe("40200000 18000000 30017D00 00000000");
  });

  test("goes on waiting through a clock and another channel's note", () => {
    expect(up(`${BEND_RANGE} F8 91 3C 40 B0 26 01`).words).toBe("10F80000 40913C00 80000000 40200000 18040000");
  });
});

test("data entry that reaches no parameter is counted", () => {
  expect(up("B0 06 01 65 00 64 00 26 01")).toMatchObject({ words: "", untranslated: 2 });
  expect(up("B0 65 00 64 00 79 00 06 01")).toMatchObject({ words: "40B07900 00000000", untranslated: 1 });
});

test.each([
  ["a note-on of velocity 0 stays a note", "40903C00 00000000", "90 3C 01", 0],
  ["a fine tuning at the top does not wrap", "40200001 FFFFFFFF", "B0 65 00 B0 64 01 B0 06 7F B0 26 7F", 0],
  ["a no-op is no loss", "00000000", "", 0],
  ["realtime may interrupt a SysEx", "30110100 0 10F80000 30310200 0", "F8 F0 01 02 F7", 0],
  ["another group may too", "30110100 0 31010500 0 21903C01 30310200 0", "F0 05 F7 90 3C 01 F0 01 02 F7", 0],
  ["a note on its group ends a SysEx unfinished", "30110100 0 20903C01 30310200 0", "90 3C 01", 2],
  ["a new start drops the old", "30110100 0 30210100 0 30010200 0", "F0 02 F7", 2],
  ["a SysEx that never ends is counted", "30110100 0", "", 1],
  ["a status byte cannot hide in a SysEx", "30110100 0 30319000 0", "", 2],
  ["flex data, SysEx8 and stream messages are counted", "D0100000 1 0 0 50020000 0 0 0 F0200000 0 0 0", "", 3],
])("going down, %s", (_, packets, bytes, untranslated) => expect(down(packets)).toEqual({ bytes, untranslated }));

describe("JZZ", () => {
  const random = seeded(2);
  const below = (count) => Math.floor(random() * count);
  const wordsOf = (bytes) => range(bytes.length / 4).map((i) => Buffer.from([...bytes]).readUInt32BE(4 * i));
  const bytesOf = (words) => [...Buffer.from(Uint32Array.from(words).buffer).swap32()];

  function through(widget, messages) {
    const heard = [];
    widget.connect((message) => heard.push(...message));
    for (const message of messages) widget.send(message);
    return heard;
  }

  test("builds the same packets", () => {
    for (let i = 0; i < 200; i++) {
      const [group, channel, note, velocity] = [16, 16, 128, 65536].map(below);
      const data = range(below(30) + 1).map(() => below(128));
      const text = "é音x".repeat(below(9) + 1);
      const pairs = [
        [JZZ.UMP.umpNoteOn(group, channel, note, velocity), ump.noteOn({ group, channel, note, velocity })],
        [JZZ.UMP.umpNoteOff(group, channel, note, velocity), ump.noteOff({ group, channel, note, velocity })],
        [JZZ.UMP.umpTempo(group, velocity), ump.tempo({ group, tenNsPerQuarter: velocity })],
        [JZZ.UMP.umpLyrics(group, text).flatMap((one) => [...one]), ump.text({ group, kind: "lyrics", text })],
      ];
      for (const [theirs, ours] of pairs) expect(hexWords(encodeUmp(ours))).toBe(hexWords(wordsOf(theirs)));
      const sysex = [0xf0, ...data, 0xf7];
      expect(up(hexBytes(sysex)).words).toBe(hexWords(wordsOf(through(new JZZ.M1M2(), [sysex]))));
    }
  });

  test("translates voice messages down alike", () => {
    const packets = range(2000).map(() => {
      const opcode = 8 + below(7);
      const head = 0x4000_0000 + opcode * 2 ** 20 + below(16) * 2 ** 16 + (opcode < 12 ? below(128) * 256 : below(2));
      // Its rule for the quietest notes is not the specification's.
      return [...encodeUmp(decodeUmp([head, 2 ** 25 + below(2 ** 32 - 2 ** 25)]))];
    });
    const theirs = through(
      new JZZ.M2M1(),
      packets.map((packet) => new JZZ.UMP(bytesOf(packet))),
    );
    expect(down(packets.flat()).bytes).toBe(hexBytes(theirs));
  });
});
