import { describe, expect, test } from "bun:test";
import { clock, decodeUmp, describeUmp, encodeUmp, noteOn, UmpAssembler, ump } from "../../../src";
import { frameUmp, WordCollector } from "../../../src/message/ump/encode";
import { warningsOf } from "../../support/warnings";
import { hexWords, words } from "./support";

const key = { channel: 0, note: 60 };

test("what is left out of a constructor takes its default", () => {
  expect(hexWords(encodeUmp([ump.noteOff(key), ump.endpointDiscovery(), ump.noop()]))).toBe(
    "40803C00 80000000 F0000101 0000001F 00000000 00000000 00000000",
  );
});

test.each([
  [() => ump.noteOn({ ...key, velocity: 65536 }), "velocity of a UMP noteOn must be an integer from 0 to 65535"],
  [() => ump.noteOn({ ...key, group: 16, velocity: 1 }), "group of a UMP noteOn must be an integer from 0 to 15"],
  [() => ump.noteOn(key), "not undefined"],
  [() => ump.pitchBend({ channel: 0, value: -1 }), "from 0 to 4294967295, not -1"],
  [() => ump.relativeRpn({ channel: 0, bank: 0, index: 0, change: 2 ** 31 }), "from -2147483648 to 2147483647"],
  [() => ump.programChange({ channel: 0, program: 1, bank: 5 }), "an object with msb"],
  [() => ump.timeSignature({ numerator: 3, denominator: 6 }), "a power of two, not 6"],
  [() => ump.sysex7({ data: [0xf0, 1, 0xf7] }), "leave out F0 and F7"],
  [() => ump.sysex7({ form: "start", data: [1, 2, 3, 4, 5, 6, 7] }), "up to 6 bytes"],
  [() => ump.midi1({ message: clock() }), "a MIDI 1.0 channel message"],
  [() => ump.text({ kind: "poem", text: "" }), 'one of "metadata"'],
  [() => ump.endpointName({}), "text must be a string"],
  [() => ump.noteOn(null), "must be an object"],
])("a constructor names what is wrong %#", (build, reason) => {
  expect(build).toThrow(
    expect.objectContaining({ code: "invalid-argument", message: expect.stringContaining(reason) }),
  );
});

test("a misspelt field is warned of", async () => {
  expect((await warningsOf(() => ump.noteOff({ ...key, velocty: 1 }))).join()).toContain('Did you mean "velocity"?');
});

test("a name past its limit is refused", () => {
  expect(encodeUmp(ump.endpointName({ text: "x".repeat(98) }))).toHaveLength(28);
  expect(() => ump.endpointName({ text: "x".repeat(99) })).toThrow("past the limit of 98");
});

test.each([
  ["a reserved type", "B1234567 89ABCDEF 01234567"],
  ["an unassigned opcode", "40703C00 12345678"],
  ["an undefined system status", "10F40000"],
  ["a system status in a voice packet", "20F80000"],
  ["a SysEx7 count above 6", "30070102 03040506"],
  ["a SysEx7 byte above 127", "3001F700 00000000"],
  ["a SysEx8 count of 0", "50000000 00000000 00000000 00000000"],
  ["a tempo in several packets", "D0500000 02FAF080 00000000 00000000"],
  ["a reserved flex address", "D0200101 41000000 00000000 00000000"],
  ["an unknown protocol", "F0060300 00000000 00000000 00000000"],
])("%s is unknown, and passes through unchanged", (_, hex) => {
  const messages = decodeUmp(words(`${hex} 10F80000`));
  expect(messages).toEqual([{ type: "unknown", words: words(hex) }, ump.system({ message: clock() })]);
  expect(hexWords(encodeUmp(messages[0]))).toBe(hex);
});

test("unused bits are ignored", () => {
  expect(hexWords(encodeUmp(decodeUmp(words("4090BC00 00010000 20C0857F"))))).toBe("40903C00 00010000 20C00500");
});

test("a packet that is cut short is marked", () => {
  expect(decodeUmp([0x40903c00])).toEqual([{ type: "unknown", words: words("40903C00"), truncated: true }]);
});

test.each([
  [[0x40903c00], "has 1 of its 2 words"],
  [decodeUmp([0x40903c00]), "has 1 of its 2 words"],
  [[0x40903c00, 0xc000 << 16], ">>> 0"],
  [Uint8Array.of(0x40, 0x90), "holds bytes"],
  [[0x90, 60, 100], "use send()"],
  [[ump.noop(), { type: "noteOn", channel: 0 }], "At index 1: The group"],
  [noteOn({ ...key, velocity: 1 }), "The group of a UMP noteOn"],
  [{ type: "note" }, '"note" is not a type of UMP message'],
  [{ ...ump.sysex7({ data: [] }), data: [...Array(20).fill(1), 128] }, "data[20]"],
  [0x10f80000, "Expected 32-bit words"],
])("nothing is framed of what is wrong in part %#", (data, reason) => {
  const collector = new WordCollector();
  expect(() => frameUmp(data, collector)).toThrow(reason);
  expect(collector.words).toEqual([]);
});

test.each([
  ["40903C00 C0000000", "note-on group 1, channel 1, note 60 (C4), velocity 49152 (75%)"],
  [
    "4F8F3C03 00007900",
    "note-off group 16, channel 16, note 60 (C4), velocity 0 (0%), attribute type 3, attribute 30976 (pitch 60.5)",
  ],
  ["40603C00 C0000000", "per-note-pitch-bend group 1, channel 1, note 60 (C4), value 3221225472 (+50%)"],
  ["40C00001 00000102", "program-change group 1, channel 1, program 0 (Acoustic Grand Piano), bank 1/2"],
  ["40F03C02 00000000", "per-note-management group 1, channel 1, note 60 (C4), detach"],
  ["21903C64", "midi1 group 2, note-on channel 1, note 60 (C4), velocity 100"],
  ["30127E7F 00000000", "sysex7 group 1, form start, data 7E 7F"],
  ["D0100000 02FAF080 0 0", "tempo group 1, ten ns per quarter 50000000 (120 BPM)"],
  ["F003411B C29B0A00 0 0", 'endpoint-name "A\\u001b\\u009b\\n"'],
  ["60000001", "unknown 60000001"],
])("%s is described", (hex, line) => expect(describeUmp(decodeUmp(words(hex))[0])).toBe(line));

describe("the assembler", () => {
  const piece = (form, data, fields = {}) => ump.sysex8({ form, data, ...fields });
  function assemble(messages) {
    const assembler = new UmpAssembler();
    const whole = messages.flatMap((message) => assembler.feed(message) ?? []).filter(({ data }) => data);
    return { data: whole.map(({ data }) => [...data]), skipped: assembler.skippedPackets };
  }

  test("keeps groups and streams apart", () => {
    const others = [{}, { group: 1 }, { stream: 1 }];
    const messages = ["start", "end"].flatMap((form) => others.map((fields, i) => piece(form, [i], fields)));
    expect(assemble(messages).data.map(String)).toEqual(["0,0", "1,1", "2,2"]);
  });

  test("counts the packets of what never becomes whole", () => {
    const stray = [piece("middle", [1]), piece("end", [2])];
    const restarted = [piece("start", [3]), piece("start", [4]), piece("end", [5])];
    const aborted = [piece("start", [6]), ump.sysex8Abort(), piece("end", [7])];
    expect(assemble([...stray, ...restarted, ...aborted])).toEqual({ data: [[4, 5]], skipped: 5 });
  });
});
