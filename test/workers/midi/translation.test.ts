import { beforeEach, describe, expect, test } from "bun:test";
import { Counter } from "../../../src/protocol/counters";
import { Flag } from "../../../src/ring/message";
import { sysexOf } from "../../engine/support";
import { Rig } from "../rig";

let rig: Rig;
beforeEach(() => {
  rig = new Rig();
});
const untranslated = () => rig.memory.counters[Counter.untranslated];
const after = (port, durationMs = 0) => {
  rig.run(durationMs);
  return port.takeBytes();
};

test.each([
  [undefined, ["20903C7F", "23903C7F", "43903C00 C0000000", "43603C00 00000000", "00200001"], 0],
  ["midi1", ["20903C7F", "23903C7F", "23903C60", "00200001"], 1],
  ["midi2", ["40903C00 FFFF0000", "43903C00 FFFF0000", "43903C00 C0000000", "43603C00 00000000", "00200001"], 0],
])("a port of packets with protocol %p keeps the groups, and gets its own voice messages", (protocol, sent, lost) => {
  const port = rig.packetPort(1, protocol);
  rig.send([0x90, 60, 127]);
  rig.sendUmp("23903C7F  43903C00 C0000000  43603C00 00000000  00200001");
  expect([after(port), untranslated()]).toEqual([sent, lost]);
});

describe("notes", () => {
  test("are released in the protocol and on the group that began them, and velocity 0 is a note", () => {
    const port = rig.packetPort();
    rig.send([0x90, 60, 1]);
    rig.sendUmp("41903C00 00000000  22903C01  23903C00  41B04000 80000000");
    after(port);
    rig.order("clear");
    expect(after(port)).toEqual(["20803C00", "41803C00 80000000", "41B04000 00000000", "22803C00"]);
  });

  test("a withdrawn end takes the protocol of its note", () => {
    const port = rig.packetPort();
    rig.sendUmp("40903C00 C0000000");
    rig.send([0x80, 60, 9], { at: 500, ticket: 1 });
    after(port, 10);
    rig.withdraw(1);
    expect(after(port)).toEqual(["40803C00 80000000"]);
  });

  test("of two groups do not wait for each other where the port has groups, and do where it has one", () => {
    const ports = [rig.packetPort(1), rig.port(2)];
    for (const endpoint of [1, 2]) {
      rig.sendUmp("20903C01 21903C02", { endpoint });
      rig.sendUmp("20803C03", { endpoint, at: 10 });
      rig.sendUmp("21803C04", { endpoint, at: 20 });
    }
    rig.run(30);
    expect(ports.map((port) => port.take().slice(2))).toEqual([
      ["10 20803C03", "20 21803C04"],
      ["20 803c04", "20 803c03"],
    ]);
  });

  test("All Notes Off ends those of its own group only", () => {
    const port = rig.packetPort();
    rig.sendUmp("41903C00 C0000000  42903C00 C0000000  41B07B00 00000000");
    after(port);
    rig.order("clear");
    expect(after(port)).toEqual(["42803C00 80000000"]);
  });

  test("a panic reaches every group of a port of packets, and a port of bytes once", () => {
    const [packets, bytes] = [rig.packetPort(1), rig.port(2)];
    rig.sendUmp("25F80000", { endpoint: 2 });
    for (const endpoint of [1, 2]) rig.order("panic", { endpoint });
    const allNotesOff = (port) => after(port).filter((hex) => /7b00$/i.test(hex));
    expect([new Set(allNotesOff(packets)).size, allNotesOff(bytes).length]).toEqual([256, 16]);
  });

  test("after a stall a late one is skipped, and its end is not", () => {
    const port = rig.packetPort();
    rig.sendUmp("40903C00 00000000", { at: 100 });
    rig.sendUmp("40803C00 00000000", { at: 200 });
    rig.run();
    rig.time = 2000;
    expect(after(port)).toEqual(["40803C00 00000000"]);
  });
});

describe("a data entry for a MIDI 2.0 port", () => {
  const enter = (...controls) => {
    for (const [controller, value] of [[101, 0], [100, 0], ...controls]) rig.send([0xb0, controller, value]);
  };

  test("is one packet when its second half comes a little later", () => {
    const port = rig.packetPort(1, "midi2");
    enter([6, 12]);
    rig.send([0xb0, 38, 50], { at: 2 });
    rig.run(50);
    expect(port.take()).toEqual(["2 40200000 18C80000"]);
  });

  test("goes alone after 5 ms, and its ticket waits for that", () => {
    const port = rig.packetPort(1, "midi2");
    enter();
    rig.send([0xb0, 6, 12], { ticket: 1 });
    rig.order("expect", { ticket: 1, count: 1 });
    rig.run(50);
    expect([port.take(), rig.settled(1).time]).toEqual([["5 40200000 18000000"], 5]);
  });

  test("is not overtaken by a note or a SysEx", () => {
    const port = rig.packetPort(1, "midi2");
    enter([6, 1]);
    rig.send([0x90, 60, 127]);
    enter([6, 2]);
    rig.send([0xf0, 1, 0xf7]);
    expect(after(port)).toEqual(["40200000 02000000", "40903C00 FFFF0000", "40200000 04000000", "30010100 00000000"]);
  });

  test("without a parameter is counted, and reported once", () => {
    const port = rig.packetPort(1, "midi2");
    for (const value of [1, 2]) rig.send([0xb0, 6, value]);
    expect([after(port, 50), untranslated(), rig.reports.map(({ code }) => code)]).toEqual([
      [],
      2,
      ["invalid-message"],
    ]);
  });
});

describe("SysEx packets for a port of bytes", () => {
  test("are joined for each sender and group, and hold no one up meanwhile", () => {
    const port = rig.port();
    rig.sendUmp("30110100 00000000  31110200 00000000");
    rig.sendUmp("30110300 00000000  20903C01", { stream: 2 });
    expect(after(port)).toEqual(["903c01"]);
    rig.sendUmp("31310400 00000000  30300000 00000000");
    rig.sendUmp("30310500 00000000", { stream: 2 });
    expect(after(port)).toEqual(["f00204f7", "f001f7", "f00305f7"]);
  });

  test("keep the port's pace, and count for their ticket once written", () => {
    const port = rig.port(1, { sysexBytesPerSecond: 1000 });
    rig.sendUmp("30010100 00000000  30010200 00000000", { ticket: 1 });
    rig.order("expect", { ticket: 1, count: 2 });
    rig.run(50);
    expect([port.take(), rig.settled(1).time]).toEqual([["0 f001f7", "3 f002f7"], 3]);
    expect(rig.memory.counters[Counter.retiredInMidiWorker]).toBe(2);
  });

  test("that make no whole message are counted", () => {
    const port = rig.port();
    rig.sendUmp("30310100 00000000  30110100 00000000  30210100 00000000");
    rig.run();
    rig.order("clear");
    expect([after(port), untranslated()]).toEqual([[], 3]);
  });
});

test("a clock packet passes a paced SysEx, and one that is cut short still gets its end packet", () => {
  const port = rig.packetPort(1, undefined, { sysexBytesPerSecond: 1000 });
  rig.send(sysexOf(1000));
  rig.sendUmp("13F80000  43903C00 C0000000", { at: 10, stream: 2 });
  rig.run(20);
  rig.order("clear");
  const sent = after(port);
  expect(sent.slice(-3)).toEqual(["13F80000", "30353B3C 3D3E3F00", "43903C00 C0000000"]);
});

describe("an MPE zone", () => {
  const flags = Flag.lowerZone;
  const setUp = (members = 2) => rig.order("zone", { side: flags, members, bendRange: 48, managerBendRange: 2 });
  const notesOf = (port) => after(port).filter((hex) => /^[89]/.test(hex));

  test("equal notes of two channels get a member each, and end apart", () => {
    const port = rig.port();
    setUp();
    rig.sendUmp("40903C00 C0000000  41903C00 C0000000  40803C00 00000000", { flags });
    expect(notesOf(port)).toEqual(["913c60", "923c60", "813c00"]);
    rig.order("panic");
    expect(notesOf(port)).toEqual(["823c40"]);
  });

  test("leaves no note sounding when a drum is struck again and again without note-offs", () => {
    const port = rig.port();
    setUp(15);
    for (let count = 0; count < 10; count++) rig.sendUmp("40903C00 C0000000", { flags });
    rig.run();
    rig.order("clear");
    const notes = notesOf(port);
    const channelsOf = (digit) => notes.filter((hex) => hex[0] === digit).map((hex) => hex[1]);
    expect([channelsOf("9").length, channelsOf("8").sort()]).toEqual([10, channelsOf("9").sort()]);
  });

  test("is told again when the port comes back, after the notes that it missed the ends of", () => {
    const port = rig.port();
    setUp();
    rig.sendUmp("40903C00 C0000000", { flags });
    const setting = after(port).slice(0, 3);
    port.lane.disconnected();
    port.lane.reconnected(port.port);
    rig.dispatcher.watch(port.lane);
    expect(after(port).slice(0, 4)).toEqual(["813c40", ...setting]);
  });

  test("asked for again cuts no note, unless it has changed", () => {
    const port = rig.port();
    setUp();
    rig.sendUmp("40903C00 C0000000", { flags });
    after(port);
    setUp();
    expect(after(port)).toEqual([]);
    setUp(3);
    expect(after(port).slice(0, 4)).toEqual(["813c00", "b06500", "b06406", "b00603"]);
  });
});
