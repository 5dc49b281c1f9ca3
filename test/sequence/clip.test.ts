import { describe, expect, test } from "bun:test";
import { readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import JZZ from "jzz";
import SMF from "jzz-midi-smf";
import { encodeClipFile, encodeMidiFile, parseMidiFile, type Sequence, SequenceBuilder, ump } from "../../src";
import { hexWords, words } from "../message/ump/support";
import { fromHex } from "../support/hex";
import { corpus, describeWith, need, openmsx } from "../support/needs";
import { ascii, failure, file, meta, midiFilesIn, NOTE, rows, sent, track, uint32 } from "./files";

SMF(JZZ);

const HEADER = "00400000 00300060 00400000 f0200000 0 0 0";
const END = "f0210000 0 0 0";
const raw = (hex: string) => Uint8Array.from([...ascii("SMF2CLIP"), ...[...words(hex)].flatMap(uint32)]);
const clip = (hex: string) => parseMidiFile(raw(`${HEADER} ${hex} ${END}`));
const packets = (song: Sequence) =>
  [...song.events()].flatMap(({ tick, words }) => (words ? `${tick} ${hexWords(words)}` : []));

function written(encode, song: Sequence) {
  const losses = [];
  return { song: parseMidiFile(encode(song, { onWarning: (loss) => losses.push(loss) })), losses };
}

describe("reading", () => {
  test("a delta times all packets up to the next, and a long gap is several deltas", () => {
    const song = clip("00400001 20c00100 21c00200 004fffff 00000000 00400002 20c00300");
    expect([packets(song), song.warnings]).toEqual([["1 20C00100", "1 21C00200", "1048578 20C00300"], []]);
  });

  test("profile messages and the set-up come first, and their deltas do not move the music", () => {
    const song = parseMidiFile(
      raw(`30047e7f 0d220000 00400000 00300060 00400030 20c00100 00400030 f0200000 0 0 0 00400005 20c00200 ${END}`),
    );
    expect([packets(song), song.warnings]).toEqual([["0 30047E7F 0D220000", "0 20C00100", "5 20C00200"], []]);
  });

  test("tempo changes count in 10 ns, and metre, key and words are meta events", () => {
    const song = clip(
      "d0100000 02faf0b2 0 0 d0100001 06030800 0 0 d0100005 e7000000 0 0 00400060 d0100000 05f5e100 0 0 d0100201 4c610000 0 0 00400060",
    );
    expect(song.durationMs).toBeCloseTo(1500.0005, 6);
    expect(Array.from(song.events(), ({ meta }) => meta).slice(1, -1)).toEqual([
      { type: "timeSignature", numerator: 6, denominator: 8 },
      { type: "keySignature", sharps: -2, minor: true },
      { type: "tempo", bpm: 60 },
      { type: "lyric", text: "La" },
    ]);
  });

  test("notes pair within their group, and velocity 0 begins one", () => {
    const song = clip("40903c03 00007900 41903c00 ffff0000 00400010 41803c00 0 00400010 40803c00 12340000");
    expect([...song.notes()]).toMatchObject([
      {
        group: 0,
        velocity: 1,
        velocity16: 0,
        releaseVelocity16: 0x1234,
        attributeType: 3,
        attribute: 0x7900,
        durationTicks: 32,
      },
      { group: 1, velocity: 127, velocity16: 0xffff, durationTicks: 16 },
    ]);
  });

  test("a packet of an unknown type is kept", () => {
    expect(packets(parseMidiFile(encodeClipFile(clip("b1000001 2 3"))))).toEqual(["0 B1000001 00000002 00000003"]);
  });

  const NOTE_ON = `${HEADER} 20903c64`;
  test.each([
    ["no End of Clip", raw(NOTE_ON), 40],
    ["cut short", raw(`${NOTE_ON} 40803c00`), 40],
    ["Skipped 3 bytes after the end", Uint8Array.of(...raw(`${NOTE_ON} ${END}`), 1, 2, 3), 56],
    ["A second clip", Uint8Array.of(...raw(`${NOTE_ON} ${END}`), ...raw(`${NOTE_ON} ${END}`)), 56],
    ["no Start of Clip", raw(`00300060 20903c64 ${END}`), 8],
    ["96 were assumed", raw(`f0200000 0 0 0 20903c64 ${END}`), 8],
    ["before the end of the clip", raw(`${HEADER} ${END} 20903c64 ${END}`), 36],
    ["A SysEx has no end", raw(`${NOTE_ON} 30167d01 0 ${END}`), 40],
    ["malformed packet 20103C64", raw(`${NOTE_ON} 20103c64 ${END}`), 40],
    ["impossible values", raw(`${NOTE_ON} d0100000 0 0 0 ${END}`), 40],
  ])("damage costs one warning and no music: %s", (wording, bytes, offset) => {
    const song = parseMidiFile(bytes);
    expect(song.warnings).toEqual([{ offset, message: expect.stringContaining(wording) }]);
    expect([...song.notes()]).toMatchObject([{ note: 60, tick: 0 }]);
  });

  test("a wrapper's bytes before the clip are passed over", () => {
    expect(packets(parseMidiFile(Uint8Array.of(...Array(128).fill(1), ...raw(`${NOTE_ON} ${END}`))))).toEqual([
      "0 20903C64",
    ]);
  });

  test("the limits are those of a MIDI file", () => {
    expect(() => clip("004fffff ".repeat(2100))).toThrow(failure("limit-exceeded", "ticks"));
    expect(clip("30367d01 0 ".repeat(150)).warnings).toHaveLength(101);
  });
});

describe("building and editing", () => {
  const shaped = () =>
    clip(
      "42f13c03 0 42913c03 12347900 00400010 42613c00 90000001 42013c03 79000000 42b10700 00000001 00400010 42813c00 43210000",
    );

  test("an edit keeps every bit that it was not asked to change, and moves the note's own pitches with it", () => {
    const edited = new SequenceBuilder(shaped()).mapNotes((note) => ({ ...note, note: 62, beat: 1 })).build();
    expect(packets(edited)).toEqual([
      "16 42B10700 00000001",
      ...["96 42F13E03 00000000", "96 42913E03 12347D00"],
      ...["112 42613E00 90000001", "112 42013E03 7D000000", "128 42813E00 43210000"],
    ]);
  });

  test.each([
    [{ velocity16: 0x1235 }, "12357900"],
    [{ velocity: 127 }, "FFFF7900"],
  ])("a velocity may be changed in either width: %j", (change, value) => {
    const edited = new SequenceBuilder(shaped()).mapNotes((note) => ({ ...note, ...change })).build();
    expect(packets(edited)).toEqual(packets(shaped()).with(1, `0 42913C03 ${value}`));
  });

  test("a note from a clip can be added to another sequence as it is", () => {
    const [note] = shaped().notes();
    expect([...new SequenceBuilder({ ticksPerBeat: 96 }).addNote(note).build().notes()]).toEqual([note]);
  });

  test("half a SysEx and a stream message are refused", () => {
    const builder = new SequenceBuilder();
    expect(() => builder.addUmp([0x20c00100, 0x30167d01, 0])).toThrow(failure("invalid-message", "has no end"));
    expect(() => builder.addUmp(words(END))).toThrow(failure("invalid-message", "stream packet"));
    expect(builder.build().eventCount).toBe(1);
  });
});

describe("converting", () => {
  test("the smallest clip has 56 bytes", () => {
    expect(encodeClipFile(new SequenceBuilder({ ticksPerBeat: 96 }).build())).toEqual(raw(`${HEADER} 00400000 ${END}`));
  });

  test("ports become groups, and groups become ports", () => {
    const { song } = written(
      encodeClipFile,
      parseMidiFile(file([track([0, 0xc0, 1]), track(meta(0, 0x21, [3]), [1, 0xc0, 2])])),
    );
    expect(packets(song)).toEqual(["0 20C00100", "1 23C00200"]);
    const back = rows(written(encodeMidiFile, song).song).filter((row) => row[3] !== 0x2f);
    expect(back).toEqual(["0000 c001", "0101 ff2103", "0101 c002"].map(fromHex));
  });

  test("a file timed in frames keeps its times", () => {
    for (const division of [0xe728, 0xe350, 0xe703]) {
      const song = parseMidiFile(file([track(NOTE)], { division }));
      expect(written(encodeClipFile, song).song.durationMs).toBeCloseTo(song.durationMs, 4);
    }
  });

  test("a clip says what it cannot hold, once for each kind", () => {
    const song = parseMidiFile(file([track(meta(0, 6, ascii("A")), meta(1, 6, ascii("B")), meta(0, 0x7f, [1]))]));
    expect(written(encodeClipFile, song).losses).toEqual([
      "Wrote 2 marker events as plain text",
      "Left out 1 sequencer-specific event, which a clip cannot hold",
    ]);
  });

  test("so does a MIDI file, and it gets the default translation of the rest", () => {
    const { song, losses } = written(
      encodeMidiFile,
      clip("40c00001 05000102 40603c00 1 40903c03 00017900 00400010 40803c00 80000000"),
    );
    expect(sent(song)).toEqual(["00 b00001", "00 b02002", "00 c005", "00 903c01", "10 803c40"].map(fromHex));
    expect(losses).toEqual([
      "Left out 1 per-note-pitch-bend message, which MIDI 1.0 cannot say",
      "Left out the attribute of 1 note-on message",
      "Rounded 1 note-on message to the resolution of MIDI 1.0",
    ]);
  });

  test("a resolution too fine for a MIDI file is halved", () => {
    const fine = parseMidiFile(raw(`0030fffe f0200000 0 0 0 0040fffe 20c00100 00400001 20c00200 ${END}`));
    const { song, losses } = written(encodeMidiFile, fine);
    expect([song.ticksPerBeat, song.eventAt(0).ms]).toEqual([32767, 500]);
    expect(losses).toEqual([expect.stringContaining("nearest of 32767 ticks")]);
  });
});

const wordsOfJzz = (packet) =>
  hexWords(
    new Uint32Array(Uint8Array.from(packet).buffer).map((_, at) => Buffer.from([...packet]).readUInt32BE(4 * at)),
  );
const eachPacket = (song: Sequence) =>
  [...song.events()].flatMap(({ tick, words = [] }) => {
    const size = words.length > 2 && words[0] >>> 28 === 3 ? 2 : Math.min(words.length, 4);
    return Array.from(
      { length: words.length / size },
      (_, at) => `${tick} ${hexWords(words.slice(at * size, (at + 1) * size))}`,
    );
  });
const byJzz = (clip) =>
  Array.from(clip).flatMap((packet) =>
    packet.isDelta() || packet[0] >> 4 === 15 ? [] : `${packet.tt} ${wordsOfJzz(packet)}`,
  );

describe("JZZ", () => {
  test("reads our clip without a complaint, packet for packet", () => {
    const song = new SequenceBuilder({ ticksPerBeat: 480 })
      .addUmp(ump.text({ kind: "lyrics", text: "Grüße, 世界, and more" }))
      .addUmp(ump.tempo({ tenNsPerQuarter: 61_234_567 }), { beat: 1 })
      .addUmp(ump.sysex7({ group: 2, data: [0x7d, 1, 2, 3, 4, 5, 6, 7] }))
      .addUmp(ump.perNotePitchBend({ group: 5, channel: 3, note: 60, value: 0x90000001 }), { beat: 1.5 })
      .addNote({ group: 5, channel: 3, note: 60, velocity16: 0x1234, beat: 1, durationBeats: 2 })
      .build();
    const theirs = new JZZ.MIDI.Clip(Buffer.from(encodeClipFile(song)));
    expect([theirs.validate(), theirs.ppqn]).toEqual([undefined, 480]);
    expect(byJzz(theirs)).toEqual(eachPacket(song));
    expect(theirs.player().durationMS()).toBeCloseTo(song.durationMs, 3);
  });

  test("writes a clip that we read", () => {
    const theirs = new JZZ.MIDI.Clip();
    theirs.add(0, JZZ.UMP.umpNoteOn(4, 2, 64, 0x1234));
    theirs.add(96, JZZ.UMP.umpTempo(0, 100_000_000));
    theirs.add(192, JZZ.UMP.umpNoteOff(4, 2, 64, 0x4321));
    const song = parseMidiFile(theirs.toBuffer());
    expect(song.warnings).toEqual([]);
    expect([...song.notes()]).toMatchObject([
      { group: 4, channel: 2, note: 64, velocity16: 0x1234, releaseVelocity16: 0x4321, durationMs: 1500 },
    ]);
  });
});

describeWith([need.path(corpus)], "the public clips", () => {
  const bytesOf = (name: string) => readFileSync(join(corpus, `clips/test-${name}.midi2`));
  const read = (name: string) => parseMidiFile(bytesOf(name));

  test.each(["m1-g0", "m1-g1", "m2-g0", "m2-g1"])("the scale %s is the scale", (form) => {
    const song = read(`c-major-scale-${form}`);
    expect([song.durationMs, song.warnings]).toEqual([4000, []]);
    expect([...song.notes()]).toMatchObject(
      [60, 62, 64, 65, 67, 69, 71, 72].map((note, i) => ({
        note,
        group: Number(form.at(-1)),
        ms: i * 500,
        durationMs: 500,
      })),
    );
  });

  test.each([
    ["gs-doggy-01-00-7b", 3, 1500, false],
    ["text-message", 0, 7500, false],
    ["minimal", 0, 0, false],
    ["out-of-order-text", 0, 0, true],
    ["out-of-order-sysex", 0, 0, true],
    ["out-of-order-data", 0, 0, true],
    ["no-header", 0, 0, true],
    ["empty", 0, 0, true],
  ])("%s has %d notes in %d ms; damaged: %p", (name, ...expected) => {
    const song = read(name);
    expect([[...song.notes()].length, song.durationMs, song.warnings.length > 0]).toEqual(expected);
  });

  test("what is no clip is refused", () => {
    expect(() => read("empty-file")).toThrow(failure("invalid-file", "empty"));
    expect(() => read("not-a-midi-file")).toThrow(failure("invalid-file", "plain text"));
  });

  test("JZZ finds the same packets in each, and in what we write of it", () => {
    const names = readdirSync(join(corpus, "clips")).flatMap(
      (name) => /^test-(.*(scale|doggy|message).*)\.midi2/.exec(name)?.[1] ?? [],
    );
    expect(names).toHaveLength(10);
    for (const name of names) {
      const theirs = new JZZ.MIDI.Clip(bytesOf(name));
      expect([...byJzz(theirs.header).filter((line) => !line.includes(" 0030")), ...byJzz(theirs)], name).toEqual(
        eachPacket(read(name)),
      );
      expect(byJzz(new JZZ.MIDI.Clip(Buffer.from(encodeClipFile(read(name))))), name).toEqual(eachPacket(read(name)));
    }
  });
});

for (const folder of [join(corpus, "music"), join(corpus, "edge-cases"), openmsx]) {
  describeWith([need.path(folder)], `to a clip and back, ${basename(folder)}`, () => {
    const played = (song: Sequence) =>
      [...song.events()]
        .filter(({ meta }) => !meta)
        .map(({ ms, bytes }) => `${ms.toFixed(6)} ${bytes.join()}`)
        .sort()
        .join("\n");

    // A note-off may move ahead of another track's note-on.
    const order = (song: Sequence) =>
      [...song.events()]
        .filter(({ message }) => message && message.type !== "noteOff" && message.velocity !== 0)
        .map(({ bytes }) => bytes.join())
        .join(" ");

    test("every file sends the same messages at the same times, and the clip in the same order", () => {
      for (const path of midiFilesIn(folder).filter((path) => !/empty-file|not-a-midi/.test(path))) {
        const song = parseMidiFile(readFileSync(path));
        const asClip = written(encodeClipFile, song).song;
        const back = written(encodeMidiFile, asClip);
        expect([asClip.warnings, back.song.warnings, back.losses], path).toEqual([[], [], []]);
        expect([played(back.song) === played(song), order(asClip) === order(song)], path).toEqual([true, true]);
        expect(back.song.durationMs, path).toBeCloseTo(song.durationMs, 6);
      }
    }, 60_000);
  });
}
