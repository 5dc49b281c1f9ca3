import { describe, expect, test } from "bun:test";
import { clockStart, controlChange, programChange, sysex } from "../../src/message/message";
import { encodeMidiFile, type MetaEvent, parseMidiFile, SequenceBuilder, timedMessages } from "../../src/sequence";
import { fromHex } from "../support/hex";
import { warningsOf } from "../support/warnings";
import { failure, file, listed, meta, NOTE, pitches, rows, sent, track } from "./files";

const builder = () => new SequenceBuilder({ ticksPerBeat: 4 });

describe("building", () => {
  test("nothing makes one empty track", () => {
    expect(new SequenceBuilder().build()).toMatchObject({ trackCount: 1, durationMs: 0, ticksPerBeat: 960 });
  });

  test("on one tick, notes end, then the rest happens, then notes start", () => {
    const song = builder()
      .addNote({ beat: 1, durationBeats: 1, note: 60 })
      .addMessage(programChange({ channel: 0, program: 5 }), { beat: 1 })
      .addNote({ beat: 0, durationBeats: 1, note: 60 })
      .build();
    expect(sent(song)).toEqual(["00 903c64", "04 803c40", "04 c005", "04 903c64", "08 803c40"].map(fromHex));
  });

  test("a note of no length still ends after it starts", () => {
    expect(sent(builder().addNote({ durationBeats: 0, note: 60 }).build())).toEqual(
      ["00 903c64", "01 803c40"].map(fromHex),
    );
    expect(sent(builder().addMessage(fromHex("903c64 803c00")).build())).toEqual(
      ["00 903c64", "00 803c00"].map(fromHex),
    );
  });

  test("notes that meet in beats meet in ticks", () => {
    const triplets = builder();
    for (const step of [0, 1, 2]) triplets.addNote({ beat: step / 3, durationBeats: 1 / 3, note: 60 });
    expect(sent(triplets.build()).map(([tick]) => tick)).toEqual([0, 1, 1, 3, 3, 4]);
  });

  test("any message survives a file", () => {
    const messages = [sysex({ data: [0x7d, 1] }), clockStart(), { type: "reset" } as const];
    const song = parseMidiFile(encodeMidiFile(builder().addMessage(messages, { track: 2 }).build()));
    expect([...song.events()].flatMap(({ message }) => message ?? [])).toEqual(messages);
    expect([song.trackCount, song.warnings]).toEqual([3, []]);
  });

  test.each<[MetaEvent, string]>([
    [{ type: "sequenceNumber", number: 258 }, "00 0102"],
    [{ type: "marker", text: "é" }, "06 c3a9"],
    [{ type: "deviceName", text: "A" }, "09 41"],
    [{ type: "channelPrefix", channel: 9 }, "20 09"],
    [{ type: "port", port: 2 }, "21 02"],
    [{ type: "tempo", bpm: 100 }, "51 0927c0"],
    [
      { type: "smpteOffset", frameRate: 25, hours: 1, minutes: 2, seconds: 3, frames: 4, subframes: 5 },
      "54 2102030405",
    ],
    [{ type: "timeSignature", numerator: 6, denominator: 8 }, "58 06031808"],
    [{ type: "keySignature", sharps: -3, minor: true }, "59 fd01"],
    [{ type: "sequencerSpecific", data: Uint8Array.of(0x7d, 200) }, "7f 7dc8"],
    [{ type: "unknown", metaType: 0x60, data: Uint8Array.of(1) }, "60 01"],
  ])("the meta event %j has its bytes", (event, bytes) => {
    const made = builder().addMeta(event).build().eventAt(0);
    expect([made.meta, [...made.bytes]]).toEqual([event, fromHex(`ff ${bytes}`)]);
  });

  test("a set length pads with silence, and ends a note that overhangs", () => {
    const loop = builder().addMeta({ type: "tempo", bpm: 60 }).addNote({ beat: 3, durationBeats: 2, note: 60 });
    expect(loop.setLength(8).build().durationMs).toBe(8000);
    expect(sent(loop.setLength(4).build())).toEqual(["0c 903c64", "10 803c40"].map(fromHex));
    expect(() => loop.setLength(3).build()).toThrow(failure("invalid-argument", "at beat 3, outside the length"));
  });

  test.each<[string, (from: SequenceBuilder) => unknown]>([
    ["note must be", (from) => from.addNote({ note: 128, durationBeats: 1 })],
    ["velocity must be", (from) => from.addNote({ note: 60, durationBeats: 1, velocity: 0 })],
    ["durationBeats must be", (from) => from.addNote({ note: 60 } as never)],
    ["beat must be", (from) => from.addMessage([0xc0, 1], { beat: -1 })],
    ["{ beat: 4 }", (from) => from.addMessage([0xc0, 1], 4 as never)],
    ["track must be", (from) => from.addMessage([0xc0, 1], { track: 0.5 })],
    ["bpm must be", (from) => from.addMeta({ type: "tempo", bpm: 0 })],
    ["denominator must be", (from) => from.addMeta({ type: "timeSignature", numerator: 4, denominator: 3 })],
    ["type of a meta event", (from) => from.addMeta({ type: "verse" } as never)],
  ])("a mistake is refused and changes nothing: %s", (wording, mistake) => {
    const from = builder();
    expect(() => mistake(from)).toThrow(failure("invalid-argument", wording));
    expect(from.build().eventCount).toBe(1);
  });
});

describe("editing", () => {
  const original = parseMidiFile(file([track(NOTE, fromHex("00 903e64 60 3e00"), meta(96, 0x60, [1]))], { format: 0 }));

  test("notes can be changed or removed, and all else stays", () => {
    const edited = new SequenceBuilder(original)
      .mapNotes((note) => (note.note === 60 ? null : { ...note, note: 74, beat: 0 }))
      .build();
    expect(sent(edited)).toEqual(["00 904a64", "60 804a40"].map(fromHex));
    expect([edited.format, rows(edited).slice(2)]).toEqual([0, rows(original).slice(4)]);
    expect(pitches(original)).toEqual([60, 62]);
  });

  test("a note that is returned unchanged keeps its bytes", () => {
    expect(rows(new SequenceBuilder(original).mapNotes((note) => note).build())).toEqual(rows(original));
  });

  test("removing a note-on removes its note-off", () => {
    const edited = new SequenceBuilder(original).removeEvents(({ tick }) => tick === 0).build();
    expect(sent(edited)).toEqual(["60 903e64", "c0 903e00"].map(fromHex));
  });

  test("an added message comes before the notes that were there", () => {
    const volume = controlChange({ channel: 0, controller: 7, value: 1 });
    const edited = new SequenceBuilder(original).addMessage(volume, { beat: 1 }).build();
    expect(sent(edited).slice(1, 4)).toEqual(["60 803c00", "60 b00701", "60 903e64"].map(fromHex));
  });

  test.each([
    ["Windows-1252", "466cf67465", "Célesta", "43e96c65737461"],
    ["Shift-JIS", "82b382ad82e7", "東京", "938c8b9e"],
  ])("new text takes the file's %s, and old text keeps its bytes", (_, old, text, encoded) => {
    const song = parseMidiFile(file([track(meta(0, 3, fromHex(old)))]));
    const edited = new SequenceBuilder(song).addMeta({ type: "marker", text }, { beat: 1 }).build();
    expect(listed(edited)).toBe(`0 ff03${old}, 96 ff06${encoded}`);
  });

  test("new text that the file's encoding lacks brings all text to UTF-8", () => {
    const russian = parseMidiFile(file([track(meta(0, 3, fromHex("cce8f0")))]), { encoding: "windows-1251" });
    expect(new SequenceBuilder(russian).build().title).toBe("Мир");
    const edited = new SequenceBuilder(russian).addMeta({ type: "trackName", text: "Flöte" }, { track: 1 }).build();
    expect(parseMidiFile(encodeMidiFile(edited)).trackNames).toEqual(["Мир", "Flöte"]);
  });
});

test("a field that would be ignored is named", async () => {
  const warnings = await warningsOf(() => {
    builder().addMeta({ type: "tempo", bpm: 90, beat: 4 }).addMeta({ type: "marker", text: "A" });
    timedMessages({ note: 60, durationBeats: 1, velocty: 5 });
  });
  expect(warnings).toEqual([
    expect.stringContaining('The tempo meta event ignores "beat"'),
    expect.stringContaining('timedMessages ignores "velocty". Did you mean "velocity"?'),
  ]);
});
