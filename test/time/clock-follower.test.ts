import { describe, expect, test } from "bun:test";
import { clock, clockContinue, clockStart, clockStop, type MidiMessage, songPosition } from "../../src/message";
import { ClockFollower } from "../../src/time/clock-follower";

/** A sender on a simulated clock, with a follower at the far end of its cable. */
class Rig {
  readonly follower = new ClockFollower((thrown) => {
    throw thrown;
  });
  readonly events: string[] = [];
  /** When the latest pulse was due. */
  time = 1000;
  #seed = 1;

  constructor(readonly jitterMs = 0) {
    for (const name of ["start", "continue", "stop", "locked", "lost"] as const) {
      this.follower.on(name, () => this.events.push(name));
    }
  }

  send(message: MidiMessage): this {
    this.follower.feed(message, this.time + this.jitterMs);
    return this;
  }

  skip(count: number, bpm: number): this {
    this.time += (count * 2500) / bpm;
    return this;
  }

  /** Returns the tempo's worst relative error after any of these pulses. */
  pulses(count: number, bpm: number): number {
    let worst = 0;
    for (let i = 0; i < count; i++) {
      this.#seed = (this.#seed * 48271) % 2147483647;
      this.skip(1, bpm).follower.feed(clock(), this.time + this.jitterMs * ((2 * this.#seed) / 2147483647 - 1));
      worst = Math.max(worst, Math.abs(this.follower.clock.bpm / bpm - 1));
    }
    return worst;
  }

  get beat(): number {
    return this.follower.clock.beatAt(this.time);
  }
}

function playing(bpm: number, jitterMs = 0): Rig {
  const rig = new Rig(jitterMs).send(clockStart());
  rig.pulses(97, bpm);
  return rig;
}

describe("tempo", () => {
  test.each([40, 60, 90, 120, 174, 240, 300])("±1 ms of jitter holds %d BPM within 0.5%% once locked", (bpm) => {
    const rig = new Rig(1);
    for (let i = 0; i < 96 && !rig.follower.locked; i++) rig.pulses(1, bpm);
    expect(rig.pulses(2000, bpm)).toBeLessThan(0.005);
    expect(rig.events).toEqual(["locked"]);
  });

  test.each([
    [120, 140],
    [120, 60],
    [60, 120],
    [140, 100],
    [300, 240],
    [40, 300],
  ])("a jump from %d to %d BPM is followed within a beat, and no pulse is miscounted", (from, to) => {
    const rig = playing(from, 1);
    rig.pulses(24, to);
    expect(rig.pulses(48, to)).toBeLessThan(0.02);
    expect(rig.beat).toBeCloseTo(7, 1);
    expect(rig.follower.songBeat).toBe(169 / 24);
  });

  test("a nudge of 1 BPM is followed within two beats", () => {
    const rig = playing(120);
    rig.pulses(47, 121);
    expect(rig.pulses(1, 121)).toBeLessThan(1e-9);
  });

  test("an accelerando is followed within 3%", () => {
    const rig = playing(100, 1);
    const errors = Array.from({ length: 384 }, (_, i) => rig.pulses(1, 100 + (40 * i) / 384));
    expect(Math.max(...errors)).toBeLessThan(0.03);
  });

  test.each([
    [40, 1],
    [120, 1],
    [120, 3],
    [300, 1],
  ])("at %d BPM, a hole of %d pulses keeps the tempo, and the position counts those that came", (bpm, lost) => {
    const rig = playing(bpm, 1).skip(lost, bpm);
    expect(rig.pulses(24 - lost, bpm)).toBeLessThan(0.005);
    expect(rig.beat).toBeCloseTo(5 - lost / 24, 2);
    expect(rig.follower.songBeat).toBe((121 - lost) / 24);
  });

  test("under rubato the position is the count of pulses", () => {
    const rig = playing(116, 1);
    for (let phrase = 0; phrase < 16; phrase++) for (const bpm of [116, 120, 80, 58, 116, 232]) rig.pulses(12, bpm);
    expect(rig.follower.songBeat).toBe((97 + 16 * 6 * 12) / 24);
  });

  test("pulses that are held up and arrive at once are not taken for lost ones", () => {
    const rig = playing(120).skip(6, 120);
    for (let i = 0; i < 6; i++) rig.send(clock());
    expect(rig.pulses(18, 120)).toBeLessThan(1e-9);
    expect(rig.beat).toBeCloseTo(5, 6);
  });

  test("a sender with ±5 ms of jitter is still followed", () => {
    const rig = playing(120, 5);
    expect(rig.pulses(960, 120)).toBeLessThan(0.015);
    expect(rig.beat).toBeCloseTo(44, 1);
  });

  test("a flood of pulses at one instant gives no tempo", () => {
    const rig = new Rig();
    for (let i = 0; i < 500; i++) rig.send(clock());
    expect(rig.follower.clock.ready).toBe(false);
  });
});

describe("transport", () => {
  test("the first pulse after a start is beat 0, and the clock says so beforehand", () => {
    const rig = new Rig();
    rig.pulses(50, 125);
    rig.send(clockStart());
    expect(rig.follower.clock.timeAt(0)).toBeCloseTo(rig.time + 20, 6);
    rig.pulses(1, 125);
    expect(rig.beat).toBeCloseTo(0, 6);
  });

  test("a sender may restart its pulses out of step on a start", () => {
    const rig = playing(120).send(clockStop()).skip(2.4, 120).send(clockStart());
    expect(rig.pulses(25, 120)).toBeLessThan(1e-9);
    expect(rig.beat).toBeCloseTo(1, 6);
  });

  test("the song position holds while stopped, and continue resumes from it", () => {
    const rig = playing(120).send(clockStop());
    rig.pulses(30, 120);
    expect([rig.follower.running, rig.follower.songBeat]).toEqual([false, 97 / 24]);
    rig.send(clockContinue()).pulses(24, 120);
    expect(rig.beat).toBeCloseTo(5, 6);
    expect(rig.events).toEqual(["start", "locked", "stop", "continue"]);
  });

  test("a song position pointer counts sixteenths", () => {
    const rig = playing(120).send(clockStop());
    rig.send(songPosition({ sixteenths: 64 })).send(clockContinue());
    rig.pulses(1, 120);
    expect(rig.beat).toBeCloseTo(16, 6);
  });

  test("silence until the deadline loses the clock, once", () => {
    const { follower, time, events } = playing(125);
    expect(follower.deadline).toBe(time + 400);
    follower.check(time + 399);
    expect(follower.running).toBe(true);
    follower.check(time + 400);
    follower.check(time + 900);
    expect([follower.running, follower.clock.ready, follower.deadline]).toEqual([false, false, Infinity]);
    expect(events).toEqual(["start", "locked", "lost"]);
  });

  test("a gap is no Stop: the song runs on when the pulses come back, and those held up count", () => {
    const rig = playing(120).skip(30, 120);
    for (let i = 0; i < 30; i++) rig.send(clock());
    rig.pulses(42, 120);
    expect([rig.follower.running, rig.follower.songBeat]).toEqual([true, 169 / 24]);
    expect([rig.beat, rig.follower.clock.bpm]).toEqual([expect.closeTo(7, 6), expect.closeTo(120, 6)]);
    expect(rig.events).toEqual(["start", "locked", "lost", "locked"]);
  });

  test("a Stop during a gap holds when the pulses come back", () => {
    const rig = playing(120).skip(30, 120).send(clockStop());
    rig.pulses(10, 120);
    expect([rig.follower.running, rig.follower.songBeat]).toEqual([false, 97 / 24]);
  });

  test("a sender that is silent while stopped is followed again at its new tempo", () => {
    const rig = playing(120).send(clockStop()).skip(10, 120).send(clockStart()).skip(100, 120);
    rig.pulses(49, 90);
    expect(rig.follower.running).toBe(true);
    expect(rig.follower.clock.bpm).toBeCloseTo(90, 6);
    expect(rig.beat).toBeCloseTo(2, 6);
  });
});
