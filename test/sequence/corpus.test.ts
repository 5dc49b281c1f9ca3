import { afterAll, expect, test } from "bun:test";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { encodeMidiFile, parseMidiFile, parseSysexFile, type Sequence } from "../../src/sequence";
import { cuesOf } from "../../src/sequence/sequence";
import { corpus, describeWith, need, openmsx } from "../support/needs";
import { failure, midiFilesIn, rows, sent } from "./files";

const read = (path: string) => parseMidiFile(readFileSync(path));
const edgeCase = (name: string) => read(join(corpus, `edge-cases/test-${name}`));
const summary = (song: Sequence) => [[...song.notes()].length, song.durationMs, song.warnings.length];

describeWith([need.path(corpus)], "the corpus", () => {
  test("notes and lengths are as its table states", () => {
    const lines = readFileSync(join(corpus, "expected.tsv"), "utf8").trim().split("\n").slice(1);
    expect(lines.length).toBeGreaterThan(60);
    for (const [name, notes, seconds] of lines.map((line) => line.split("\t"))) {
      const song = read(join(corpus, name!));
      expect([name, [...song.notes()].length]).toEqual([name, Number(notes)]);
      expect(Math.abs(song.durationMs - Number(seconds) * 1000), name).toBeLessThanOrEqual(0.501);
    }
  });

  test("each form of the scale is the scale, with a warning only where it is damaged", () => {
    const forms = /c-major-scale|vlq-|running-status-|non-midi-track|smpte-offset|corrupt-file-|illegal-message-/;
    const paths = midiFilesIn(join(corpus, "edge-cases")).filter((path) => forms.test(basename(path)));
    expect(paths).toHaveLength(24);
    for (const path of paths) {
      const song = read(path);
      expect([...song.notes()], path).toMatchObject(
        [60, 62, 64, 65, 67, 69, 71, 72].map((note, i) => ({ note, channel: 0, ms: i * 500, durationMs: 500 })),
      );
      expect(song.warnings.length > 0, path).toBe(/corrupt|illegal/.test(basename(path)));
    }
  });

  test("two tracks play together in formats 0 and 1, and in turn in format 2", () => {
    expect([0, 1, 2].map((format) => summary(edgeCase(`2-tracks-type-${format}.mid`)))).toEqual([
      [16, 4500, 1],
      [16, 4500, 0],
      [16, 9000, 0],
    ]);
  });

  test("what is no MIDI file is refused", () => {
    expect(() => edgeCase("empty-file.mid")).toThrow(failure("invalid-file", "empty"));
    expect(() => edgeCase("not-a-midi-file.mid")).toThrow(failure("invalid-file", "plain text"));
    expect(() => edgeCase("syx-7e-06-01-id-request.syx")).toThrow(failure("invalid-file", "raw SysEx"));
    expect(() => read(join(corpus, "headers/MIDIBadHeaderChunk.mid"))).toThrow(failure("invalid-file", "MThd"));
    const syx = readFileSync(join(corpus, "edge-cases/test-syx-7e-06-01-id-request.syx"));
    expect(parseSysexFile(syx)).toEqual([{ type: "sysex", data: Uint8Array.of(0x7e, 0x7f, 6, 1) }]);
  });

  test.each(["HeaderFormat", "HeaderLength", "HeaderTracksNum", "TrackHdr", "TrackLength"])(
    "a bad %s costs one warning and no music",
    (name) => expect(summary(read(join(corpus, `headers/MIDIBad${name}.mid`)))).toEqual([4, 2000, 1]),
  );

  test("karaoke files give their titles and words", () => {
    for (const [path, title, count] of [
      ["music/twinkle.kar", "Twinkle, Twinkle, Little Star", 84],
      ["edge-cases/test-karaoke-kar.mid", "Mary Was A Little Lame", 26],
    ] as const) {
      const song = read(join(corpus, path));
      expect([song.title, cuesOf(song).lyrics.length]).toEqual([title, count]);
    }
  });

  test("reading, writing and reading again keeps every event", () => {
    const paths = ["edge-cases", "headers", "music"].flatMap((folder) => midiFilesIn(join(corpus, folder)));
    for (const path of paths.filter((path) => !/empty-file|not-a-midi|BadHeaderChunk/.test(path))) {
      const song = read(path);
      const again = parseMidiFile(encodeMidiFile(song));
      expect(JSON.stringify(rows(again)), path).toBe(JSON.stringify(rows(song)));
      expect(again.durationMs, path).toBe(song.durationMs);
    }
  });
});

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

for (const folder of [join(corpus, "music"), openmsx]) {
  describeWith([need.path(folder), need.tool("midicsv")], `midicsv on ${basename(folder)}`, () => {
    test("it finds the same events in each file, and in what we write", () => {
      expect(midiFilesIn(folder).length).toBeGreaterThan(10);
      for (const path of midiFilesIn(folder)) {
        const song = read(path);
        const ours = [...song.events()]
          .sort((a, b) => a.track - b.track)
          .map(({ track, tick, bytes, meta }) => `${track},${tick},${meta ? "meta" : bytes.join()}`);
        expect(ours.join("\n"), path).toBe(byMidicsv(readFileSync(path)).join("\n"));
        expect(ours.join("\n"), path).toBe(byMidicsv(encodeMidiFile(song)).join("\n"));
      }
    }, 60_000);
  });
}

const PYTHON = "/usr/bin/python3";
const MIDO_TIMES = `
import json, sys, mido
for path in sys.argv[1:]:
    now, events = 0, []
    for message in mido.MidiFile(path):
        now += message.time
        if not message.is_meta: events.append([now * 1000, *message.bytes()])
    print(json.dumps(events))
`;

describeWith([need.path(corpus), need.path("/usr/lib/python3/dist-packages/mido")], "mido", () => {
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
