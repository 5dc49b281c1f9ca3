import { describe, expect, test } from "bun:test";
import { Rig } from "../rig";

/** A rig whose clock moves on with each reading, so that a spin ends. */
function ticking(portFields = {}) {
  const rig = new Rig();
  const { lane, port, writes } = rig.port();
  lane.setPort({ ...port, flush: () => writes.push({ time: rig.time, hex: "flush" }), ...portFields });
  const meetDeadline = (aheadMs) => {
    rig.runUntil(100 - aheadMs);
    rig.clock.now = () => (rig.time += 0.001);
    rig.dispatcher.meetDeadline();
    return writes.map(({ time, hex }) => `${time < 100 ? "before" : "on time"} ${hex}`.trim());
  };
  return { rig, writes, meetDeadline };
}

describe("at a deadline", () => {
  test("a chord is flushed together, without waiting for the next turn", () => {
    const { rig, meetDeadline } = ticking();
    for (const note of [60, 64]) rig.send([0x90, note, 100], { at: 100 });
    expect(meetDeadline(0.1)).toEqual(["on time 903c64", "on time 904064", "on time flush"]);
  });

  test.each([
    [0.1, ["before"]],
    [0.005, []],
  ])("a port that can rehearse does so once, if there is time: %p ms", (aheadMs, rehearsals) => {
    const { rig, meetDeadline } = ticking({ rehearses: true, flush: undefined });
    for (const note of [60, 64]) rig.send([0x90, note, 100], { at: 100 });
    expect(meetDeadline(aheadMs)).toEqual([...rehearsals, "on time 903c64", "on time 904064"]);
  });
});

test("a message for now has no rehearsal", () => {
  const { rig, writes } = ticking({ rehearses: true });
  rig.send([0x90, 60, 100]);
  rig.run();
  expect(writes.map(({ hex }) => hex)).toEqual(["903c64", "flush"]);
});

describe("input wakes the scheduler", () => {
  function wakes(rig) {
    rig.run();
    rig.source(9)([0x90, 60, 100]);
    rig.dispatcher.turn();
    return rig.scheduler.hasWork;
  }

  test.each([
    ["the app listens", (rig) => rig.memory.listening.fill(1, 9, 10)],
    ["it runs a thru connection", (rig) => rig.thru()],
    ["it follows a clock", (rig) => rig.leader("clock")],
  ])("only once %s", (_, begin) => {
    const rig = new Rig();
    rig.port();
    expect(wakes(rig)).toBe(false);
    begin(rig);
    expect(wakes(rig)).toBe(true);
  });
});
