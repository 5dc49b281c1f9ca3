import { beforeEach, describe, expect, test } from "bun:test";
import { parseMidiFile, SequenceBuilder } from "../../../src";
import { positionIn } from "../../../src/protocol/timeline";
import { Rig } from "../rig";

let rig: Rig;
let port: ReturnType<Rig["port"]>;
beforeEach(() => {
  rig = new Rig();
  port = rig.port();
});

/** At 120 BPM a beat is 500 ms. Notes are [beat, beats, note, track, channel]; players start at time 100. */
function song(notes, edit = (builder) => builder) {
  const builder = new SequenceBuilder();
  for (const [beat, durationBeats, note, track = 0, channel = 0] of notes) {
    builder.addNote({ beat, durationBeats, note, track, channel, velocity: 1, releaseVelocity: 1 });
  }
  return edit(builder).build();
}
const commandAt = (time, player, type, fields = {}) => {
  rig.runUntil(time);
  return player.command(type, fields);
};
const mix = (muted, soloed = []) => ({ mix: { muted: new Set(muted), soloed: new Set(soloed) } });
const news = () =>
  rig.delivered
    .filter(({ owner }) => owner)
    .map(({ type, time, eventIndex, pass, songId }) => [type, time, eventIndex ?? pass ?? songId]);
const rest = () => {
  rig.runUntil(20_000);
  return port.take();
};

describe("transport", () => {
  test("plays by the tempo map and the speed, and ends with the sequence", () => {
    const sequence = song(
      [
        [0, 1, 60],
        [2, 1, 62],
      ],
      (b) => b.addMeta({ type: "tempo", bpm: 60 }, { beat: 1 }).setLength(4),
    );
    const player = rig.play(sequence, { speed: 2 });
    expect(rest()).toEqual(["100 903c01", "350 803c01", "850 903e01", "1350 803e01"]);
    expect(player.ended().time).toBe(1850);
  });

  test("pause releases notes and pedal; resume presses the pedal again and holds back the leftover note-off", () => {
    const player = rig.play(
      song(
        [
          [0, 2, 60],
          [3, 1, 62],
        ],
        (b) => b.addMessage([0xb0, 64, 127]),
      ),
    );
    commandAt(400, player, "pause");
    commandAt(1000, player, "resume", { at: 1100 });
    expect(rest().slice(2)).toEqual([
      "400 803c00",
      "400 b04000",
      "1000 b0407f",
      "2300 903e01",
      "2800 803e01",
      "2800 b04000",
    ]);
  });

  test("a pause just before a note that is already handed over neither loses it nor plays it twice", () => {
    const player = rig.play(
      song([
        [1, 1, 60],
        [2, 1, 62],
      ]),
    );
    const ticket = commandAt(597, player, "pause");
    commandAt(1000, player, "resume", { at: 2000 });
    expect(rest()).toEqual(["600 903c01", "600 803c00", "2500 903e01", "3000 803e01"]);
    expect(rig.settled(ticket).time).toBe(600);
  });

  test("stop takes back what was handed over", () => {
    const player = rig.play(
      song([
        [0, 4, 60],
        [1, 1, 62],
      ]),
    );
    commandAt(597, player, "stop");
    expect(rest()).toEqual(["100 903c01", "597 803c00"]);
    expect(player.ended().time).toBe(597);
    expect(player.timeline.at(5000)).toMatchObject({ position: 497, rate: 0 });
  });

  test("a change of speed keeps the position", () => {
    const player = rig.play(song([[0, 2, 60]]));
    commandAt(600, player, "speed", { speed: 0.5 });
    expect(rest()).toEqual(["100 903c01", "1600 803c01"]);
    expect([500, 1000].map((time) => positionIn(player.timeline.at(time), time))).toEqual([400, 700]);
  });

  test("a change of speed or position before the start keeps the start time", () => {
    const player = rig.play(
      song([
        [0, 1, 60],
        [1, 1, 62],
      ]),
      { at: 1000 },
    );
    commandAt(50, player, "speed", { speed: 2 });
    commandAt(60, player, "seek", { toMs: 500 });
    expect(rest()).toEqual(["1000 903e01", "1250 803e01"]);
  });

  test("after a seek into a note, its note-off does not cut a later note of the same pitch", () => {
    const bytes = [
      [0, 0x90],
      [1, 0x90],
      [2, 0x80],
      [3, 0x80],
    ];
    const sequence = song([], (b) => bytes.reduce((_, [beat, status]) => b.addMessage([status, 60, 1], { beat }), b));
    rig.play(sequence, { fromMs: 250 });
    expect(rest()).toEqual(["350 903c01", "1350 803c01"]);
  });

  test("where one note-off ends two note-ons, a seek between them leaves nothing stuck", () => {
    const bytes = [
      [0, 0x90],
      [1, 0x90],
      [2, 0x80],
    ];
    const sequence = song([], (b) =>
      bytes.reduce((_, [beat, status]) => b.addMessage([status, 60, 1], { beat }), b).setLength(8),
    );
    rig.play(sequence, { fromMs: 250 });
    expect(rest()).toEqual(["350 903c01", "850 803c01"]);
  });

  test("a start in the middle chases the last values at once, and a seek sends only the difference", () => {
    const sequence = song([[4, 4, 60]], (b) =>
      b
        .addMessage([0xc0, 5])
        .addMessage([0xb0, 7, 10])
        .addMessage([0xb0, 7, 20], { beat: 1 })
        .addMessage([0xb0, 7, 30], { beat: 6 }),
    );
    const player = rig.play(sequence, { fromMs: 2000 });
    commandAt(200, player, "seek", { toMs: 3500 });
    expect(rest()).toEqual(["0 c005", "0 b00714", "100 903c01", "200 803c00", "200 b0071e"]);
  });

  test("after a stall it goes on from where it should be, with the state chased and no burst", () => {
    const notes = Array.from({ length: 14 }, (_, beat) => [beat, 0.9, 60 + beat]);
    rig.play(song(notes, (b) => b.addMessage([0xb0, 7, 1], { beat: 3 }).addMessage([0xb0, 7, 2], { beat: 4 })));
    rig.runUntil(700);
    port.take();
    rig.time = 5700;
    rig.runUntil(6200);
    expect(port.take()).toEqual(["5700 803d00", "5700 b00702", "6100 904801"]);
  });
});

describe("mute, solo and transpose", () => {
  test("muting releases that track's notes and pedal only, and its controllers go on", () => {
    const sequence = song(
      [
        [0, 2, 60, 0],
        [0, 2, 62, 1, 1],
        [1, 2, 64, 1, 1],
        [4, 1, 65, 1, 1],
      ],
      (b) => b.addMessage([0xb1, 64, 127], { track: 1 }).addMessage([0xb1, 7, 9], { track: 1, beat: 1 }),
    );
    const player = rig.play(sequence);
    commandAt(300, player, "mix", mix([1]));
    commandAt(1300, player, "mix", mix([]));
    expect(rest().slice(3)).toEqual([
      ...["300 813e00", "300 b14000", "600 b10709", "1100 803c01"],
      ...["1300 b1407f", "2100 914101", "2600 814101", "2600 b14000"],
    ]);
  });

  test("solo silences the other tracks", () => {
    rig.play(
      song([
        [0, 1, 60, 0],
        [0, 1, 62, 1],
      ]),
      mix([], [1]),
    );
    expect(rest()).toEqual(["100 903e01", "600 803e01"]);
  });

  test("transposing releases notes at their old pitch, leaves drums alone, and drops what leaves the range", () => {
    const player = rig.play(
      song([
        [0, 2, 60],
        [0, 2, 36, 0, 9],
        [2, 1, 60],
        [2, 1, 125],
      ]),
      { transpose: 2 },
    );
    commandAt(300, player, "transpose", { semitones: 5 });
    expect(rest()).toEqual(["100 903e01", "100 992401", "300 803e00", "1100 892401", "1100 904101", "1600 804101"]);
  });
});

describe("loops", () => {
  test("the whole repeats without a gap, the last note-off before the first note-on", () => {
    rig.play(song([[0, 1, 60]]), { loop: 3 });
    expect(rest()).toEqual(["100 903c01", "600 803c01", "600 903c01", "1100 803c01", "1100 903c01", "1600 803c01"]);
    expect(news()).toEqual([
      ["looped", 600, 2],
      ["looped", 1100, 3],
    ]);
  });

  test("a region cuts the notes that cross its end, restores its state, and is followed by the rest", () => {
    const sequence = song(
      [
        [1, 2, 60],
        [2, 1, 62],
      ],
      (b) => b.addMessage([0xb0, 7, 1]).addMessage([0xb0, 7, 2], { beat: 1.5 }),
    );
    rig.play(sequence, { loop: { fromMs: 500, toMs: 1000, times: 2 } });
    expect(rest()).toEqual([
      ...["100 b00701", "600 903c01", "850 b00702", "1100 803c00", "1100 b00701"],
      ...["1100 903c01", "1350 b00702", "1600 903e01", "2100 803c01", "2100 803e01"],
    ]);
  });

  test("taking the loop away lets the sequence end", () => {
    const player = rig.play(song([[0, 1, 60]]), { loop: true });
    commandAt(1300, player, "loop", { songId: 0, loop: undefined });
    expect(rest().at(-1)).toBe("1600 803c01");
  });

  test("a queued sequence takes over at the next bar line", () => {
    const player = rig.play(
      song([[0, 12, 60]], (b) => b.addMeta({ type: "timeSignature", numerator: 3, denominator: 4 })),
    );
    rig.runUntil(1700);
    player.queue(song([[0, 1, 70]]), "bar");
    expect(rest()).toEqual(["100 903c01", "3100 803c00", "3100 904601", "3600 804601"]);
    expect(news()).toMatchObject([["tookOver", 3100, expect.any(Number)]]);
  });

  test("or at the end of the loop, and a later one replaces an earlier", () => {
    const player = rig.play(
      song([[0, 1, 60]], (b) => b.setLength(6)),
      { loop: true },
    );
    rig.runUntil(200);
    player.queue(song([[0, 1, 70]]), "bar");
    player.queue(song([[0, 1, 72]]), "loopEnd");
    expect(rest()).toEqual(["100 903c01", "600 803c01", "3100 904801", "3600 804801"]);
  });

  test("ten hours of looping over tempo changes end within a microsecond of the exact time", () => {
    const tempos = [473_684, 618_557, 352_941];
    const sequence = song([[0, 1, 60]], (builder) => {
      for (const [beat, tempo] of tempos.entries()) builder.addMeta({ type: "tempo", bpm: 60e6 / tempo }, { beat });
      return builder.setLength(3);
    });
    const passMicroseconds = tempos[0] + tempos[1] + tempos[2];
    const passes = Math.ceil((36e9 * 1.1) / passMicroseconds);
    let count = 0;
    let worstMs = 0;
    rig.port(2, {
      onWrite([status], time) {
        if (status === 0x90) worstMs = Math.max(worstMs, Math.abs(time - (100 + (count++ * passMicroseconds) / 1100)));
      },
    });
    const player = rig.play(sequence, { loop: passes, routes: [[2]], speed: 1.1 });
    rig.runUntil(37e6);
    expect(count).toBe(passes);
    expect(worstMs).toBeLessThan(0.001);
    expect(player.ended().time).toBeGreaterThan(36e6);
    expect(Math.abs(player.ended().time - (100 + (passes * passMicroseconds) / 1100))).toBeLessThan(0.001);
  });
});

describe("routing", () => {
  test("tracks and port events choose outputs, each written early by its latency", () => {
    const [second, third] = [rig.port(2), rig.port(3)];
    const sequence = song(
      [
        [0, 1, 60, 0],
        [0, 1, 61, 1],
        [0, 4, 62, 2],
        [2, 1, 63, 2],
      ],
      (b) => b.addMeta({ type: "port", port: 1 }, { track: 2, beat: 1 }),
    );
    const routing = { tracks: new Map([[1, 1]]), ports: new Map([["1", 2]]) };
    rig.play(sequence, { routing, routes: [[1], [2], [3]], leads: { 2: 30, 3: -10 } });
    expect(rest()).toEqual(["100 903c01", "100 903e01", "600 803c01", "600 803e00"]);
    expect(second.take()).toEqual(["70 903d01", "570 803d01"]);
    expect(third.take()).toEqual(["1110 903f01", "1610 803f01"]);
  });

  test("a destination that leaves the output gets its notes released", () => {
    const second = rig.port(2);
    const player = rig.play(song([[0, 2, 60]]), { routes: [[1, 2]] });
    commandAt(300, player, "retarget", { route: 0, targets: [{ endpoint: 1, leadMs: 0 }] });
    expect(rest()).toEqual(["100 903c01", "1100 803c01"]);
    expect(second.take()).toEqual(["100 903c01", "300 803c00"]);
  });

  test("a SysEx in pieces goes out whole, one without its F7 is closed, and an escape goes as it is", () => {
    const track = [
      0, 0xf0, 2, 0x43, 1, 10, 0xf7, 2, 2, 0xf7, 10, 0xf7, 2, 0xf3, 1, 10, 0xf0, 1, 0x7d, 0, 0xff, 0x2f, 0,
    ];
    const header = [
      ...Buffer.from("MThd"),
      0,
      0,
      0,
      6,
      0,
      0,
      0,
      1,
      0,
      50,
      ...Buffer.from("MTrk"),
      0,
      0,
      0,
      track.length,
    ];
    rig.play(parseMidiFile(Uint8Array.from([...header, ...track])));
    expect(rest()).toEqual(["200 f0430102f7", "300 f301", "400 f07df7"]);
  });

  test("a marker reaches the main thread at its time, not when it is handed over", () => {
    rig.play(song([], (b) => b.addMeta({ type: "marker", text: "Chorus" }, { beat: 1 })));
    rig.runUntil(599);
    expect(news()).toEqual([]);
    rig.runUntil(600);
    expect(news()).toEqual([["cue", 600, 0]]);
  });
});

describe("sync", () => {
  const clocks = (writes) => writes.filter((write) => write.endsWith(" f8")).map((write) => Number.parseFloat(write));
  const others = (writes) => writes.filter((write) => !write.endsWith(" f8"));

  test("beat clock follows the tempo map, between Start and Stop", () => {
    rig.play(
      song([], (b) => b.addMeta({ type: "tempo", bpm: 100 }, { beat: 1 }).setLength(2)),
      { clockRoutes: [0] },
    );
    const writes = rest();
    expect(writes.slice(0, 2)).toEqual(["100 fa", "100 f8"]);
    expect(others(writes)).toEqual(["100 fa", "1200 fc"]);
    expect(clocks(writes).length).toBe(48);
    expect([23, 24, 25].map((pulse) => clocks(writes)[pulse])).toEqual([579.167, 600, 625]);
  });

  test("after a seek it sends the next sixteenth's position, Continue, and its first pulse on that sixteenth", () => {
    const player = rig.play(
      song([], (b) => b.setLength(40)),
      { clockRoutes: [0] },
    );
    commandAt(201, player, "seek", { toMs: 16_200 });
    const writes = rest();
    const time = Number.parseFloat(others(writes)[1]);
    expect(others(writes).slice(1, 4)).toEqual([`${time} fc`, `${time} f20201`, `${time} fb`]);
    expect(clocks(writes).find((pulse) => pulse > time)).toBeCloseTo(time + 50, 2);
  });

  test("a loop keeps the pulses evenly spaced", () => {
    rig.play(
      song([], (b) => b.setLength(1)),
      { clockRoutes: [0], loop: 3 },
    );
    expect(clocks(rest())).toEqual(Array.from({ length: 72 }, (_, pulse) => +(100 + (pulse * 500) / 24).toFixed(3)));
  });

  test("time code begins with a full frame, then spells the time in quarter frames", () => {
    rig.play(
      song([], (b) => b.setLength(200)),
      { timecode: { route: 0, frameRate: 25 }, fromMs: 62_000 },
    );
    rig.runUntil(175);
    expect(port.take()).toEqual([
      "100 f07f7f010120010200f7",
      ...["100 f100", "110 f110", "120 f122", "130 f130", "140 f141", "150 f150", "160 f160", "170 f172"],
    ]);
  });

  test("a free-running clock changes tempo at a pulse, skips a stall, and stops", () => {
    const clock = rig.beatClock(125, 100);
    commandAt(145, clock, "tempo", { bpm: 250 });
    rig.runUntil(181);
    expect(port.take()).toEqual(["100 fa", "100 f8", "120 f8", "140 f8", "160 f8", "170 f8", "180 f8"]);
    rig.time = 5005;
    commandAt(5015, clock, "stop");
    expect(rest()).toEqual(["5010 f8", "5015 fc"]);
  });
});
