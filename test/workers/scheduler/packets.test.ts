import { beforeEach, describe, expect, test } from "bun:test";
import { SequenceBuilder } from "../../../src";
import { Counter } from "../../../src/protocol/counters";
import { words } from "../../message/ump/support";
import { Rig } from "../rig";

let rig: Rig;
let port: ReturnType<Rig["port"]>;
beforeEach(() => {
  rig = new Rig();
  port = rig.packetPort();
});

describe("a thru connection", () => {
  function through(rules, text) {
    rig.thru(rules);
    rig.packetSource(9)(text);
    rig.run();
    return port.takeBytes().join(", ");
  }
  const ALL =
    "21903C40, 41913C03 40007900, 41613C00 12345678, 41210102 12345678, 11F80000, D1000200 41000000 00000000 00000000, 61234567, 00200001";

  test("without rules passes every packet but discovery unchanged", () => {
    expect(through({}, `${ALL} F0000101 0000001F 00000000 00000000`)).toBe(ALL);
  });

  test.each([
    [{ types: ["noteOn"] }, "21903C40, 41913C03 40007900"],
    [{ types: ["pitchBend", "clock"] }, "41613C00 12345678, 11F80000"],
    [{ types: ["controlChange"], remapChannels: 4, remapGroups: { 1: 9 } }, "49240102 12345678"],
    [{ groups: [0] }, "00200001"],
    [{ channels: [1], noteRange: [0, 59] }, "41210102 12345678, 11F80000, 61234567, 00200001"],
    [
      { types: ["noteOn", "pitchBend"], transpose: 2, velocityScale: 1.5 },
      "21903E60, 41913E03 60007D00, 41613E00 12345678",
    ],
  ])("with %j", (rules, expected) => {
    expect(through(rules, ALL)).toBe(expected);
  });

  test("puts bytes on the group that it is told to", () => {
    rig.thru({ remapGroups: 3 });
    rig.source(9)([0x90, 60, 1, 0xf0, 1, 0xf7]);
    rig.run();
    expect(port.takeBytes()).toEqual(["23903C01", "33010100 00000000"]);
  });

  test("keeps two sources' SysEx packets apart, and releases the notes of one that is lost", () => {
    rig.thru({}, [8, 9]);
    const [one, other] = [rig.packetSource(8), rig.packetSource(9)];
    one("32160101 01010101");
    other("32160202 02020202  42903C00 00000000");
    one("32310100 00000000");
    other("32310200 00000000");
    rig.dispatcher.inbox.sourceLost(9);
    rig.run();
    expect(port.takeBytes()).toEqual([
      ...["42903C00 00000000", "32160101 01010101", "32310100 00000000"],
      ...["32160202 02020202", "32310200 00000000", "42803C00 80000000"],
    ]);
  });

  test("breaks a loop of packets", () => {
    const arrive = rig.packetSource(9);
    const { owner } = rig.thru();
    arrive("42B00700 12345678");
    for (let step = 0; step < 1500 && rig.broken.length === 0; step++) {
      rig.run(1);
      arrive(port.takeBytes().join(" "));
    }
    expect(rig.broken).toEqual([owner]);
  });
});

describe("a player", () => {
  /** Events are [beat, packets, track]. A beat is 500 ms, and players start at time 100. */
  function song(...events) {
    const builder = new SequenceBuilder();
    for (const [beat, text, track = 0] of events) builder.addUmp(words(text), { beat, track });
    return builder.build();
  }
  const LONG_NOTE = [
    [1, "42903C00 00000000"],
    [8, "42803C00 12340000"],
  ];
  const at = (time, player, type, fields = {}) => {
    rig.runUntil(time);
    port.take();
    player.command(type, fields);
    rig.run(40);
    return port.takeBytes();
  };

  test("sends each packet at its time, and keeps tempo and text to itself", () => {
    const sysex8 = "5A1E0001 02030405 06070809 0A0B0C0D  5A320001 00000000 00000000 00000000";
    const tempo = "D0100000 017D7840 00000000 00000000  D0100202 656E0000 00000000 00000000";
    rig.play(
      song(
        [0, `${tempo} 42903C00 00000000`],
        [1, `23B00740 31160102 03040506 31310700 00000000 ${sysex8}`],
        [2, "42803C00 12340000"],
      ),
    );
    rig.run(2000);
    expect(port.take()).toEqual([
      ...["100 42903C00 00000000", "350 23B00740", "350 31160102 03040506", "350 31310700 00000000"],
      ...sysex8.split("  ").map((packet) => `350 ${packet}`),
      "600 42803C00 12340000",
    ]);
  });

  test("plays on a port of bytes, where what is lost is counted", () => {
    const bytes = rig.port(2);
    rig.play(song([0, "42C00001 05000102  42603C00 90000000"], ...LONG_NOTE), { routes: [[2]] });
    rig.run(5000);
    expect(bytes.takeBytes()).toEqual(["b00001", "b02002", "c005", "903c01", "803c09"]);
    expect(rig.memory.counters[Counter.untranslated]).toBeGreaterThan(0);
  });

  test("a seek chases every group at full resolution, per-note controllers too", () => {
    const settings = ["42B00700 12345678", "42003C4A 87654321", "25B00A11", "42200000 18C81234"];
    const player = rig.play(song(...settings.map((text) => [2, text]), ...LONG_NOTE));
    const sent = at(700, player, "seek", { toMs: 2000 });
    expect(sent[0]).toBe("42803C00 80000000");
    expect(sent.slice(1).sort()).toEqual(settings.sort());
  });

  test("a pause lets go of pedals and bends, and going on takes them up again exactly", () => {
    const held = ["42B04000 F0000001", "42E00000 80000001", "42603C00 12345678", "23E00150"];
    const player = rig.play(song(...held.map((text) => [0, text]), ...LONG_NOTE));
    expect(at(700, player, "pause").sort()).toEqual(
      ["42803C00 80000000", "42B04000 00000000", "42E00000 80000000", "42603C00 80000000", "23E00040"].sort(),
    );
    expect(at(1000, player, "resume").sort()).toEqual(held.sort());
  });

  test("a mute releases one track's notes, and not the same key of another group", () => {
    const player = rig.play(
      song(...LONG_NOTE, [1, "43903C00 00000000  43B04000 FFFFFFFF", 1], [8, "43803C00 00000000", 1]),
    );
    const mix = { muted: new Set([1]), soloed: new Set() };
    expect(at(700, player, "mix", { mix })).toEqual(["43803C00 80000000", "43B04000 00000000"]);
  });

  test("transposition moves pitches and per-note controllers, but not drums", () => {
    const player = rig.play(song([0, "42003C03 78000000  42903C03 10007900  42993C00 10000000"], ...LONG_NOTE), {
      transpose: 1,
    });
    rig.run(200);
    expect(port.takeBytes()).toEqual(["42003D03 7A000000", "42903D03 10007B00", "42993C00 10000000"]);
    expect(at(300, player, "transpose", { semitones: 2 })).toEqual([
      "42803D00 80000000",
      "42F03D01 00000000",
      "42003E03 7C000000",
    ]);
  });

  test("one note-off for two note-ons ends both voices", () => {
    rig.play(
      song([0, "42903C00 10000000"], [1, "42903C00 20000000"], [2, "42803C00 12340000"], [8, "42B00700 00000000"]),
    );
    rig.runUntil(2000);
    expect(port.take().slice(2)).toEqual(["1100 42803C00 12340000", "1100 42803C00 80000000"]);
  });

  test("a value that the song sets at a seam is not first taken back", () => {
    rig.play(song([0, "42B00700 12345678"], ...LONG_NOTE), { loop: 2 });
    rig.runUntil(4200);
    expect(port.take().filter((write) => write.includes("42B007"))).toEqual([
      "100 42B00700 12345678",
      "4100 42B00700 12345678",
    ]);
  });

  test("each pass of a loop begins with the state of its start", () => {
    rig.play(song([0, "42B00700 11111111"], ...LONG_NOTE, [3, "42B00700 11111112"]), {
      loop: { fromMs: 250, toMs: 2000, times: 2 },
    });
    rig.runUntil(2000);
    port.take();
    rig.runUntil(2400);
    expect(port.take()).toEqual(["2100 42803C00 80000000", "2100 42B00700 11111111", "2350 42903C00 00000000"]);
  });
});
