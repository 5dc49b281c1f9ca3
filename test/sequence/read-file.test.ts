import { afterAll, describe, expect, test } from "bun:test";
import { mkdtempSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { limits } from "../../src/limits";
import { parseMidiFile, readMidiFile } from "../../src/sequence";
import { tableOf } from "../../src/sequence/sequence";
import { fromHex } from "../support/hex";
import {
  ascii,
  chunk,
  END,
  failure,
  file,
  meta,
  NOTE,
  pitches,
  quantity,
  rows,
  sent,
  tempo,
  track,
  uint32,
} from "./files";

const parse = (bytes: Iterable<number>) => parseMidiFile(Uint8Array.from(bytes));
const HIGH_NOTE = [0, 0x90, 72, 100, 96, 0x80, 72, 0];

describe("a sound file", () => {
  test("events are in order of tick, then track, and carry their meaning", () => {
    const song = parse(file([track([96, 0xc0, 5]), track(NOTE)]));
    expect(rows(song)).toEqual([
      [1, 0, 0x90, 60, 100],
      [0, 96, 0xc0, 5],
      [0, 96, 0xff, 0x2f],
      [1, 96, 0x80, 60, 0],
      [1, 96, 0xff, 0x2f],
    ]);
    expect(song.eventAt(1)).toMatchObject({ ms: 500, beat: 1, message: { type: "programChange", program: 5 } });
    expect(song).toMatchObject({ format: 1, trackCount: 2, eventCount: 5, durationTicks: 96, warnings: [] });
    expect(() => song.eventAt(5)).toThrow(failure("invalid-argument", "from 0 to 4"));
  });

  test("the table is shared memory, and no caller can change it", () => {
    const bytes = file([track([0, 0xf0, 2, 1, 0xf7])]);
    const song = parseMidiFile(bytes);
    bytes.fill(0);
    song.eventAt(0).bytes.fill(0);
    expect(sent(song)).toEqual([[0, 0xf0, 1, 0xf7]]);
    expect(tableOf(song).words.buffer).toBeInstanceOf(SharedArrayBuffer);
  });

  test("an ArrayBuffer and a view into a larger buffer both do", () => {
    const bytes = file([track(NOTE)]);
    expect(pitches(parseMidiFile(bytes.buffer))).toEqual([60]);
    expect(pitches(parseMidiFile(Buffer.from([1, 2, ...bytes, 3]).subarray(2, -1)))).toEqual([60]);
  });

  test("a tempo event on any track times every track", () => {
    expect(parse(file([track(NOTE, NOTE), track(tempo(96, 250_000))])).durationMs).toBe(750);
  });

  test.each([
    [0xe8, 40, 1000],
    [0xe7, 40, 960],
    [0xe3, 32, 1001],
    [0xe2, 32, 1000],
  ])("SMPTE division %d, %d is timed by frames, whatever the tempo", (rate, ticksPerFrame, ms) => {
    const song = parse(file([track(tempo(0, 100_000), meta(960, 1, []))], { division: (rate << 8) | ticksPerFrame }));
    expect(song.durationMs).toBeCloseTo(ms, 9);
    expect(song.warnings).toEqual([]);
  });

  test("SysEx in pieces and escapes are the bytes for the wire", () => {
    const song = parse(file([track(fromHex("00 f0 02 43 12"), fromHex("0a f7 02 00 f7"), fromHex("00 f7 02 f3 01"))]));
    expect(sent(song)).toEqual([fromHex("00 f0 43 12"), fromHex("0a 00 f7"), fromHex("0a f3 01")]);
    expect([0, 1, 2].map((index) => song.eventAt(index).message?.type)).toEqual([undefined, undefined, "songSelect"]);
    expect(song.warnings).toEqual([]);
  });

  test("a longer header and chunks of other kinds are passed over", () => {
    const song = parse([...chunk("MThd", fromHex("0001 0001 0060 0000")), ...chunk("XFIH", END), ...track(NOTE)]);
    expect([pitches(song), song.warnings]).toEqual([[60], []]);
  });
});

describe("a wrapped file is the same as the bare one", () => {
  const bare = file([track(NOTE, [0, 0xc0, 1])]);
  const riff = (tag: string, data: number[]) => [...ascii(tag), ...uint32(data.length).reverse(), ...data];
  const macBinary = new Array(128).fill(0);
  macBinary.splice(1, 5, 4, ...ascii("MThd"));
  macBinary.splice(83, 4, ...uint32(bare.length));

  test.each([
    [
      "RIFF",
      riff("RIFF", [...ascii("RMID"), ...riff("DISP", [1]), 0, ...riff("data", [...bare]), 0, ...riff("LIST", [1, 2])]),
    ],
    ["MacBinary", [...macBinary, ...bare, 0, 0, 0, 0, 0]],
    ["128 zeros", [...new Array(128).fill(0), ...bare]],
    ["a stray byte", [0x0a, ...bare]],
  ])("%s", (_, bytes) => {
    expect([rows(parse(bytes)), parse(bytes).warnings]).toEqual([rows(parse(bare)), []]);
  });
});

describe("a damaged file gives its music, and a warning at the damage", () => {
  const events = [...NOTE, ...END];
  const second = track(HIGH_NOTE);

  test.each<[string, Uint8Array, number, string]>([
    ["too many tracks announced", file([track(NOTE), second], { trackCount: 9 }), 10, "announces 9 tracks"],
    ["too few tracks announced", file([track(NOTE), second], { trackCount: 1 }), 10, "the file has 2 tracks"],
    ["an unknown format", file([track(NOTE), second], { format: 7 }), 8, "no format 7"],
    ["a length of 0", file([chunk("MTrk", events, 0), second]), 18, "claims 0 bytes but has 12"],
    ["a short length", file([chunk("MTrk", events, 11), second]), 18, "claims 11 bytes"],
    ["a long length", file([chunk("MTrk", events, 15), second]), 18, "claims 15 bytes"],
    ["a length of 4 GiB", file([chunk("MTrk", events, 0xffffffff), second]), 18, "claims 4294967295"],
    ["a length over two tracks", file([chunk("MTrk", events, 32), second]), 34, "takes in the next track"],
    ["no end of track", file([chunk("MTrk", NOTE), second]), 30, "no end-of-track"],
    ["an early end of track", file([track(NOTE, END, HIGH_NOTE)]), 30, "before the end of its track"],
    ["padding in a track", file([chunk("MTrk", [...events, 0, 0]), second]), 34, "2 bytes after the end"],
    ["padding between tracks", file([[...track(NOTE), 0], second]), 34, "1 byte outside any track"],
    ["a second file", file([track(NOTE), [...second, ...file([second])]]), 54, "second MIDI file"],
    ["data with no status", file([track([0, 60, 100], NOTE), second]), 23, "no status"],
    ["a system message", file([track([0, 0xf2, 1, 2], NOTE), second]), 23, "system message F2"],
    ["an impossible key", file([track(meta(0, 0x59, [9, 0]), NOTE), second]), 22, "keySignature"],
    ["an impossible SMPTE offset", file([track(meta(0, 0x54, [0, 61, 0, 0, 0]), NOTE), second]), 22, "smpteOffset"],
    ["a tempo of 0", file([track(tempo(0, 0), NOTE), second]), 22, "tempo"],
    ["a time signature of 0/4", file([track(meta(0, 0x58, [0, 2, 24, 8]), NOTE), second]), 22, "timeSignature"],
    ["a text of 256 MiB", file([track(NOTE, fromHex("00 ff 01 ff ff ff 7f")), second]), 30, "cut short"],
    ["an endless delta time", file([track(NOTE, fromHex("ff ff ff ff ff 7f")), second]), 30, "impossible time"],
    ["a status byte in a SysEx", file([track(fromHex("00 f0 03 01 90 f7"), NOTE), second]), 26, "status byte 90"],
  ])("%s", (_, bytes, offset, wording) => {
    const song = parse(bytes);
    expect(pitches(song)).toEqual([60, 72]);
    expect(song.warnings).toEqual([{ offset, message: expect.stringContaining(wording) }]);
  });

  test("cut at any byte, it gives the events before the cut", () => {
    const whole = file([track(NOTE, meta(3, 1, ascii("text")), fromHex("00 f0 02 01 f7"), HIGH_NOTE)]);
    for (let length = 14; length < whole.length; length++) {
      const song = parse(whole.subarray(0, length));
      expect(sent(song)).toEqual(sent(parse(whole)).slice(0, sent(song).length));
      expect(song.warnings).not.toEqual([]);
    }
    expect(pitches(parse(whole.subarray(0, -5)))).toEqual([60, 72]);
  });

  test("a data byte above 127 is read as 127", () => {
    const song = parse(file([track([0, 0x90, 60, 200, 96, 60, 0])]));
    expect(sent(song)).toEqual([fromHex("00 90 3c 7f"), fromHex("60 90 3c 00")]);
    expect(song.warnings).toEqual([{ offset: 25, message: "A data byte is 200; it was read as 127" }]);
  });

  test("a SysEx with no F7 gets one, and one with two F0 loses one", () => {
    const song = parse(file([track(fromHex("00 f0 01 43"), meta(0, 6, ascii("A")), fromHex("00 f0 03 f0 41 f7"))]));
    expect(rows(song).slice(0, 3)).toEqual([fromHex("0000 f043f7"), fromHex("0000 ff0641"), fromHex("0000 f041f7")]);
    expect(song.warnings.map(({ offset }) => offset).sort()).toEqual([22, 34]);
  });

  test("warnings after the first hundred are counted", () => {
    const { warnings } = parse(file([track(...new Array(250).fill([0, 0xf8]))]));
    expect(warnings).toHaveLength(101);
    expect(warnings[100]).toEqual({ offset: 223, message: "150 more warnings are not listed" });
  });
});

describe("a refusal names its cause", () => {
  const inside = [...file([track(NOTE)])];

  test.each<[string, Iterable<number>]>([
    ["is empty", []],
    ["a ZIP archive", [...ascii("PK"), 3, 4, 0, 0, ...inside]],
    ["an HTML page", ascii("\n<!DOCTYPE html><title>404</title>")],
    ["a WAV audio file", ascii("RIFF\0\0\0\0WAVEfmt ")],
    ["an MP3 audio file", ascii("ID3\x04\0")],
    ["an Ogg audio file", ascii("OggS\0")],
    ["raw SysEx", fromHex("f0 7e 7f 06 01 f7")],
    ["plain text", ascii("Not found")],
    ["cut short in its header", inside.slice(0, 11)],
    ["is 0 ticks", file([track(NOTE)], { division: 0 })],
  ])("%s", (wording, bytes) => {
    expect(() => parse(bytes)).toThrow(failure("invalid-file", wording));
  });

  test("a path given where bytes belong", () => {
    expect(() => parseMidiFile("song.mid" as never)).toThrow(failure("invalid-argument", "a Uint8Array"));
  });

  test("too many tracks, too many ticks, too large a SysEx", () => {
    const tracks = Buffer.concat([file([]), Buffer.alloc(12 * 65_536, Uint8Array.from(track()))]);
    expect(() => parseMidiFile(tracks)).toThrow(failure("limit-exceeded", "65,535 tracks"));
    const ages = file([track(...new Array(9).fill(meta(0x0fffffff, 1, [])))]);
    expect(() => parseMidiFile(ages)).toThrow(failure("limit-exceeded", "ticks"));
    const head = file([chunk("MTrk", [0, 0xf0, ...quantity(limits.sysexBytes)], limits.sysexBytes + 6)]);
    const dump = Buffer.concat([head, new Uint8Array(limits.sysexBytes)]);
    expect(() => parseMidiFile(dump)).toThrow(failure("limit-exceeded", "SysEx"));
  });
});

describe("readMidiFile", () => {
  const folder = mkdtempSync(join(tmpdir(), "midiloom-"));
  const path = join(folder, "song.mid");
  afterAll(() => rmSync(folder, { recursive: true }));

  test("reads a path or a URL", async () => {
    writeFileSync(path, file([track(NOTE)]));
    expect(pitches(await readMidiFile(path))).toEqual([60]);
    expect(pitches(await readMidiFile(Bun.pathToFileURL(path)))).toEqual([60]);
  });

  test("names the file in every failure", async () => {
    await expect(readMidiFile(`${path}x`)).rejects.toEqual(failure("file-error", "song.midx: there is no such file"));
    await expect(readMidiFile(folder)).rejects.toEqual(failure("file-error", "it is a folder"));
    writeFileSync(path, "");
    await expect(readMidiFile(path)).rejects.toEqual(failure("invalid-file", "song.mid: The file is empty"));
    truncateSync(path, limits.fileBytes + 1);
    await expect(readMidiFile(path)).rejects.toEqual(failure("limit-exceeded", "song.mid: The file is larger"));
  });
});

test("the AppleDouble file beside a song is named as such", () => {
  const appleDouble = Uint8Array.from([...fromHex("00051607 00020000"), ...ascii("Mac OS X        ")]);
  expect(() => parseMidiFile(appleDouble)).toThrow(failure("invalid-file", 'the "._" file that macOS leaves'));
});
