import { expect, test } from "bun:test";
import { decodeMessage, decodeUmp, encodeUmp, UmpAssembler, ump } from "../../../src";
import { Framer } from "../../../src/message/framer";
import { WordCollector } from "../../../src/message/ump/encode";
import { TEXT_KINDS } from "../../../src/message/ump/message";
import { packetFromWord } from "../../../src/message/ump/packet";
import { scaleUp } from "../../../src/message/ump/scaling";
import { cutSysex7 } from "../../../src/message/ump/sysex7";
import { fromHex } from "../../support/hex";
import { describeWith } from "../../support/needs";
import { down, hexWords, needsVectors, up, vectors, words } from "./support";

const DIRECTIONS = ["unknown", "receives", "sends", "both"];
const midi1 =
  (status, ...names) =>
  (v) =>
    ump.midi1({ group: v.group, message: decodeMessage([status | v.channel, ...names.map((name) => v[name])]) });
const system = (v, message) => ump.system({ group: v.group, message });
const pressure = (make) => (v) => make({ ...v, value: undefined, pressure: v.value });
const relative = (make) => (v) => make({ ...v, change: v.delta });
const alterations = (pairs) => pairs.map(([change, degree]) => ({ change, degree }));
const version = (make) => (v) => make({ ...v, versionMajor: v.version[0], versionMinor: v.version[1] });
const configuration = (make) => (v) => make({ ...v, protocol: `midi${v.protocol}` });

/** From the vectors' names to ours, where they differ. */
const BUILD = {
  deltaTicks: ump.deltaClockstamp,
  songPosition: (v) => system(v, { type: "songPosition", sixteenths: v.position }),
  quarterFrame: (v) => system(v, { type: "quarterFrame", piece: v.data >> 4, value: v.data & 15 }),
  songSelect: (v) => system(v, { type: "songSelect", song: v.song }),
  midi1NoteOn: midi1(0x90, "note", "velocity"),
  midi1NoteOff: midi1(0x80, "note", "velocity"),
  midi1PolyPressure: midi1(0xa0, "note", "value"),
  midi1ControlChange: midi1(0xb0, "index", "value"),
  midi1Program: midi1(0xc0, "program"),
  midi1ChannelPressure: midi1(0xd0, "value"),
  midi1PitchBend: (v) => ump.midi1({ ...v, message: { type: "pitchBend", channel: v.channel, value: v.value } }),
  polyPressure: pressure(ump.polyPressure),
  channelPressure: pressure(ump.channelPressure),
  controlChange: (v) => ump.controlChange({ ...v, controller: v.index }),
  registeredController: ump.rpn,
  assignableController: ump.nrpn,
  registeredRelative: relative(ump.relativeRpn),
  assignableRelative: relative(ump.relativeNrpn),
  registeredPerNote: ump.registeredPerNoteController,
  assignablePerNote: ump.assignablePerNoteController,
  program: (v) => ump.programChange({ ...v, bank: "bankMsb" in v ? { msb: v.bankMsb, lsb: v.bankLsb } : undefined }),
  timeSignature: (v) =>
    ump.timeSignature({ ...v, denominator: 2 ** v.denominatorPower, thirtySecondsPerQuarter: v.thirtySeconds }),
  chord: (v) =>
    ump.chord({ ...v, alterations: alterations(v.alterations), bassAlterations: alterations(v.bassAlterations) }),
  text: (v) => ump.text({ ...v, kind: Object.keys(TEXT_KINDS).find((k) => TEXT_KINDS[k] === v.bank * 256 + v.status) }),
  endpointDiscovery: version(ump.endpointDiscovery),
  endpointInfo: version(ump.endpointInfo),
  deviceIdentity: (v) =>
    ump.deviceIdentity({ ...v, family: v.family[0] + 128 * v.family[1], model: v.model[0] + 128 * v.model[1] }),
  configurationRequest: configuration(ump.configurationRequest),
  configurationNotice: configuration(ump.configurationNotice),
  blockDiscovery: ump.functionBlockDiscovery,
  blockName: ump.functionBlockName,
  blockInfo: (v) =>
    ump.functionBlockInfo({
      ...v,
      direction: DIRECTIONS[v.direction],
      hint: DIRECTIONS[v.uiHint],
      midi1Port: ["no", "yes", "slow"][v.midi1],
    }),
  mixedDataPayload: (v) => ump.mixedDataPayload({ ...v, data: fromHex(v.data) }),
};
const build = (v) => (BUILD[v.type] ?? ump[v.type] ?? (() => system(v, { type: v.type })))(v);

function assembled(hex: string) {
  const assembler = new UmpAssembler();
  return decodeUmp(words(hex)).flatMap((message) => assembler.feed(message) ?? []);
}

function eachOf(kind: string, check: (vector) => void) {
  expect(vectors(kind).length).toBeGreaterThan(0);
  for (const vector of vectors(kind)) check(vector);
}

describeWith(needsVectors, "the packets of other implementations", () => {
  test("each message is built to the same words, and read back from them", () => {
    eachOf("messages", (vector) => {
      const hex = vector.sheet ?? vector.words;
      const message = build(vector);
      expect(hexWords(encodeUmp(message))).toBe(hex);
      expect(assembled(hex)).toEqual([{ ...message, text: vector.text }]);
    });
  });

  test("SysEx8 is cut and joined alike", () => {
    eachOf("sysex8", ({ group, stream, data, words }) => {
      const message = ump.sysex8({ group, stream, data: fromHex(data) });
      expect(hexWords(encodeUmp(message))).toBe(words);
      expect(assembled(words)).toEqual([message]);
    });
  });

  test("bytes become packets unchanged, and both endings of a SysEx are read", () => {
    eachOf("bytesToMidi1Packets", ({ group, bytes, words, sheet }) => {
      const collector = new WordCollector();
      new Framer({
        short: (word) => collector.packet(packetFromWord(group, word), 0, 0, 0),
        sysex: (sysex, length) => cutSysex7(group, sysex, length, collector),
      }).push(fromHex(bytes));
      // A SysEx is cut once it is whole, so a clock from inside it comes first.
      expect(hexWords(collector.words)).toBe((sheet ?? words).replace(/^(3.+) (1.F80000) /, "$2 $1 "));
      if (words !== "") expect(down(words)).toEqual(down(collector.words));
      if (/^F0( [0-7].)* F7$/.test(bytes)) expect(down(collector.words).bytes).toBe(bytes);
    });
  });

  test("values scale up alike", () => {
    eachOf("scaleUpMinCentreMax", (v) => expect(scaleUp(v.value, v.fromBits, v.toBits)).toBe(v.result));
  });

  test("MIDI 1.0 translates to MIDI 2.0 as in Linux", () => {
    eachOf("midi1ToMidi2", (v) => expect([v.note, up(v.bytes, v).words]).toEqual([v.note, v.sheet ?? v.words]));
  });

  test("MIDI 2.0 translates to MIDI 1.0 as in Linux, and what does not is counted", () => {
    eachOf("midi2ToMidi1", (v) => {
      const bytes = v.sheet ?? v.bytes;
      expect({ ...down(v.words), note: v.note }).toEqual({ bytes, untranslated: bytes === "" ? 1 : 0, note: v.note });
    });
  });
});
