import { beforeEach, describe, expect, test } from "bun:test";
import * as fc from "fast-check";
import { SequenceBuilder } from "../../../src";
import { loopData } from "../../../src/engine/sequencer/song-data";
import { wordToBytes } from "../../../src/message/word";
import { positionIn } from "../../../src/protocol/timeline";
import { frameDurationMs, fullFrameBytes, quarterFrameWord } from "../../../src/time/timecode";
import { ModelSynth } from "../../sequence/model-synth";
import { fuzzing, NO_TIME_LIMIT, seeded } from "../../support/fuzzing";
import { Rig } from "../rig";

const [CLOCK, START, CONTINUE, STOP] = [[0xf8], [0xfa], [0xfb], [0xfc]];
const songPosition = (sixteenths) => [0xf2, sixteenths & 127, sixteenths >> 7];

let rig: Rig;
let port: ReturnType<Rig["port"]>;
let arrive: ReturnType<Rig["source"]>;
beforeEach(() => {
  rig = new Rig();
  port = rig.port();
  arrive = rig.source(9);
});

function at(time, ...messages) {
  rig.runUntil(time);
  for (const bytes of messages) arrive(bytes);
  rig.run();
}

/** At 20 ms a pulse, a beat is 480 ms. */
function pulses(from, count, gapMs = 20) {
  for (let pulse = 0; pulse < count; pulse++) at(from + pulse * gapMs, CLOCK);
}

/** A note on each beat, from 60 upwards, half a beat long. The song's own beat is 500 ms. */
function scale(beats, edit = (builder) => builder) {
  const builder = new SequenceBuilder().setLength(beats);
  for (let beat = 0; beat < beats; beat++) builder.addNote({ beat, durationBeats: 0.5, note: 60 + beat, velocity: 1 });
  return edit(builder).build();
}

const noteOns = () => port.take().filter((write) => / 90/.test(write));

describe("following beat clock", () => {
  const follow = (song, options = {}) => rig.play(song, { follow: rig.leader("clock"), ...options });

  test("it waits through pulses, begins on the first after Start, ignores its own tempo, and ends with the song", () => {
    const player = follow(scale(2, (b) => b.addMeta({ type: "tempo", bpm: 33 }, { beat: 0.25 })));
    pulses(0, 50);
    at(990, START);
    expect(port.take()).toEqual([]);
    pulses(1000, 50);
    expect(port.take()).toEqual(["1000 903c01", "1240 803c40", "1480 903d01", "1720 803d40"]);
    expect(player.ended().time).toBeCloseTo(1960);
  });

  test("Stop lets go of everything and takes back the next note; Continue goes on with it", () => {
    follow(scale(4, (b) => b.addMessage([0xe0, 0, 0]).addMessage([0xb0, 64, 127])));
    at(0, START);
    pulses(0, 24);
    port.take();
    at(478, STOP);
    pulses(480, 50);
    expect(port.takeBytes()).toEqual(["b04000", "e00040"]);
    at(2000, CONTINUE);
    pulses(2007, 2);
    expect(port.take()).toEqual(["2007 e00000", "2007 b0407f", "2007 903d01"]);
  });

  test("Song Position chases at once, forwards and back", () => {
    follow(scale(8, (b) => b.addMessage([0xc0, 5], { beat: 2 })));
    at(100, songPosition(16));
    at(200, CONTINUE);
    pulses(210, 3);
    at(255, START);
    pulses(270, 1);
    expect(port.take()).toEqual(["100 c005", "210 904001", "255 804000", "255 c000", "270 903c01"]);
  });

  test("a lost leader's notes are released, and when its pulses return the count goes on", () => {
    follow(scale(8));
    at(0, START);
    pulses(0, 6);
    pulses(5000, 19);
    expect(port.take()).toEqual(["0 903c01", "500 803c00", "5360 903d01"]);
  });

  test("pulses that are held up for a moment delay nothing", () => {
    follow(scale(8));
    at(0, START);
    pulses(0, 23);
    at(505, CLOCK, CLOCK, CLOCK);
    pulses(520, 23);
    expect(noteOns()).toEqual(["0 903c01", "480 903d01", "960 903e01"]);
  });

  test("a player joins a leader that is already running, and so does one that was paused", () => {
    const leader = rig.leader("clock");
    at(0, START);
    pulses(0, 30);
    const player = rig.play(scale(8), { follow: leader });
    pulses(600, 25);
    player.command("pause");
    pulses(1100, 50);
    player.command("resume");
    pulses(2100, 16);
    expect(noteOns()).toEqual(["960 903e01", "2400 904101"]);
  });

  test("a loop goes round under the leader, whose position counts its passes", () => {
    const player = follow(scale(2), { loop: true });
    at(0, START);
    pulses(0, 49);
    at(965, songPosition(4 * 101));
    pulses(980, 25);
    expect(noteOns()).toEqual(["0 903c01", "480 903d01", "960 903c01", "980 903d01", "1460 903c01"]);
    expect(positionIn(player.timeline.at(1484), 1484)).toBeCloseTo(25);
  });

  test("a queued song and a new loop keep their place through Stop and Continue, and Start rewinds them", () => {
    const player = follow(scale(16));
    at(0, START);
    pulses(0, 10);
    player.queue(scale(16), "bar");
    pulses(200, 134);
    player.command("loop", { songId: player.timeline.newest.songId, loop: loopData({ toMs: 1500 }, scale(16)) });
    at(2870, STOP, CONTINUE);
    noteOns();
    pulses(2880, 25);
    at(3365, START);
    pulses(3380, 1);
    expect(noteOns()).toEqual(["2880 903e01", "3360 903c01", "3380 903c01"]);
  });

  test("a leader beyond the end is waited for", () => {
    const player = follow(scale(2));
    at(0, songPosition(400), CONTINUE);
    pulses(0, 50);
    expect([port.take(), player.ended()]).toEqual([[], undefined]);
    at(1000, START, CLOCK);
    expect(port.take()).toEqual(["1000 903c01"]);
  });

  test("an output's latency is made up for", () => {
    follow(scale(3), { leads: { 1: 100 } });
    at(0, START);
    pulses(0, 50);
    expect(noteOns().slice(1)).toEqual(["380 903d01", "860 903e01"]);
  });
});

describe("following time code", () => {
  /** At 25 frames a second, a quarter frame is 10 ms. */
  function quarters(from, first, count, gapMs = 10) {
    for (let n = 0; n < count; n++) at(from + n * gapMs, wordToBytes(quarterFrameWord(first + n, 25)));
  }

  test("a full frame chases, the quarter frames after it play, and their end releases the notes", () => {
    const song = scale(8, (b) => b.addMessage([0xc0, 5], { beat: 2 }));
    rig.play(song, { follow: rig.leader("timecode") });
    at(100, fullFrameBytes(50, 25));
    quarters(1000, 200, 55);
    rig.run(5000);
    expect(port.take()).toEqual(["100 c005", "1000 904001", "1250 804040", "1500 904101", "1790 804100"]);
  });

  test("without a full frame it locks on after eight, counts in to its offset, and follows varispeed", () => {
    rig.play(scale(8), { follow: rig.leader("timecode", 3_600_000) });
    quarters(0, 360_000 - 80, 131, 11);
    expect(noteOns()).toEqual(["880 903c01", "1430 903d01"]);
  });

  test("lost quarter frames and one bad run move nothing", () => {
    rig.play(scale(8), { follow: rig.leader("timecode") });
    at(0, fullFrameBytes(0, 25));
    quarters(0, 0, 48);
    quarters(510, 51, 45);
    quarters(960, 6000 + 96, 8);
    quarters(1040, 104, 47);
    expect(noteOns()).toEqual(["0 903c01", "500 903d01", "1000 903e01", "1500 903f01"]);
  });
});

describe("with ±1 ms of jitter", () => {
  /** Five notes to a beat, so that most fall between marks. */
  const bar = Array.from({ length: 20 })
    .reduce((builder, _, n) => builder.addNote({ beat: n / 5, durationBeats: 0.1, note: 60 }), new SequenceBuilder())
    .setLength(4)
    .build();

  /** How far each note was from the leader's true grid. `timeOf` gives the true time of any mark, whole or not. */
  function errorsMs(kind, marks, marksPerNote, timeOf, markBytes) {
    const random = seeded(1);
    const errors = [];
    const onWrite = ([status], time) => status === 0x90 && errors.push(time - timeOf(errors.length * marksPerNote));
    rig.port(2, { onWrite });
    rig.play(bar, { follow: rig.leader(kind), loop: true, routes: [[2]] });
    at(10, kind === "clock" ? START : fullFrameBytes(0, 29.97));
    for (let mark = 0; mark <= marks; mark++) at(timeOf(mark) + 2 * random() - 1, markBytes(mark));
    expect(errors.length).toBeGreaterThanOrEqual(Math.floor(marks / marksPerNote));
    return errors;
  }
  const clockErrorsMs = (marks, timeOf) => errorsMs("clock", marks, 24 / 5, timeOf, () => CLOCK);
  const p99 = (errors) => errors.map(Math.abs).sort((a, b) => a - b)[Math.floor(errors.length * 0.99)];
  const mean = (errors) => errors.reduce((sum, error) => sum + error) / errors.length;

  test("notes are within 1 ms of a clock's grid at p99, and an hour leaves no drift", () => {
    const gapMs = 2500 / 123.4;
    const errors = clockErrorsMs(3_600_000 / gapMs, (mark) => 100 + mark * gapMs).slice(10);
    expect(p99(errors)).toBeLessThan(1);
    expect(Math.abs(mean(errors.slice(-600)))).toBeLessThan(0.05);
  }, 60_000);

  test.each([40, 300])("and so they are at %d BPM", (bpm) => {
    const errors = clockErrorsMs(10_000, (mark) => 100 + (mark * 2500) / bpm).slice(10);
    expect(p99(errors)).toBeLessThan(1);
  });

  test.each([20, 22, 30, 10, 20.2])("and again three beats after pulses of 21 ms change to %d ms", (gapMs) => {
    const errors = clockErrorsMs(3000, (mark) => 100 + Math.min(mark, 480) * 21 + Math.max(0, mark - 480) * gapMs);
    expect(Math.max(...errors.slice(115).map(Math.abs))).toBeLessThan(1);
    expect(Math.max(...errors.map(Math.abs))).toBeLessThan(3 + 2 * Math.abs(gapMs - 21));
  });

  test("and while the tempo glides from 100 to 140 BPM in 16 bars", () => {
    const perMark = 40 / 1536;
    const errors = clockErrorsMs(1536, (mark) => 100 + (2500 / perMark) * Math.log(1 + (mark * perMark) / 100));
    expect(p99(errors.slice(10))).toBeLessThan(1);
  });

  test("notes are within 1 ms of drop-frame time code that runs 0.1% fast", () => {
    const quarterMs = frameDurationMs(29.97) / 4;
    const timeOf = (mark) => 100 + (mark * quarterMs) / 1.001;
    const bytesOf = (mark) => wordToBytes(quarterFrameWord(mark, 29.97));
    const errors = errorsMs("timecode", 20_000, 100 / quarterMs, timeOf, bytesOf).slice(10);
    expect(p99(errors)).toBeLessThan(1);
  });
});

test.each(["clock", "timecode"])(
  "whatever a %s leader does, nothing is left on once it is lost",
  async (kind) => {
    const song = scale(12, (b) =>
      b
        .addMessage([0xb0, 64, 127], { beat: 1 })
        .addMessage([0xe0, 0, 0], { beat: 2 })
        .addNote({ note: 40, durationBeats: 9 }),
    );
    const step = fc.oneof(
      fc.record({ marks: fc.nat(80), gapMs: fc.constantFrom(0, 1, 8, 10, 21, 90, 450) }),
      fc.record({ bytes: fc.constantFrom(START, START, CONTINUE, STOP) }),
      fc.record({ place: fc.nat(70), isAnnounced: fc.boolean() }),
      fc.record({ command: fc.constantFrom("pause", "resume", "resume", "queue", "loop", "stall") }),
    );
    const property = fc.property(fc.boolean(), fc.array(step, { maxLength: 30, size: "max" }), (loop, steps) => {
      const synth = new ModelSynth();
      rig = new Rig();
      arrive = rig.source(9);
      rig.port(1, { onWrite: (bytes) => synth.receive(bytes) });
      const player = rig.play(song, { follow: rig.leader(kind), loop });
      let quarter = 0;
      for (const { marks = 0, gapMs, bytes, place, isAnnounced, command } of steps) {
        for (let n = 0; n < marks; n++) at(rig.time + gapMs, CLOCK, wordToBytes(quarterFrameWord(quarter++, 25)));
        if (bytes) at(rig.time, bytes);
        if (place !== undefined) quarter = 8 * place;
        if (isAnnounced) at(rig.time, songPosition(place), fullFrameBytes(2 * place, 25));
        if (command === "stall") rig.time += 2000;
        else if (command === "queue") player.queue(song, "bar");
        else if (command) player.command(command, { songId: 0, loop: loopData({ fromMs: 300, toMs: 1100 }, song) });
      }
      rig.run(10_000);
      expect([synth.soundingNotes(), synth.pedalsDown(), synth.handsOn()]).toEqual([[], [], []]);
      const { rate, position } = player.timeline.at(rig.time);
      expect([rate, position >= 0 && position < Infinity]).toEqual([0, true]);
    });
    await fc.assert(property, fuzzing(100));
  },
  NO_TIME_LIMIT,
);
