import { expect, test } from "bun:test";
import { encodeMidiFile, parseMidiFile, SequenceBuilder } from "../../src/sequence";
import { fromHex } from "../support/hex";
import { failure, file, listed, meta, NOTE, rows, songOf, track } from "./files";

test("running status is used, and starts afresh after a meta event", () => {
  const events = [fromHex("00 903c64"), fromHex("8100 3c00"), meta(0, 0x60, [1]), fromHex("00 903e64")];
  const bytes = file([track(...events)], { format: 0, division: 0xe728 });
  expect<Uint8Array>(encodeMidiFile(parseMidiFile(bytes))).toEqual(bytes);
});

test("format 2 becomes format 1 that sounds the same", () => {
  const song = parseMidiFile(file([track(NOTE), track(NOTE)], { format: 2 }));
  const again = parseMidiFile(encodeMidiFile(song));
  expect([again.format, again.durationMs, rows(again)]).toEqual([1, 1000, rows(song)]);
});

test("format 0 has one end, and keeps each message on its port", () => {
  const song = parseMidiFile(file([track([1, 0xc0, 1]), track(meta(0, 0x21, [3]), [2, 0xc0, 2])]));
  expect(rows(parseMidiFile(encodeMidiFile(song, { format: 0 })))).toEqual(
    ["0000 ff2103", "0001 ff2100", "0001 c001", "0002 ff2103", "0002 c002", "0002 ff2f"].map(fromHex),
  );
});

test.each([
  ["joins a SysEx that another track would cut off", ["0 f04312, 20 f70001f7", "10 c001"], "10 c001, 20 f043120001f7"],
  ["leaves one that nothing cuts off", ["0 f04312, 20 f70001f7", "30 c001"], "0 f04312, 20 0001f7, 30 c001"],
  [
    "lets a key go before another track strikes it",
    ["10 903c41, 20 803c00", "0 903c40, 10 803c00"],
    "0 903c40, 10 803c00, 10 903c41, 20 803c00",
  ],
])("format 0 %s", (_, tracks, expected) => {
  expect(listed(parseMidiFile(encodeMidiFile(songOf(...tracks), { format: 0 })))).toBe(expected);
});

test("what cannot be written is refused", () => {
  const song = new SequenceBuilder().setLength(300_000).build();
  expect(() => encodeMidiFile(song)).toThrow(failure("limit-exceeded", "gap before tick 288000000"));
  expect(() => encodeMidiFile(song, { format: 2 as never })).toThrow(failure("invalid-argument", "one of 0, 1"));
  expect(() => encodeMidiFile({} as never)).toThrow(failure("invalid-argument", "The sequence must be"));
});
