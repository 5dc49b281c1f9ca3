import { describe, expect, test } from "bun:test";
import { encodeMidiFile, parseMidiFile, type Sequence, SequenceBuilder } from "../../src/sequence";
import { toHex } from "../support/hex";
import { recorded } from "./takes";

const take = (...given) => parseMidiFile(encodeMidiFile(recorded(...given)));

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
  const song = take(["0 c001", "0 903c64 1", "500 803c00 0"]);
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

test("a short note just ahead of the start keeps its length, and one long before is left out", () => {
  expect(heard(take(["-400 903e64", "-300 803e00", "-80 903c64", "-30 803c00"]))).toEqual(["0 903c64", "50 803c00"]);
});

test("a note just ahead of a player's start is on its first beat", () => {
  const jumps = [
    [-10, 1000, 0],
    [700, 1000],
  ];
  expect(heard(take(["660 903c64", "900 803c00"], { jumps }))).toEqual(["1000 903c64", "1200 803c00"]);
});

describe("against a loop", () => {
  const bar = {
    loop: { fromMs: 0, toMs: 2000, times: Infinity },
    jumps: [
      [0, 0],
      [2000, 0],
      [4000, 0],
    ],
    endTime: 4700,
  };

  test.each([500, 2500, 4700])("the take is as long as the loop when it ends after %d ms", (endTime) => {
    expect(take(["100 903c64"], { ...bar, endTime }).durationMs).toBe(2000);
  });

  test("an early downbeat is on the loop's first beat, and ends where it was let go", () => {
    expect(heard(take(["1960 903c64", "2300 803c00"], bar))).toEqual(["0 903c64", "300 803c00"]);
    expect(heard(take(["1960 993c64", "1990 893c00"], bar))).toEqual(["0 993c64", "30 893c00"]);
  });

  test("a pedal that goes down with an early downbeat holds it, and one that holds no new note is not pressed again", () => {
    expect(heard(take(["1970 903c64", "1980 b0407f", "2200 803c00", "3000 b04000"], bar))).toEqual([
      ...["0 b0407f", "0 903c64", "200 803c00", "1000 b04000", "1980 b0407f", "2000 b04000"],
    ]);
    expect(heard(take(["1000 903c64", "1100 b0407f", "1200 803c00", "3000 b04000"], bar))[0]).toBe("1000 903c64");
  });

  test("the last sixteenth stays where it is, and ends with the loop", () => {
    const song = take(["1875 903c64", "2300 803c00"], bar);
    expect([heard(song), song.durationMs]).toEqual([["1875 903c64", "2000 803c00"], 2000]);
  });

  test("a note quantised onto the seam goes to the start with its length and its key pressure", () => {
    const song = take(["1800 903c64", "1900 a03c20", "2100 a03c30", "2200 803c00"], { ...bar, quantizeBeats: 1 });
    expect(heard(song)).toEqual(["0 903c64", "100 a03c20", "300 a03c30", "400 803c00"]);
  });

  test("in a region, an early downbeat goes to the region's start", () => {
    const region = {
      loop: { fromMs: 2000, toMs: 4000, times: Infinity },
      jumps: [
        [0, 2000],
        [2000, 2000],
      ],
      endTime: 3000,
    };
    expect(heard(take(["1970 903c64", "2200 803c00"], region))).toEqual(["2000 903c64", "2200 803c00"]);
  });

  test("the notes of two passes on one key do not take each other's ends", () => {
    const song = take(["100 903c64", "1500 803c00", "2500 903c50", "2600 803c00"], bar);
    expect(heard(song)).toEqual(["100 903c64", "500 803c00", "500 903c50", "600 803c00"]);
  });

  test("a note held for more than a pass lasts to the loop's end", () => {
    expect(heard(take(["100 903c64", "2300 803c00"], bar))).toEqual(["100 903c64", "2000 803c00"]);
  });

  test("what is let go after the last pass does not lengthen the take", () => {
    const twice = {
      loop: { ...bar.loop, times: 2 },
      jumps: [
        [0, 0],
        [2000, 0],
        [4000, 2000, 0],
      ],
      endTime: 4500,
    };
    const song = take(["3000 903c64", "3000 b0407f", "4100 803c00", "4200 b04000"], twice);
    expect([heard(song).slice(2), song.durationMs]).toEqual([["2000 803c00", "2000 b04000"], 2000]);
  });

  test("where the song goes on after the last pass, so does the take", () => {
    const twice = {
      loop: { ...bar.loop, times: 2 },
      jumps: [
        [0, 0],
        [2000, 0],
      ],
      endTime: 5000,
      quantizeBeats: 1,
    };
    const song = take(["3960 903c64", "4260 803c00"], twice);
    expect([heard(song), song.durationMs]).toEqual([["2000 903c64", "2300 803c00"], 3000]);
  });
});

describe("quantising MPE", () => {
  const zone = ["0 b06500", "0 b06406", "0 b0060f"];
  const played = [
    "250 913c40",
    "300 e10050",
    "350 813c00",
    "538 e10040",
    "538 d100",
    "540 914040",
    "600 b14a10",
    "800 814000",
  ];
  const moved = [
    "250 913c40",
    "300 e10050",
    "350 813c00",
    "500 e10040",
    "500 d100",
    "500 914040",
    "560 b14a10",
    "760 814000",
  ];

  test("a note takes along what was set before it and during it", () => {
    expect(heard(take([...zone, ...played], { quantizeBeats: 0.25 }))).toEqual([...zone, ...moved]);
  });

  test("it does so for a controller that never announces its zone", () => {
    expect(heard(take(played, { quantizeBeats: 0.25 }))).toEqual(moved);
  });

  test("the manager's bend, and that of an ordinary channel, stay where they were played", () => {
    const wheel = ["480 903c64", "490 e00050", "680 803c00"];
    for (const before of [[], zone]) {
      expect(heard(take([...before, ...wheel], { quantizeBeats: 1 })).slice(-3)).toEqual([
        "490 e00050",
        "500 903c64",
        "700 803c00",
      ]);
    }
  });

  test("a note pushed into the next on its channel ends there, and does not bend it", () => {
    const close = ["300 913c40", "900 e10060", "950 813c00", "1100 e10040", "1100 914040", "1200 814000"];
    expect(heard(take([...zone, ...close], { quantizeBeats: 1 })).slice(3)).toEqual([
      ...["500 913c40", "1000 e10060", "1000 813c00"],
      ...["1000 e10040", "1000 914040", "1100 814000"],
    ]);
  });
});

describe("packets", () => {
  const wordsIn = (song: Sequence) =>
    [...song.events()].flatMap(({ ms, words }) =>
      words ? `${Math.round(ms)} ${Array.from(words, (word) => word.toString(16).padStart(8, "0")).join(":")}` : [],
    );

  test("they are kept whole, and a quantised note takes its per-note bend along", () => {
    const played = ["470 43903c03:00007a00", "520 43603c00:81234567", "670 43803c00:12340000", "700 43b00700:00000001"];
    expect(wordsIn(recorded(played, { quantizeBeats: 1 }))).toEqual([
      "500 43903c03:00007a00",
      "550 43603c00:81234567",
      "700 43803c00:12340000",
      "700 43b00700:00000001",
    ]);
  });

  test("held notes and pedals are released on their group and in their protocol", () => {
    const song = recorded(["0 41903c00:ffff0000", "0 22903c40:", "0 41b04000:ffffffff"]);
    expect(wordsIn(song).slice(3)).toEqual(["2000 41803c00:80000000", "2000 22803c40", "2000 41b04000:00000000"]);
  });

  test("a SysEx is one event; clock and stream messages are left out; half a SysEx is reported", () => {
    const errors = [];
    const played = [
      "1 30167d01:02030405",
      "1 10f80000:",
      "2 30310600:00000000",
      "3 f0000101:1:0:0",
      "4 30167d01:02030405",
    ];
    expect(wordsIn(recorded(played, { report: ({ message }) => errors.push(message) }))).toEqual([
      "2 30167d01:02030405:30310600:00000000",
    ]);
    expect(errors).toEqual(['A SysEx has no end, so it is not recorded from "Keys"']);
  });
});
