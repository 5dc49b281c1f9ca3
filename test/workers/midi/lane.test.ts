import { beforeEach, describe, expect, test } from "bun:test";
import { Counter, readLateness } from "../../../src/protocol/counters";
import { Flag } from "../../../src/ring/message";
import { hex, Rig } from "../rig";

let rig: Rig;
beforeEach(() => {
  rig = new Rig();
});

const sysex = (length) => [0xf0, ...Array.from({ length: length - 2 }, (_, index) => index & 127), 0xf7];
const sizes = (port) => port.writes.map(({ time, hex }) => [+time.toFixed(2), hex.length / 2]);

describe("many senders", () => {
  const streams = Array.from({ length: 500 }, (_, index) => index + 1);
  const bytesOf = (stream) => [0xe0, stream & 127, stream >> 7];

  test("are written in order of time", () => {
    const port = rig.port();
    const timeOf = (stream) => 100 + ((stream * 211) % 500) / 1000;
    for (const stream of streams) rig.send(bytesOf(stream), { at: timeOf(stream), stream });
    rig.runUntil(200);
    const inOrder = streams.toSorted((one, other) => timeOf(one) - timeOf(other));
    expect(port.takeBytes()).toEqual(inOrder.map((stream) => hex(bytesOf(stream))));
  });

  test("that are due at once are written in the order of sending, and leave turns for other work", () => {
    const port = rig.port();
    for (const stream of streams) rig.send(bytesOf(stream), { at: 100, stream });
    rig.runUntil(99);
    rig.time = 100;
    rig.dispatcher.turn();
    expect(port.writes.length).toBeWithin(1, 64);
    rig.run();
    expect(port.takeBytes()).toEqual(streams.map((stream) => hex(bytesOf(stream))));
  });
});

describe("SysEx", () => {
  test("goes out in pieces of one size, at 3,125 bytes a second", () => {
    const port = rig.port(1, { sysexBytesPerSecond: 3125 });
    rig.send(sysex(100));
    rig.runUntil(1000);
    expect(sizes(port)).toEqual([
      [0, 32],
      [10.24, 32],
      [20.48, 32],
      [30.72, 4],
    ]);
    expect(port.takeBytes().join("")).toBe(hex(sysex(100)));
  });

  test("the sender's rate wins, and a port that takes only whole messages is paced between them", () => {
    const port = rig.port(1, { sysexBytesPerSecond: 3125, pieceBytes: Infinity });
    rig.send(sysex(100), { bytesPerSecond: 1000 });
    rig.send(sysex(100), { bytesPerSecond: 1000 });
    rig.runUntil(1000);
    expect(sizes(port)).toEqual([
      [0, 100],
      [100, 100],
    ]);
  });

  test("lets clock bytes in on time, and holds back all else, from any sender", () => {
    const port = rig.port(1, { sysexBytesPerSecond: 3125 });
    rig.send(sysex(70));
    rig.send([0x90, 60, 100], { at: 5, stream: 2 });
    rig.send([0xf8], { at: 7, stream: 2 });
    rig.send(sysex(4), { at: 8, stream: 3 });
    rig.send([0xf8], { at: 15, stream: 2 });
    rig.runUntil(1000);
    expect(sizes(port)).toEqual([
      [0, 32],
      [7, 1],
      [10.24, 32],
      [15, 1],
      [20.48, 6],
      [20.48, 3],
      [22.4, 4],
    ]);
  });

  test("a clock does not pass the Song Position before it", () => {
    const port = rig.port(1, { sysexBytesPerSecond: 3125 });
    for (const bytes of [sysex(40), [0xf2, 4, 0], [0xfb], [0xf8]]) rig.send(bytes);
    rig.runUntil(1000);
    expect(port.takeBytes().slice(2)).toEqual(["f20400", "fb", "f8"]);
  });

  test("does not hold up another destination", () => {
    const other = rig.port(2);
    rig.port(1, { sysexBytesPerSecond: 3125 });
    rig.send(sysex(5000));
    rig.send([0x90, 60, 100], { at: 5, endpoint: 2 });
    rig.runUntil(100);
    expect(other.take()).toEqual(["5 903c64"]);
  });

  test("when withdrawn half way is closed with F7, after reporting progress", () => {
    const port = rig.port(1, { sysexBytesPerSecond: 3125 });
    rig.send(sysex(320), { ticket: 7, flags: Flag.watched });
    rig.order("expect", { ticket: 7, count: 1 });
    rig.send([0x90, 60, 100], { stream: 2 });
    rig.runUntil(45);
    rig.withdraw(7);
    rig.runUntil(1000);
    expect(port.take().slice(5)).toEqual(["45 f7", "45 903c64"]);
    expect(rig.delivered.map(({ type, sentBytes, undelivered }) => [type, sentBytes ?? undelivered])).toEqual([
      ["progress", 96],
      ["progress", 160],
      ["settled", 0],
    ]);
  });
});

describe("bursts", () => {
  test("a chord of 96 notes is not delayed", () => {
    const port = rig.port(1, { messagesPerSecond: 8000 });
    for (let note = 0; note < 96; note++) rig.send([0x90, note, 100], { at: 100 });
    rig.runUntil(100);
    expect(port.writes.length).toBe(96);
  });

  test("5,000 messages keep their order, and never more than 200 fall within 12 ms", () => {
    const port = rig.port(1, { messagesPerSecond: 8000 });
    for (let index = 0; index < 5000; index++) rig.send([0xb0, 1, index & 127]);
    rig.runUntil(1000);
    expect(port.writes.map(({ hex }) => Number.parseInt(hex.slice(4), 16))).toEqual(
      Array.from({ length: 5000 }, (_, i) => i & 127),
    );
    expect(
      Math.min(...port.writes.slice(200).map(({ time }, index) => time - port.writes[index].time)),
    ).toBeGreaterThan(12);
    expect(port.writes.at(-1).time).toBeCloseTo(613.5, -1);
  });

  test.each([
    ["a burst", Array(3000).fill([0xb0, 1, 1]), () => 1],
    ["a SysEx", [sysex(20_000)], (bytes) => 1 + Math.ceil(bytes.length / 28)],
  ])("%s waits for a reader that empties its buffer only every 400 ms", (_, messages, cellsOf) => {
    let [used, peak, bytesWritten] = [0, 0, 0];
    const onWrite = (bytes) => {
      used += cellsOf(bytes);
      peak = Math.max(peak, used);
      bytesWritten += bytes.length;
    };
    const { port } = rig.port(1, { onWrite, pieceBytes: 256, messagesPerSecond: 8000, sysexBytesPerSecond: 500_000 });
    port.freeCells = () => 160 - used;
    for (const message of messages) rig.send(message);
    for (let round = 0; round < 30; round++) {
      rig.run(400);
      used = 0;
    }
    expect([bytesWritten, peak <= 200]).toEqual([messages.flat().length, true]);
  });

  test("the reader is looked at after a chord, never before or within one", () => {
    const { port, writes } = rig.port(1, { messagesPerSecond: 8000 });
    const writtenAtLooks = [];
    port.freeCells = () => writtenAtLooks.push(writes.length) && 160;
    for (let index = 0; index < 500; index++) rig.send([0xb0, 1, 1], { at: 100 + 100 * Math.floor(index / 50) });
    rig.runUntil(2000);
    expect(writtenAtLooks).toEqual([100, 200, 300, 400, 500]);
  });

  test("closing writes what is due, however long it waits, but not what is for later", () => {
    const port = rig.port(1, { messagesPerSecond: 1000 });
    for (let index = 0; index < 200; index++) rig.send([0xb0, 1, 1]);
    rig.send([0xb0, 2, 2], { at: 5 });
    rig.order("close");
    rig.runUntil(1000);
    expect(port.takeBytes()).toEqual(Array(200).fill("b00101"));
  });
});

describe("an offline destination", () => {
  test("is reported once, its messages are counted, and on its return the notes that it held are released", () => {
    const port = rig.port();
    rig.send([0x90, 60, 100]);
    rig.run();
    port.lane.disconnected();
    rig.send([0x80, 60, 0], { ticket: 7 });
    rig.send([0x90, 62, 100], { ticket: 7 });
    rig.order("expect", { ticket: 7, count: 2 });
    rig.run(10);
    expect(rig.reports.map(({ code, message }) => [code, message])).toEqual([
      ["offline", '"Port 1" is offline, so messages to it are not delivered'],
    ]);
    expect([rig.settled(7).undelivered, rig.memory.counters[Counter.undelivered]]).toEqual([2, 2]);

    port.lane.reconnected(port.port);
    rig.dispatcher.watch(port.lane);
    rig.run();
    expect(port.takeBytes()).toEqual(["903c64", "803c00"]);
  });

  test("a port that throws is an I/O error, and the next message is tried", () => {
    const seen = [];
    rig.port(1, {
      onWrite([, value]) {
        if (value === 1) throw new Error("no room");
        seen.push(value);
      },
    });
    rig.send([0xc0, 1]);
    rig.send([0xc0, 2]);
    rig.run();
    expect([seen, rig.reports.map(({ code }) => code)]).toEqual([[2], ["io-error"]]);
  });
});

test("removing a lane closes its SysEx and releases every sender's notes", () => {
  const port = rig.port(1, { sysexBytesPerSecond: 3125 });
  rig.send([0x90, 60, 100]);
  rig.send([0x91, 61, 100], { stream: 2 });
  rig.send(sysex(500));
  rig.run(5);
  rig.dispatcher.removeLane(1, () => {});
  rig.run();
  expect(port.takeBytes().slice(3)).toEqual(["f7", "803c00", "813d00"]);
});

test("with an advance, a message carries its own time, and a release is never stamped before it", () => {
  const port = rig.port(1, { advanceMs: 40 });
  rig.order("lead", { leadMs: 40, advanceMs: 40 });
  rig.send([0x90, 60, 100], { at: 100 });
  rig.runUntil(61);
  rig.order("clear");
  rig.run();
  expect(port.writes.map(({ time, stamp }) => [time, stamp])).toEqual([
    [60, 100],
    [61, 100],
  ]);
});

test("lateness is measured for timed messages only", () => {
  rig.port();
  rig.send([0xc0, 1]);
  for (let at = 10; at <= 1000; at += 10) rig.send([0xc0, 1], { at });
  rig.runUntil(995);
  rig.time = 1003;
  rig.run();
  expect(readLateness(rig.memory.counters)).toEqual({ count: 100, p50Ms: 0.0001, p99Ms: 0.0001, maxMs: 3 });
});

test("input is stamped on arrival, framed for each source, and its stray bytes are counted", () => {
  const [one, two] = [rig.source(8), rig.source(9)];
  rig.memory.listening.fill(1);
  rig.time = 5;
  one([0xf0, 1, 0xf8]);
  two([7, 0x90, 60]);
  rig.time = 6;
  one([2, 0xf7]);
  two([100]);
  rig.time = 300;
  rig.run();
  expect(rig.delivered.map(({ time, endpoint, word, bytes }) => [time, endpoint, word, hex(bytes)])).toEqual([
    [5, 8, 0xf8, ""],
    [6, 8, 0, "f00102f7"],
    [6, 9, 0x643c90, ""],
  ]);
  expect(rig.memory.counters[Counter.strayBytes]).toBe(1);
});
