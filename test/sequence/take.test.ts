import { expect, test } from "bun:test";
import { encodeMidiFile, parseMidiFile, type Sequence, SequenceBuilder } from "../../src/sequence";
import { sequenceFromTake, type TakeOptions } from "../../src/sequence/take";
import { fromHex, toHex } from "../support/hex";

/** Each event is "ms bytes", or "ms bytes track". */
function take(played: string[], options: Partial<TakeOptions> = {}): Sequence {
  const events = played
    .map((event) => event.split(" "))
    .map(([ms, bytes, track = 0]) => ({
      ms: Number(ms),
      bytes: Uint8Array.from(fromHex(bytes!)),
      track: Number(track),
    }));
  const defaults = { durationMs: 2000, trackNames: ["Keys"], tempo: { bpm: 120, beatsPerBar: 4 } };
  return parseMidiFile(encodeMidiFile(sequenceFromTake(events, { ...defaults, ...options })));
}

const heard = (song: Sequence) =>
  [...song.events()].filter(({ meta }) => !meta).map(({ ms, bytes }) => `${Math.round(ms)} ${toHex(bytes)}`);

test("events are sorted, early ones start the take, and those of one moment keep their order", () => {
  const song = take(["700 b0407f", "700 803c00", "-3 903c64", "900 b04000"]);
  expect(heard(song)).toEqual(["0 903c64", "700 b0407f", "700 803c00", "900 b04000"]);
  expect([song.durationMs, song.title, song.warnings]).toEqual([2000, "Keys", []]);
});

test("SysEx is kept and closed; other system messages and lone note-offs are left out", () => {
  expect(heard(take(["1 f8", "2 f20000", "3 ff", "4 803c00", "5 f07d01"]))).toEqual(["5 f07d01f7"]);
});

test("held notes and pedals are released at the end", () => {
  expect(heard(take(["10 913c64", "20 b1407f"])).slice(2)).toEqual(["2000 813c40", "2000 b14000"]);
});

test("All Notes Off ends the notes of its channel", () => {
  const notes = [...take(["0 903c64", "0 913c64", "500 b07b00"]).notes()];
  expect(notes.map(({ durationMs }) => durationMs)).toEqual([500, 2000]);
});

test("each input has its track, and its notes are its own", () => {
  const song = take(["0 903c64 1", "500 803c00 0"], { trackNames: ["Keys", "Pads"] });
  expect(song.trackNames).toEqual(["Keys", "Pads"]);
  expect([...song.notes()]).toMatchObject([{ track: 1, durationMs: 2000 }]);
});

test.each([5, 20, 97.3, 300])("at %d BPM, times are kept to half a millisecond", (bpm) => {
  const times = [0.4, 1.7, 333.3, 3_600_000.6];
  const song = take(
    times.map((ms) => `${ms} c001`),
    { tempo: { bpm, beatsPerBar: 3.5 } },
  );
  const kept = [...song.events()].filter(({ message }) => message);
  expect(kept.map(({ ms }, i) => Math.abs(ms - times[i]!) <= 0.5)).toEqual([true, true, true, true]);
  expect(song.tempoMap.timeSignatureAtTick(0)).toEqual({ numerator: 7, denominator: 8 });
});

test("a take against a sequence has its tempos and bars, as far as the take goes", () => {
  const backing = new SequenceBuilder({ ticksPerBeat: 100 })
    .addMeta({ type: "timeSignature", numerator: 3, denominator: 4 })
    .addMeta({ type: "tempo", bpm: 60 }, { beat: 1.01 })
    .addMeta({ type: "tempo", bpm: 200 }, { beat: 50 })
    .build();
  const song = take(["1505 903c64"], { tempo: backing });
  expect([...song.notes()]).toMatchObject([{ beat: 2.01, ms: 1505 }]);
  expect([song.durationMs, song.tempoMap.tickAtBar(1) / song.ticksPerBeat]).toEqual([2000, 3]);
});

test("quantising moves starts, keeps lengths and leaves controllers alone", () => {
  const song = take(["480 903c64", "490 b00110", "680 803c00"], { quantizeBeats: 1 });
  expect(heard(song)).toEqual(["490 b00110", "500 903c64", "700 803c00"]);
});

test("a quantised note ends where the next of its pitch starts", () => {
  const song = take(["300 903c64", "1000 803c00", "1100 903c50", "1300 803c00"], { quantizeBeats: 1 });
  expect(heard(song)).toEqual(["500 903c64", "1000 803c00", "1000 903c50", "1200 803c00"]);
});

test("two notes of one pitch on one grid line become one", () => {
  const song = take(["400 903c64", "450 803c00", "550 903c50", "750 803c00"], { quantizeBeats: 1 });
  expect(heard(song)).toEqual(["500 903c64", "700 803c00"]);
});
