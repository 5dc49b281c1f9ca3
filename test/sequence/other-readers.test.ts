// midicsv and mido find in a file what we find in it, whether we read it or wrote it.
import { afterAll, expect, test } from "bun:test";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import * as fc from "fast-check";
import { encodeMidiFile, parseMidiFile, type Sequence, SequenceBuilder, ump } from "../../src";
import { fromHex } from "../support/hex";
import { corpus, describeWith, need, openmsx } from "../support/needs";
import { midiFilesIn, sent } from "./files";
import { recorded } from "./takes";

const read = (path: string) => parseMidiFile(readFileSync(path));

const CSV_STATUS: Record<string, number> = {
  Note_off_c: 0x80,
  Note_on_c: 0x90,
  Poly_aftertouch_c: 0xa0,
  Control_c: 0xb0,
  Program_c: 0xc0,
  Channel_aftertouch_c: 0xd0,
  Pitch_bend_c: 0xe0,
};

/** midicsv's events, track by track, as `track,tick,bytes`, with "meta" for the bytes of a meta event. */
function byMidicsv(bytes: Uint8Array): string[] {
  const lines = Bun.spawnSync(["midicsv"], { stdin: bytes }).stdout.toString("latin1").trim().split("\n");
  return lines.flatMap((line) => {
    const [track, tick, type = "", ...fields] = line.split(", ");
    if (track === "0" || type === "Start_track") return [];
    const [first = 0, ...data] = fields.map(Number);
    let content: unknown = "meta";
    if (type === "Pitch_bend_c") content = [0xe0 + first, data[0]! & 127, data[0]! >> 7];
    else if (type in CSV_STATUS) content = [CSV_STATUS[type]! + first, ...data];
    else if (type === "System_exclusive") content = [0xf0, ...data];
    return `${Number(track) - 1},${tick},${content}`;
  });
}

const byTrack = (song: Sequence) =>
  [...song.events()]
    .sort((a, b) => a.track - b.track)
    .map(({ track, tick, bytes, meta }) => `${track},${tick},${meta ? "meta" : bytes.join()}`);

for (const folder of [join(corpus, "music"), openmsx]) {
  describeWith([need.path(folder), need.tool("midicsv")], `midicsv on ${basename(folder)}`, () => {
    test("it finds the same events in each file, and in what we write", () => {
      expect(midiFilesIn(folder).length).toBeGreaterThan(10);
      for (const path of midiFilesIn(folder)) {
        const song = read(path);
        const ours = byTrack(song);
        expect(ours.join("\n"), path).toBe(byMidicsv(readFileSync(path)).join("\n"));
        expect(ours.join("\n"), path).toBe(byMidicsv(encodeMidiFile(song)).join("\n"));
      }
    }, 60_000);
  });
}

const PYTHON = "/usr/bin/python3";
const MIDO = need.path("/usr/lib/python3/dist-packages/mido");
const MIDO_TIMES = `
import json, sys, mido
for path in sys.argv[1:]:
    now, events = 0, []
    for message in mido.MidiFile(path):
        now += message.time
        if not message.is_meta: events.append([now * 1000, *message.bytes()])
    print(json.dumps(events))
`;

const folder = mkdtempSync(join(tmpdir(), "midiloom-"));
afterAll(() => rmSync(folder, { recursive: true }));

function expectMidoToHear(songs: Sequence[], paths: string[]) {
  const lines = Bun.spawnSync([PYTHON, "-c", MIDO_TIMES, ...paths])
    .stdout.toString()
    .trim()
    .split("\n");
  expect(lines).toHaveLength(paths.length);
  for (const [i, song] of songs.entries()) {
    const theirs: number[][] = JSON.parse(lines[i]!);
    const ours = [...song.events()].filter(({ meta }) => !meta);
    expect(theirs.map((row) => row.slice(1)).join(";")).toBe(
      sent(song)
        .map((row) => row.slice(1))
        .join(";"),
    );
    expect(ours.filter(({ ms }, at) => Math.abs(ms - theirs[at]![0]!) > 1e-6)).toEqual([]);
  }
}

describeWith([need.path(corpus), MIDO], "mido", () => {
  test("it plays real music in the same order at the same times", () => {
    const paths = midiFilesIn(join(corpus, "music"));
    expectMidoToHear(paths.map(read), paths);
  }, 60_000);

  test.each([0, 1] as const)("it reads what we write in format %d", (format) => {
    const song = read(join(corpus, "music/Schubert_Standchen.mid"));
    writeFileSync(join(folder, "song.mid"), encodeMidiFile(song, { format }));
    expectMidoToHear([song], [join(folder, "song.mid")]);
  });
});

/** Each with the fields that mido should give it. */
const METAS = [
  [{ type: "tempo", bpm: 100 }, { tempo: 600_000 }],
  [{ type: "tempo", bpm: 240 }, { tempo: 250_000 }],
  [
    { type: "timeSignature", numerator: 7, denominator: 8 },
    { numerator: 7, denominator: 8 },
  ],
  [{ type: "keySignature", sharps: -3, minor: true }, { key: "Cm" }],
  [{ type: "trackName", text: "Flöte" }, { name: "Flöte" }],
  [{ type: "lyric", text: "桜 ".repeat(50) }, { text: "桜 ".repeat(50) }],
  [{ type: "port", port: 2 }, { port: 2 }],
  [{ type: "channelPrefix", channel: 9 }, { channel: 9 }],
  [{ type: "sequenceNumber", number: 258 }, { number: 258 }],
  [{ type: "sequencerSpecific", data: Uint8Array.of(0x7d, 200) }, { data: [0x7d, 200] }],
  // mido 1.2 takes the frame rate from the wrong bits, and so reads only 24 rightly.
  [
    { type: "smpteOffset", frameRate: 24, hours: 1, minutes: 2, seconds: 3, frames: 4, subframes: 5 },
    { frame_rate: 24, hours: 1, minutes: 2, seconds: 3, frames: 4, sub_frames: 5 },
  ],
];
const MIDO_METAS = `
import json, sys, mido
print(json.dumps([message.dict() for message in mido.MidiFile(sys.argv[1], charset="utf-8").tracks[0]]))
`;

const place = fc.record({ beat: fc.constantFrom(0, 0, 0.5, 1, 1 / 3, 40, 3000), track: fc.nat(2) });
const addition = fc.oneof(
  fc.tuple(fc.constant("addMeta"), fc.constantFrom(...METAS.map(([meta]) => meta)), place),
  fc.tuple(
    fc.constant("addMessage"),
    fc
      .constantFrom("c005", "b0407f", "a03c10", "d120", "e17f7f", "f07e7f0901f7", `f0${"01".repeat(200)}f7`)
      .map(fromHex),
    place,
  ),
  fc.tuple(
    fc.constant("addUmp"),
    fc.nat(2).map((group) => ump.pitchBend({ group, channel: 0, value: 0x9000_0000 })),
    place,
  ),
  fc.tuple(
    fc.constant("addNote"),
    place.map((at) => ({ ...at, note: 60, durationBeats: 0.5 })),
  ),
);

describeWith([MIDO, need.tool("midicsv")], "what we build, edit, record and convert", () => {
  test("has the same events at the same times for both, in either format", async () => {
    const built = (await fc.sample(fc.array(addition, { minLength: 8, maxLength: 30 }), { numRuns: 30, seed: 1 })).map(
      (additions) =>
        additions
          .reduce(
            (builder, [add, ...given]) => builder[add](...given),
            new SequenceBuilder().addNote({ note: 1, durationBeats: 1 }),
          )
          .build(),
    );
    const edited = built.map((song) => new SequenceBuilder(song).mapNotes((note) => ({ ...note, beat: 1 })).build());
    const take = recorded(["10 903c64", "20 f07d01", "30 b0407f 1", "40 41903e00:ffff0000"], { quantizeBeats: 0.25 });
    const files = [...built, ...edited, take].flatMap((song) =>
      [0, 1].map((format) => {
        const bytes = encodeMidiFile(song, { format, onWarning() {} });
        const again = parseMidiFile(bytes);
        expect([again.warnings, again.durationMs]).toEqual([[], song.durationMs]);
        expect(byMidicsv(bytes)).toEqual(byTrack(again));
        return bytes;
      }),
    );
    const paths = files.map((_, index) => join(folder, `${index}.mid`));
    for (const [index, path] of paths.entries()) writeFileSync(path, files[index]);
    expectMidoToHear(paths.map(read), paths);
  }, 60_000);

  test("has meta events that mean the same to mido", () => {
    const song = METAS.reduce(
      (builder, [meta], beat) => builder.addMeta(meta, { beat }),
      new SequenceBuilder(),
    ).build();
    writeFileSync(join(folder, "metas.mid"), encodeMidiFile(song));
    const { stdout } = Bun.spawnSync([PYTHON, "-c", MIDO_METAS, join(folder, "metas.mid")]);
    expect(JSON.parse(stdout.toString())).toMatchObject([
      ...METAS.map(([, fields]) => fields),
      { type: "end_of_track" },
    ]);
  });
});
