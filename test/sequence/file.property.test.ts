import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { MidiError } from "../../src/errors";
import { encodeMidiFile, parseMidiFile, parseSysexFile, type Sequence, SequenceBuilder } from "../../src/sequence";
import { fuzzing, NO_TIME_LIMIT } from "../support/fuzzing";
import { chunk, END, file, quantity, rows, sent } from "./files";

const byte = fc.nat(255);
const data = fc.nat(127);

/** An event as it stands in a file, and as a sequence gives it. */
const event = fc.oneof(
  {
    weight: 6,
    arbitrary: fc.tuple(fc.constantFrom(0x80, 0x90, 0x91, 0xa2, 0xb0, 0xc3, 0xd0, 0xef), data, data).map((all) => {
      const bytes = all.slice(0, all[0] >> 5 === 6 ? 2 : 3);
      return { stored: bytes, bytes };
    }),
  },
  fc.array(data, { maxLength: 200, size: "medium" }).map((body) => ({
    stored: [0xf0, ...quantity(body.length + 1), ...body, 0xf7],
    bytes: [0xf0, ...body, 0xf7],
  })),
  fc.array(data, { maxLength: 3 }).map((bytes) => ({ stored: [0xf7, bytes.length, ...bytes], bytes })),
  fc
    .tuple(
      fc.oneof(
        fc.constantFrom(1, 3, 5, 0x21, 0x51, 0x58),
        byte.filter((type) => type !== 0x2f),
      ),
      fc.array(byte),
    )
    .map(([type, body]) => ({ stored: [0xff, type, body.length, ...body], bytes: [0xff, type, ...body] })),
);

const delta = fc.oneof(fc.constant(0), fc.nat(3), fc.nat(20_000), fc.nat(3_000_000));

/** A well-formed file with the rows that it should give. */
const soundFile = fc
  .record({
    tracks: fc.array(fc.array(fc.tuple(delta, event, fc.boolean())), { minLength: 1, maxLength: 9 }),
    division: fc.oneof(fc.integer({ min: 1, max: 0x7fff }), fc.constantFrom(0xe728, 0xe350)),
  })
  .map(({ tracks, division }) => {
    const expected: number[][] = [];
    const chunks = tracks.map((events, track) => {
      let [tick, status] = [0, 0];
      const body = events.flatMap(([ticks, { stored, bytes }, mayRun]) => {
        tick += ticks;
        expected.push([track, tick, ...bytes]);
        const runs = mayRun && stored[0] === status;
        if (stored[0]! < 0xf0) status = stored[0]!;
        return [...quantity(ticks), ...stored.slice(runs ? 1 : 0)];
      });
      expected.push([track, tick, 0xff, 0x2f]);
      return chunk("MTrk", [...body, ...END]);
    });
    return { bytes: file(chunks, { division }), expected: expected.sort((a, b) => a[1]! - b[1]!) };
  });

const damagedFile = fc
  .tuple(soundFile, fc.array(fc.tuple(fc.nat(), fc.nat(3), fc.array(byte, { maxLength: 3 })), { minLength: 1 }))
  .map(([{ bytes }, edits]) => {
    const damaged = [...bytes];
    for (const [at, removed, inserted] of edits) damaged.splice(at % (damaged.length + 1), removed, ...inserted);
    return Uint8Array.from(damaged);
  });

function orRefusal<Result>(attempt: () => Result): Result | undefined {
  try {
    return attempt();
  } catch (error) {
    expect(error).toBeInstanceOf(MidiError);
    return undefined;
  }
}

function expectCoherent(song: Sequence, fileBytes: number) {
  const events = [...song.events()];
  const keys = events.map(({ tick, track }) => tick * 65_536 + track);
  expect(keys).toEqual(keys.toSorted((a, b) => a - b));
  expect(events.map(({ ms }) => ms)).toEqual(events.map(({ tick }) => song.tempoMap.msAtTick(tick)));
  expect(events.filter(({ meta }) => meta?.type === "endOfTrack")).toHaveLength(song.trackCount);
  expect(song.trackNames).toHaveLength(song.trackCount);
  expect(Number.isFinite(song.durationMs)).toBe(true);
  expect([...song.notes()].filter(({ durationMs }) => !(durationMs >= 0))).toEqual([]);
  expect(song.warnings.filter(({ offset }) => offset > fileBytes)).toEqual([]);
}

function property<Value>(title: string, arbitrary: fc.Arbitrary<Value>, runs: number, check: (value: Value) => void) {
  test(title, () => fc.assert(fc.property(arbitrary, check), fuzzing(runs)), NO_TIME_LIMIT);
}

property("the reader gives every event of a sound file, in playing order", soundFile, 200, ({ bytes, expected }) => {
  expect(rows(parseMidiFile(bytes))).toEqual(expected);
});

property("the writer and an idle builder keep every event", soundFile, 150, ({ bytes, expected }) => {
  const song = parseMidiFile(bytes);
  expect(rows(parseMidiFile(encodeMidiFile(song)))).toEqual(expected);
  expect(rows(new SequenceBuilder(song).build())).toEqual(expected);
  const merged = parseMidiFile(encodeMidiFile(song, { format: 0 }));
  expect([merged.trackCount, merged.durationMs, sent(merged)]).toEqual([1, song.durationMs, sent(song)]);
});

property("a damaged file is refused, or gives a sequence that can be written", damagedFile, 500, (bytes) => {
  const song = orRefusal(() => parseMidiFile(bytes));
  if (!song) return;
  expectCoherent(song, bytes.length);
  const written = orRefusal(() => encodeMidiFile(song));
  if (written) expect(rows(parseMidiFile(written))).toEqual(rows(song));
});

property("any bytes make a track", fc.array(byte, { size: "medium" }), 300, (body) => {
  const bytes = file([chunk("MTrk", body)]);
  expectCoherent(parseMidiFile(bytes), bytes.length);
});

property(
  "a SysEx file is refused, or gives whole messages",
  fc.array(fc.oneof(byte, fc.constantFrom(0xf0, 0xf7))),
  300,
  (rest) => {
    for (const message of orRefusal(() => parseSysexFile(Uint8Array.of(0xf0, ...rest))) ?? []) {
      expect([message.truncated, message.data.some((value) => value > 127)]).toEqual([undefined, false]);
    }
  },
);
