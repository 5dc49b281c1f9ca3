import { expect, test } from "bun:test";
import { parseMidiFile } from "../../src/sequence";
import { tempoMapData, tempoMapFromData } from "../../src/sequence/tempo-map";
import { file, meta, tempo, track } from "./files";

const mapOf = (...events: number[][]) => parseMidiFile(file([track(...events)])).tempoMap;
const signature = (delta: number, numerator: number, power: number) => meta(delta, 0x58, [numerator, power, 24, 8]);

test("with no events it is 120 BPM in 4/4, past both ends", () => {
  const map = mapOf();
  expect([map.bpmAtTick(0), map.msAtTick(-48), map.tickAtMs(1000), map.tickAtBar(2)]).toEqual([120, -250, 192, 768]);
  expect([map.beatAtTick(144), map.tickAtBeat(0.25), map.barAtTick(-96)]).toEqual([1.5, 24, { bar: -1, beat: 3 }]);
});

test("a tempo holds from its tick on, and the last at one tick wins", () => {
  const map = mapOf(tempo(96, 100_000), tempo(0, 1_000_000));
  expect([map.bpmAtTick(95.5), map.bpmAtTick(96)]).toEqual([120, 60]);
  expect([map.msAtTick(96), map.msAtTick(97.5), map.tickAtMs(1000)]).toEqual([500, 515.625, 144]);
});

test("bars follow the time signatures, and one in mid-bar starts a new bar", () => {
  const map = mapOf(signature(0, 3, 2), signature(288 + 96, 7, 3));
  expect([0, 1, 2, 3].map((bar) => map.tickAtBar(bar))).toEqual([0, 288, 384, 720]);
  expect([map.barAtTick(383).bar, map.barAtTick(384 + 240)]).toEqual([1, { bar: 2, beat: 2.5 }]);
  expect([0, 0.5, 288, 289, 385].map((tick) => map.nextBarTick(tick))).toEqual([0, 288, 288, 384, 720]);
  expect(map.timeSignatureAtTick(384)).toEqual({ numerator: 7, denominator: 8 });
});

test("a bar line is its own next bar line, even between ticks", () => {
  const map = parseMidiFile(file([track()], { division: 0xe350 })).tempoMap;
  const bars = Array.from({ length: 500 }, (_, bar) => bar);
  expect(bars.map((bar) => map.barAtTick(map.nextBarTick(map.tickAtBar(bar))).bar)).toEqual(bars);
});

test("ten hours of tempo changes gather no error, and the table agrees exactly", () => {
  const tempos = Array.from({ length: 7200 }, (_, i) => 400_001 + ((i * 7919) % 200_000));
  const song = parseMidiFile(file([track(...tempos.map((value, i) => tempo(i ? 961 : 0, value)))]));
  const exact = tempos.slice(0, -1).reduce((sum, value) => sum + 961n * BigInt(value), 0n);
  expect(song.durationMs).toBe(Number(exact) / 96_000);
  const { tempoMap } = song;
  const wrong = [...song.events()].filter(
    (e) => tempoMap.msAtTick(e.tick) !== e.ms || tempoMap.tickAtMs(e.ms) !== e.tick,
  );
  expect(wrong).toEqual([]);
});

test("a map survives being cloned for another thread", () => {
  const copy = tempoMapFromData(structuredClone(tempoMapData(mapOf(signature(0, 3, 2), tempo(96, 250_000)))));
  expect([copy.msAtTick(192), copy.tickAtBar(1)]).toEqual([750, 288]);
});
