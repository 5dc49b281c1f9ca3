import { describe, expect, test } from "bun:test";
import { encodeMessage, encodeUmp, MessageParser, MpeReader, MpeWriter, ump } from "../../src";
import { ChannelAllotment } from "../../src/message/controls/mpe/allotment";
import { ToMpe } from "../../src/message/controls/mpe/from-midi2";
import { zoneFrom } from "../../src/message/controls/mpe/zone";
import { hexBytes } from "../../src/message/hex";
import { wordToBytes } from "../../src/message/word";
import { fromHex } from "../support/hex";
import { describeWith } from "../support/needs";
import { needsVectors, vectors } from "./ump/support";

const read = (reader, hex) => new MessageParser().feed(fromHex(hex)).flatMap((message) => reader.feed(message));
const brief = (events) => events.map(({ type, id, pitch, pressure, timbre }) => [type, id, pitch, pressure, timbre]);

function zonesAfter(hex) {
  const reader = new MpeReader({ zones: [] });
  read(reader, hex);
  const of = (side) => {
    const { members = 0, bendRange = 48, managerBendRange = 2 } = reader.zones.find((zone) => zone.side === side) ?? {};
    return [members, bendRange, managerBendRange];
  };
  return { lower: of("lower"), upper: of("upper") };
}

function writer(zone?) {
  const sent = [];
  const send = (messages, { at }) => sent.push({ at, hex: hexBytes(messages.flatMap((m) => [...encodeMessage(m)])) });
  return { mpe: new MpeWriter({ send }, zone), sent };
}

describeWith(needsVectors, "MPE as JUCE has it", () => {
  test("configuration messages make the same zones", () => {
    expect(vectors("mpeZones")).not.toBeEmpty();
    for (const { bytes, sheet, lower, upper } of vectors("mpeZones")) {
      expect(zonesAfter(bytes)).toEqual(sheet ?? { lower, upper });
    }
  });

  test("its set-up and ours make the same zone", () => {
    expect(vectors("mpeSetUp")).not.toBeEmpty();
    for (const { zone, members, memberBend, managerBend, bytes } of vectors("mpeSetUp")) {
      const { sent } = writer({ side: zone, members, bendRange: memberBend, managerBendRange: managerBend });
      expect(zonesAfter(bytes)[zone]).toEqual([members, memberBend, managerBend]);
      expect(zonesAfter(sent[0].hex)).toEqual(zonesAfter(bytes));
    }
  });

  test("notes get the same channels", () => {
    expect(vectors("mpeChannels")).not.toBeEmpty();
    for (const { zone, members, notes, channels } of vectors("mpeChannels")) {
      const allotment = new ChannelAllotment(zoneFrom({ side: zone, members }));
      const given = [];
      for (const note of notes) {
        if (note > 0) given.push([note, allotment.take(note, 0)]);
        else allotment.giveBack(given.find(([started]) => started === -note)[1], 0);
      }
      expect(given.map(([, channel]) => channel)).toEqual(channels);
    }
  });
});

describe("reading", () => {
  test("a note starts with the controls that came before it, and follows only its own channel", () => {
    expect(brief(read(new MpeReader(), "E1 00 50 D1 10 B1 4A 20 91 3C 64 92 40 64 D1 30 E2 00 30 81 3C 40"))).toEqual([
      ["start", 1, 72, 16, 32],
      ["start", 2, 64, 0, 64],
      ["change", 1, 72, 48, 32],
      ["change", 2, 52, 0, 64],
      ["end", 1, 72, 48, 32],
    ]);
  });

  test("the manager's bend adds to every note, in its own range", () => {
    const events = read(new MpeReader(), "91 3C 64 E1 00 48 90 30 64 E0 00 00").slice(-2);
    expect(events.map(({ pitch }) => pitch)).toEqual([64, 46]);
  });

  test("a new bend range moves the notes that are bent", () => {
    expect(read(new MpeReader(), "E1 00 60 91 3C 64 B2 65 00 64 00 06 0C 26 32").map(({ pitch }) => pitch)).toEqual([
      84, 66, 66.25,
    ]);
  });

  test("poly pressure counts only on the manager's channel", () => {
    expect(brief(read(new MpeReader(), "90 3C 64 91 3C 64 A1 3C 10 A0 3C 20").slice(2))).toEqual([
      ["change", 1, 60, 32, 64],
    ]);
  });

  test("an ended note no longer follows its channel", () => {
    expect(read(new MpeReader(), "91 3C 64 3C 00 E1 00 50")).toMatchObject([
      { type: "start" },
      { type: "end", releaseVelocity: 64 },
    ]);
  });

  test.each([
    ["All Notes Off on the manager", "B0 7B 00", [14]],
    ["All Sound Off on a member", "B2 78 00", [1, 14]],
    ["a new configuration of the zone", "B0 65 00 64 06 06 03", [14]],
    ["the other zone taking a channel", "BF 65 00 64 06 06 0D", [1]],
    ["a system reset", "FF", []],
  ])("%s ends the notes that it reaches", (_, hex, left) => {
    const reader = new MpeReader({ zones: [{ members: 3 }, { side: "upper", members: 3 }] });
    read(reader, "91 3C 64 92 3C 64 9E 3C 64 97 3C 64");
    expect(read(reader, hex).map(({ type }) => type)).toEqual(Array(3 - left.length).fill("end"));
    expect(reader.notes.map(({ channel }) => channel)).toEqual(left);
  });
});

describe("writing", () => {
  test("the zone is set up, and a note's controls come before it", () => {
    const { mpe, sent } = writer();
    const voice = mpe.start({ pitch: 60.375, velocity: 100 });
    voice.change({ pitch: 72, pressure: 63.7 });
    voice.end();
    voice.end();
    voice.change({ timbre: 1 });
    expect(sent.map(({ hex }) => hex)).toEqual([
      "B0 65 00 B0 64 06 B0 06 0F B0 65 7F B0 64 7F",
      "E1 40 40 B1 4A 40 D1 00 91 3C 64",
      "E1 00 50 D1 40",
      "81 3C 40",
    ]);
  });

  test("a channel is busy until the time at which its note ends", () => {
    const { mpe } = writer({ members: 2 });
    const later = performance.now() + 1e6;
    const play = (from, to) => {
      const voice = mpe.start({ pitch: 60, velocity: 1, at: later + from });
      voice.end({ at: later + to });
      return voice.channel;
    };
    expect([play(0, 1000), play(100, 200), play(300, 400), play(1000, 1100)]).toEqual([1, 2, 2, 1]);
  });

  test("an end cannot overtake a start that still waits", () => {
    const { mpe, sent } = writer();
    const at = performance.now() + 1e6;
    mpe.start({ pitch: 60, velocity: 1, at }).end();
    expect(sent.at(-1)).toEqual({ at, hex: "81 3C 40" });
  });

  test("a note that is refused sends nothing and holds no channel", () => {
    const { mpe, sent } = writer({ members: 2 });
    expect(() => mpe.start({ pitch: 60, velocity: 1, timbre: 200 })).toThrow("timbre must be a number from 0 to 127");
    expect(sent).toHaveLength(1);
    expect([60, 62].map((pitch) => mpe.start({ pitch, velocity: 1 }).channel)).toEqual([1, 2]);
    expect(() => writer({ members: 16 })).toThrow("members must be an integer from 1 to 15, not 16");
  });
});

describe("from MIDI 2.0", () => {
  const key = { channel: 0, note: 60 };
  const on = (fields = {}) => ump.noteOn({ ...key, velocity: 0x8000, ...fields });
  const semitones = (count) => count * 2 ** 25;

  function translated(messages, zone = {}) {
    const bytes = [];
    const translator = new ToMpe(zoneFrom(zone), (word) => bytes.push(...wordToBytes(word)));
    const results = messages.map((message) => translator.translate(...encodeUmp(message)));
    const hex = hexBytes(bytes);
    return { hex, results, heard: brief(read(new MpeReader({ zones: [zone] }), hex)) };
  }

  test("each note gets a channel, and its expression goes there", () => {
    const { hex } = translated([
      on({ velocity: 0 }),
      on({ note: 64 }),
      ump.perNotePitchBend({ ...key, value: 0xa0000000 }),
      ump.polyPressure({ ...key, note: 64, pressure: 0xffffffff }),
      ump.registeredPerNoteController({ ...key, index: 74, value: 0x20000000 }),
      ump.noteOff(key),
    ]);
    expect(hex).toBe(
      "E1 00 40 B1 4A 40 D1 00 91 3C 01 E2 00 40 B2 4A 40 D2 00 92 40 40 E1 00 50 D2 7F B1 4A 10 81 3C 40",
    );
  });

  test("the pitch comes from the attribute or the controller, and the bend adds in its own range", () => {
    const { heard } = translated([
      ump.rpn({ channel: 0, bank: 0, index: 7, value: semitones(12) }),
      on({ note: 1, attributeType: 3, attribute: 100.75 * 512 }),
      ump.registeredPerNoteController({ ...key, index: 3, value: semitones(60.375) }),
      on(),
      ump.perNotePitchBend({ ...key, value: 0xc0000000 }),
    ]);
    expect(heard.map(([, , pitch]) => Math.round(pitch * 100) / 100)).toEqual([100.75, 60.38, 66.38]);
  });

  test("a detached note keeps its expression, and the next on its number starts afresh", () => {
    const { heard } = translated([
      ump.perNotePitchBend({ ...key, value: 0xa0000000 }),
      on(),
      ump.perNoteManagement({ ...key, detach: true, reset: true }),
      on(),
      ump.polyPressure({ ...key, pressure: 0x80000000 }),
      ump.noteOff(key),
    ]);
    expect(heard).toEqual([
      ["start", 1, 72, 0, 64],
      ["start", 2, 60, 0, 64],
      ["change", 2, 60, 64, 64],
      ["end", 1, 72, 0, 64],
    ]);
  });

  test("what is for a whole channel goes to the manager, and what MPE cannot say is refused", () => {
    const { hex, results } = translated(
      [
        ump.controlChange({ channel: 3, controller: 64, value: 0xffffffff }),
        ump.assignablePerNoteController({ ...key, index: 1, value: 1 }),
        ump.registeredPerNoteController({ ...key, index: 10, value: 1 }),
        ump.rpn({ channel: 0, bank: 0, index: 6, value: semitones(3) }),
      ],
      { side: "upper" },
    );
    expect({ hex, results }).toEqual({ hex: "BF 40 7F", results: [true, false, false, false] });
  });

  test("All Notes Off ends the notes on their member channels", () => {
    const { hex } = translated([on(), ump.controlChange({ channel: 0, controller: 123, value: 0 }), ump.noteOff(key)]);
    expect(hex).toEndWith("91 3C 40 81 3C 00 B0 7B 00");
  });
});
