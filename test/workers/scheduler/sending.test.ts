import { beforeEach, describe, expect, test } from "bun:test";
import { Counter } from "../../../src/protocol/counters";
import { Flag } from "../../../src/ring/message";
import { Rig } from "../rig";

let rig: Rig;
let port: ReturnType<Rig["port"]>;
beforeEach(() => {
  rig = new Rig();
  port = rig.port();
});

const clear = (stream = 1) => rig.order("clear", { stream });

describe("order", () => {
  test("messages go out at their times, equal times in the order of sending", () => {
    for (const [value, at] of [300, 100.25, 200, 100.25, 100.25].entries()) rig.send([0xb0, 1, value], { at });
    rig.runUntil(1000);
    expect(port.take()).toEqual(["100.25 b00101", "100.25 b00103", "100.25 b00104", "200 b00102", "300 b00100"]);
  });

  test("a message for now overtakes one that waits in the MIDI worker", () => {
    rig.send([0xb0, 1, 1], { at: 100 });
    rig.runUntil(98);
    expect(rig.memory.counters[Counter.waitingInMidiWorker]).toBe(1);
    rig.send([0xb0, 1, 2]);
    rig.runUntil(200);
    expect(port.take()).toEqual(["98 b00102", "100 b00101"]);
  });

  test("a ticket settles once, when its last message is written", () => {
    rig.send([0xb0, 1, 1], { ticket: 7 });
    rig.send([0xb0, 1, 2], { ticket: 7, at: 50 });
    rig.order("expect", { ticket: 7, count: 2 });
    rig.runUntil(1000);
    expect(rig.delivered).toMatchObject([{ type: "settled", ticket: 7, time: 50, undelivered: 0 }]);
  });

  test("more messages at one instant than the rings hold all go out, in order", () => {
    for (let index = 0; index < 100_000; index++) rig.send([0xe0, index & 127, (index >> 7) & 127], { at: 100 });
    rig.runUntil(200);
    expect(port.writes.length).toBe(100_000);
    expect(port.writes.every(({ hex }, index) => Number.parseInt(hex.slice(2, 4), 16) === (index & 127))).toBe(true);
  });
});

// 50 ms ahead a message is still in the scheduler; 2 ms ahead it has been handed over.
describe.each([50, 2])("withdrawing %d ms ahead", (ahead) => {
  test("takes back the message and settles its ticket", () => {
    rig.send([0xb0, 1, 1], { at: 100, ticket: 7 });
    rig.send([0xb0, 1, 2], { at: 100, ticket: 8 });
    rig.order("expect", { ticket: 7, count: 1 });
    rig.runUntil(100 - ahead);
    rig.withdraw(7);
    rig.runUntil(1000);
    expect(port.take()).toEqual(["100 b00102"]);
    expect(rig.settled(7).time).toBe(100 - ahead);
  });

  test("a whole note that has not begun leaves nothing", () => {
    rig.send([0x90, 60, 100], { at: 100, ticket: 7 });
    rig.send([0x80, 60, 0], { at: 101, ticket: 7 });
    rig.runUntil(100 - ahead);
    rig.withdraw(7);
    rig.runUntil(1000);
    expect(port.take()).toEqual([]);
  });

  test.each([
    ["note-off", [0x90, 60, 100], [0x80, 60, 0], "803c00"],
    ["pedal-up", [0xb3, 64, 127], [0xb3, 64, 0], "b34000"],
  ])("the %s of what is sounding still releases it", (_, down, up, released) => {
    rig.send(down);
    rig.send(up, { at: 100, ticket: 7 });
    rig.order("expect", { ticket: 7, count: 1 });
    rig.runUntil(100 - ahead);
    port.take();
    rig.withdraw(7);
    rig.runUntil(1000);
    expect(port.take()).toEqual([`${100 - ahead} ${released}`]);
    expect(rig.settled(7)).toBeDefined();
  });

  test("the note-off of a note that is still to come stays", () => {
    rig.send([0x90, 60, 100], { at: 100 });
    rig.send([0x80, 60, 0], { at: 101, ticket: 7 });
    rig.runUntil(100 - ahead);
    rig.withdraw(7);
    rig.runUntil(1000);
    expect(port.take()).toEqual(["100 903c64", "101 803c00"]);
  });

  test("clear takes back the sender's messages and releases its notes, and no one else's", () => {
    rig.send([0x90, 60, 100]);
    rig.send([0x90, 62, 100], { stream: 2 });
    rig.send([0x90, 64, 100], { at: 100 });
    rig.send([0x80, 62, 0], { at: 100, stream: 2 });
    rig.runUntil(100 - ahead);
    port.take();
    clear();
    rig.runUntil(1000);
    expect(port.take()).toEqual([`${100 - ahead} 803c00`, "100 803e00"]);
  });
});

test("a withdrawn note-on takes its note-off along, so a later note of that pitch is not cut", () => {
  rig.send([0x90, 60, 100], { at: 100, ticket: 7 });
  rig.send([0x80, 60, 0], { at: 500, ticket: 8 });
  rig.withdraw(7);
  rig.send([0x90, 60, 90], { at: 300 });
  rig.send([0x80, 60, 0], { at: 800 });
  rig.runUntil(1000);
  expect(port.take()).toEqual(["300 903c5a", "800 803c00"]);
});

test("what is sent after a clear is not cleared", () => {
  rig.send([0xb0, 1, 1], { at: 100 });
  clear();
  rig.send([0xb0, 1, 2], { at: 100 });
  rig.runUntil(1000);
  expect(port.take()).toEqual(["100 b00102"]);
});

describe("releasing", () => {
  test("sends one note-off for each note that sounds, then the pedal, and nothing else", () => {
    for (const bytes of [
      [0xb1, 64, 127],
      [0x90, 60, 1],
      [0x91, 61, 1],
      [0x91, 61, 1],
      [0x92, 62, 1],
      [0x92, 62, 0],
    ])
      rig.send(bytes);
    rig.run();
    port.take();
    clear();
    clear();
    rig.run();
    expect(port.takeBytes()).toEqual(["803c00", "813d00", "813d00", "b14000"]);
  });

  test("waits for another sender's note of the same pitch, then sends both note-offs", () => {
    rig.send([0x90, 60, 100]);
    rig.send([0x90, 60, 90], { stream: 2 });
    clear();
    rig.send([0x80, 60, 64], { stream: 2, at: 100 });
    rig.runUntil(1000);
    expect(port.take().slice(2)).toEqual(["100 803c40", "100 803c00"]);
  });

  test("does not wait for a note that a note-off has already cut", () => {
    for (const bytes of [
      [0x90, 60, 1],
      [0x90, 60, 1],
      [0x80, 60, 0],
    ])
      rig.send(bytes, { stream: 2 });
    rig.send([0x90, 60, 100]);
    clear();
    rig.run();
    expect(port.takeBytes().slice(4)).toEqual(["803c00"]);
  });

  test("leaves a pedal down that another sender holds too", () => {
    rig.send([0xb0, 64, 127]);
    rig.send([0xb0, 64, 127], { stream: 2 });
    clear();
    rig.run();
    expect(port.takeBytes()).toEqual(["b0407f", "b0407f"]);
    clear(2);
    rig.run();
    expect(port.takeBytes()).toEqual(["b04000"]);
  });

  test("skips notes that All Notes Off ended, and kept ones", () => {
    for (const bytes of [
      [0x90, 60, 1],
      [0x91, 60, 1],
      [0xb0, 123, 0],
    ])
      rig.send(bytes);
    rig.send([0x92, 60, 1], { flags: Flag.kept });
    clear();
    rig.run();
    expect(port.takeBytes().slice(4)).toEqual(["813c00"]);
  });
});

describe("after a stall", () => {
  beforeEach(() => {
    rig.send([0x90, 50, 100]);
    rig.send([0x90, 60, 100], { at: 100 });
    rig.send([0x80, 50, 0], { at: 150 });
    rig.send([0x90, 62, 100], { at: 200 });
    rig.send([0xb0, 7, 99], { at: 250 });
    rig.send([0x90, 64, 100], { at: 6000 });
    rig.runUntil(99);
    port.take();
  });

  test("missed note-ons are skipped and counted; note-offs and controllers go out", () => {
    rig.time = 5099;
    rig.runUntil(7000);
    expect(port.take()).toEqual(["5099 803200", "5099 b00763", "6000 904064"]);
    expect(rig.memory.counters[Counter.skippedNotes]).toBe(2);
    expect(rig.reports.map(({ code }) => code)).toEqual(["stalled"]);
  });

  test("a short one loses nothing", () => {
    rig.time = 400;
    rig.runUntil(500);
    expect(port.takeBytes()).toEqual(["903c64", "803200", "903e64", "b00763"]);
    expect(rig.reports).toEqual([]);
  });
});
