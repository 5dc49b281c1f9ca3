import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { encodeMidiFile, parseMidiFile, parseSysexFile, type Sequence } from "../../src/sequence";
import { cuesOf } from "../../src/sequence/sequence";
import { corpus, describeWith, need } from "../support/needs";
import { failure, midiFilesIn, rows } from "./files";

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
