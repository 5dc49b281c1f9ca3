import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { decodeUmp, encodeUmp, ump } from "../../src";
import { WordCollector } from "../../src/message/ump/encode";
import { forEachPacket, packetFromWord } from "../../src/message/ump/packet";
import { cutSysex7 } from "../../src/message/ump/sysex7";
import { chasePort } from "../../src/sequence/packet-chase/chase-port";
import { PortState } from "../../src/sequence/packet-chase/port-state";
import { hexWords, words } from "../message/ump/support";
import { fuzzing, NO_TIME_LIMIT } from "../support/fuzzing";

const GM_ON = [0x7e, 0x7f, 9, 1];

function stateAfter(packets, state = new PortState()) {
  forEachPacket(packets, {
    packet(word0, word1) {
      if (word0 >>> 28 !== 3) state.applyPacket(word0, word1);
      else state.applySysex(Uint8Array.of(0xf0, ...decodeUmp([word0, word1])[0].data, 0xf7), (word0 >>> 24) & 15);
    },
  });
  return state;
}

function chased(from, to, inTime = false) {
  const sent = new WordCollector();
  chasePort(
    from,
    to,
    { inTime },
    {
      packet: (...packet) => sent.packet(...packet),
      short: (word) => sent.packet(packetFromWord(0, word), 0, 0, 0),
      sysex: (bytes, group) => cutSysex7(group, bytes, bytes.length, sent),
    },
  );
  return sent.words;
}

const jump = (from, to, inTime?) => hexWords(chased(stateAfter(words(from)), stateAfter(words(to)), inTime));

test.each([
  ["a controller keeps all its bits, and its group", "", "43B20700 12345678", "43B20700 12345678"],
  ["so does a change that MIDI 1.0 could not see", "40B00700 12345678", "40B00700 12345679", "40B00700 12345679"],
  ["what is already right is not sent", "40B00700 12345678 40603C00 1", "40B00700 12345678 40603C00 1", ""],
  ["a MIDI 1.0 channel stays one", "", "21B00764", "21B00764"],
  ["a bend goes back to the very centre", "40E00000 80000001", "", "40E00000 80000000"],
  ["half a bank keeps the other half", "40C00001 05007901", "40C00001 05007902", "40C00001 05007902"],
  ["a later program keeps its bank", "", "40C00001 05007901 40C00000 06000000", "40C00001 06007901"],
  ["a bend range goes back to 2", "40200000 18000000", "", "40200000 04000000"],
  ["relative changes add to a value", "", "40300102 00000010 40500102 FFFFFFFF", "40300102 0000000F"],
  ["or else are made up for", "40500102 00000005", "40500102 00000002", "40500102 FFFFFFFD"],
  ["a per-note bend is reset", "40603C00 1 40003C4A 2", "40003C4A 2", "40F03C01 00000000 40003C4A 00000002"],
  ["a reset note needs nothing", "", "40603C00 1 40F03C01 0", ""],
  ["the later protocol wins", "", "40B00700 12345678 20B00740", "40B00700 80000000"],
])("%s", (_, from, to, sent) => expect(jump(from, to)).toBe(sent));

test("at a loop's seam the volume and the gestures go back", () => {
  expect(jump("40B00700 12345678 40E00000 90000000 40603C00 1", "", true)).toBe(
    "40E00000 80000000 40B00700 C9249249 40F03C01 00000000",
  );
});

/** A MIDI 2.0 synth, written without the code under test. It holds only what differs from its defaults. */
function synthAfter(packets) {
  const DEFAULTS = { "cc 7": 0xc9249249, "cc 1": 0, "cc 64": 0, "cc 74": 2 ** 31, bend: 2 ** 31, program: 0, bank: 0 };
  const held = new Map();
  const forget = (pattern) => [...held.keys()].filter((key) => key.match(pattern)).map((key) => held.delete(key));
  for (const m of decodeUmp(packets)) {
    const where = `${m.group}/${m.channel}`;
    const set = (name, value) =>
      DEFAULTS[name] === value ? held.delete(`${where} ${name}`) : held.set(`${where} ${name}`, value);
    if (m.type === "sysex7") forget(`^${m.group}/`);
    else if (m.type === "controlChange" && m.controller === 121) forget(`^${where} (cc 1|cc 64|bend)$`);
    else if (m.type === "controlChange") set(`cc ${m.controller}`, m.value);
    else if (m.type === "pitchBend") set("bend", m.value);
    else if (m.type === "rpn") m.value === 2 ** 31 ? forget(`^${where} tuning`) : set("tuning", m.value);
    else if (m.type === "perNoteManagement") forget(`^${where} note ${m.note} `);
    else if ("note" in m) set(`note ${m.note} ${m.type} ${m.index}`, m.value);
    else if (m.type === "programChange") set("program", m.program);
    else if (m.type !== "channelPressure" || m.pressure !== 0) throw new Error(`Unexpected ${m.type}`);
    if (m.bank?.msb !== undefined) set("bank", m.bank.msb * 128 + m.bank.lsb);
  }
  return Object.fromEntries(held);
}

const value = fc.oneof(fc.constantFrom(0, 1, 2 ** 31, 2 ** 31 + 1, 0xc9249248), fc.nat(0xffff_ffff));
const made = (build, fields) => fc.record({ group: fc.nat(1), channel: fc.nat(1), ...fields }).map(build);
const message = fc.oneof(
  made(ump.controlChange, { controller: fc.constantFrom(1, 7, 64, 74, 121), value }),
  made(ump.pitchBend, { value }),
  made(ump.rpn, { bank: fc.constant(0), index: fc.constant(1), value }),
  made(ump.programChange, {
    program: fc.nat(2),
    bank: fc.option(fc.record({ msb: fc.nat(1), lsb: fc.nat(1) }), { nil: undefined }),
  }),
  made(ump.perNotePitchBend, { note: fc.nat(1), value }),
  made(ump.assignablePerNoteController, { note: fc.nat(1), index: fc.constantFrom(1, 200), value }),
  made(ump.perNoteManagement, { note: fc.nat(1), reset: fc.constant(true) }),
  fc.nat(1).map((group) => ump.sysex7({ group, data: GM_ON })),
);

test(
  "after any seeks, a synth is as if it had played up to the last",
  () => {
    const seeks = fc.array(fc.nat(30), { minLength: 1, maxLength: 4 });
    const property = fc.property(fc.array(message, { maxLength: 30, size: "max" }), seeks, (song, positions) => {
      const [sent, heard] = [new PortState(), []];
      for (const position of positions) {
        const played = encodeUmp(song.slice(0, position));
        const packets = chased(sent, stateAfter(played).clone());
        stateAfter(packets, sent);
        heard.push(...packets);
        expect(synthAfter(heard)).toEqual(synthAfter(played));
      }
    });
    fc.assert(property, fuzzing());
  },
  NO_TIME_LIMIT,
);
