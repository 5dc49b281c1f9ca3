import { describe, expect, test } from "bun:test";
import { parseMidiFile, type Sequence } from "../../src/sequence";
import { cuesOf } from "../../src/sequence/sequence";
import { fromHex } from "../support/hex";
import { ascii, failure, file, meta, track } from "./files";

const textsAt = (song: Sequence, indexes: Iterable<number>) =>
  Array.from(indexes, (index) => (song.eventAt(index).meta as { text: string }).text);
const lyricsOf = (song: Sequence) => textsAt(song, cuesOf(song).lyrics);
const texts = (type: number, ...words: string[]) => words.flatMap((word) => meta(1, type, ascii(word)));

describe("text", () => {
  const sung = (...syllables: number[][]) => file([track(...syllables.map((bytes) => meta(1, 5, bytes)))]);

  test.each([
    ["UTF-8", ["Flüs", "桜"], ["466cc3bc73", "e6a19c"]],
    ["Windows-1252", ["Mäd", "don’t", "éléments"], ["4de464", "646f6e9274", "e96ce96d656e7473"]],
    ["Windows-1252 beside UTF-8", ["café", "ü"], ["636166e9", "c3bc"]],
    [
      "Windows-1252 rows of signs",
      ["¯¯¯¯¯¯", "°±²³", "·´¯`·.¸¸.·"],
      ["afafafafafaf", "b0b1b2b3", "b7b4af60b72eb8b82eb7"],
    ],
    ["a Windows-1252 row of two signs", ["·•·•·"], ["b795b795b7"]],
    ["Windows-1252 capitals", ["ÄÖÜ", "ÆØÅ"], ["c4d6dc", "c6d8c5"]],
    ["Shift-JIS that is all signs in Windows-1252", ["ｻｯｸｽ"], ["bbafb8bd"]],
    ["a Shift-JIS row of signs", ["＝＝＝"], ["818181818181"]],
    ["Shift-JIS kana", ["さ", "く", "ら"], ["82b3", "82ad", "82e7"]],
    ["Shift-JIS kanji", ["東京"], ["938c8b9e"]],
    ["Shift-JIS half-width kana", ["ﾋﾟｱﾉ", "ﾃｽ"], ["cbdfb1c9", "c3bd"]],
    ["text padded with NULs", ["la"], ["6c610000"]],
  ])("%s is recognised", (_, expected, encoded) => {
    expect(lyricsOf(parseMidiFile(sung(...encoded.map(fromHex))))).toEqual(expected);
  });

  test("a named encoding is used, and the bytes are kept", () => {
    const song = parseMidiFile(sung(fromHex("cce8f0")), { encoding: "windows-1251" });
    expect(lyricsOf(song)).toEqual(["Мир"]);
    expect([...song.eventAt(0).bytes]).toEqual(fromHex("ff05 cce8f0"));
    expect(() => parseMidiFile(sung(), { encoding: "morse" })).toThrow(failure("invalid-argument", '"morse"'));
  });

  test("a track's first name is its name, and the first track's is the title", () => {
    const song = parseMidiFile(file([track(texts(3, "Air ", "Again")), track(), track(texts(3, "Bass"))]));
    expect([song.title, song.trackNames]).toEqual(["Air", ["Air", "", "Bass"]]);
    expect(parseMidiFile(file([track()])).title).toBeUndefined();
  });
});

describe("cues", () => {
  const karaoke = [track(texts(1, "@KMIDI KARAOKE FILE", "by me")), track(texts(1, "@TRound", "Row", "row", "row!"))];

  test("markers and lyrics are cues, and ordinary text is not", () => {
    const song = parseMidiFile(file([track(texts(6, "Verse"), texts(1, "a comment"), texts(5, "la"))]));
    expect([textsAt(song, cuesOf(song).markers), lyricsOf(song)]).toEqual([["Verse"], ["la"]]);
  });

  test("a karaoke file's words are lyrics, and its headers give the title", () => {
    const song = parseMidiFile(file(karaoke));
    expect([song.title, lyricsOf(song)]).toEqual(["Round", ["Row", "row", "row!"]]);
  });

  test("words that are there both ways come once", () => {
    expect(lyricsOf(parseMidiFile(file([...karaoke, track(texts(5, "A", "B", "C"))])))).toEqual(["A", "B", "C"]);
  });
});

describe("notes", () => {
  const notesOf = (...events: string[]) => [...parseMidiFile(file([track(...events.map(fromHex))])).notes()];

  test("a note has its place and length in every unit", () => {
    const place = { tick: 48, durationTicks: 96, beat: 0.5, durationBeats: 1, ms: 250, durationMs: 500 };
    expect(notesOf("30 92 3c 64", "60 82 3c 20")).toEqual([
      { track: 0, channel: 2, note: 60, velocity: 100, releaseVelocity: 32, ...place },
    ]);
  });

  test("of two overlapping notes of one pitch, the first ends first", () => {
    expect(notesOf("00 90 3c 01", "0a 3c 02", "0a 3c 00", "14 3c 00")).toMatchObject([
      { velocity: 1, durationTicks: 20 },
      { velocity: 2, durationTicks: 30 },
    ]);
  });

  test("a note never released lasts to the end of its track, and a lone note-off is no note", () => {
    expect(notesOf("00 90 3c 64", "50 80 3d 00")).toMatchObject([{ note: 60, durationTicks: 80 }]);
  });
});
