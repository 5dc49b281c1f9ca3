import { beforeEach, describe, expect, test } from "bun:test";
import { SequenceBuilder } from "../../../src";
import { portClash } from "../../../src/engine/sequencer/port-clash";
import { songData } from "../../../src/engine/sequencer/song-data";
import { GS_RESET, gs, messagesIn, XG_ON } from "../../sequence/setups";
import { Rig } from "../rig";

let rig: Rig;
let port: ReturnType<Rig["port"]>;
beforeEach(() => {
  rig = new Rig();
  port = rig.port();
});

/** Each track gives its messages by beat. A beat is 500 ms, a song 4 beats or more, and players start at time 100. */
function song(...tracks: Record<number, string>[]) {
  const builder = new SequenceBuilder();
  for (const [track, beats] of tracks.entries()) {
    for (const [beat, text] of Object.entries(beats)) {
      for (const bytes of messagesIn(text)) builder.addMessage(bytes, { beat: +beat, track });
    }
  }
  return builder.setLength(4).build();
}
const commandAt = (time, player, type, fields = {}) => {
  rig.runUntil(time);
  port.take();
  player.command(type, fields);
};
const rest = () => {
  rig.runUntil(20_000);
  return port.take();
};
const mute = (...tracks) => ({ mix: { muted: new Set(tracks), soloed: new Set() } });

describe("after a chased reset", () => {
  const reset = song({ 0: GS_RESET, 1: "c028", 2: "903c01", 3: "803c01" });

  test("the settings wait 50 ms, and the music waits for them", () => {
    rig.play(reset, { fromMs: 1000, at: undefined });
    expect(rest()).toEqual([`0 ${GS_RESET}`, "50 c028", "60 903c01", "560 803c01"]);
  });

  test("the pause counts from when a slow cable has taken the reset", () => {
    const slow = rig.port(2, { pieceBytes: 4, sysexBytesPerSecond: 100 });
    rig.play(reset, { fromMs: 1000, at: 500, routes: [[2]] });
    rest();
    expect(slow.take().slice(2, 5)).toEqual(["80 0041f7", "130 c028", "500 903c01"]);
  });

  test("and a seek just after the song's own reset waits too", () => {
    commandAt(110, rig.play(reset), "seek", { toMs: 1000 });
    expect(rest().slice(0, 2)).toEqual(["150 c028", "160 903c01"]);
  });
});

describe("bend, modulation and pressure", () => {
  const bent = song({ 0: "e00000 b1017f d240 a33c40 b44020 b50710" });
  const atRest = ["a33c00", "e00040", "b10100", "d200", "b44000"];

  test("are at rest after the end", () => {
    rig.play(bent);
    expect(rest().slice(6)).toEqual(atRest.map((hex) => `2100 ${hex}`));
  });

  test("and in a pause, until it resumes", () => {
    const player = rig.play(bent);
    commandAt(200, player, "pause");
    rig.run(10);
    expect(port.takeBytes()).toEqual(atRest);
    commandAt(300, player, "resume");
    rig.run(10);
    expect(port.takeBytes().sort()).toEqual(["b1017f", "b44020", "d240", "e00000"]);
  });

  test("and after a stop that took back the song's own return to rest", () => {
    commandAt(597, rig.play(song({ 0: "e00000", 1: "e00040" })), "stop");
    expect(rest()).toEqual(["597 e00040"]);
  });
});

test("a pedal that was pressed again after a seek still comes all the way up", () => {
  commandAt(200, rig.play(song({ 0: "b0407f", 2: "b04020", 3: "b04000" })), "seek", { toMs: 500 });
  expect(rest()).toEqual(["200 b04000", "200 b0407f", "700 b04020", "1200 b04000"]);
});

test("unmuting does not press a pedal that Reset All Controllers has lifted", () => {
  commandAt(700, rig.play(song({ 0: "b0407f", 1: "b07900" }), mute(0)), "mix", mute());
  expect(rest()).toEqual([]);
});

test("a seam does not take back what the song sets on it", () => {
  rig.play(song({ 0: "c005 b00750", 3: "b00700 b00b00" }), { loop: 2 });
  expect(rest().slice(4, 7)).toEqual(["2100 b00b7f", "2100 c005", "2100 b00750"]);
});

describe("a queued song", () => {
  const first = song({ 0: "c005 b00750 903c01", 1: "803c01 b00700 b00b00 e00000" });
  const atTakeOver = (next) => {
    const player = rig.play(first);
    rig.runUntil(1000);
    port.take();
    player.queue(next, "loopEnd", 2);
    return rest().filter((write) => !/ [89]0/.test(write));
  };

  test("keeps the instrument and the mix that it does not choose, but no fade or bend", () => {
    expect(atTakeOver(song({ 0: "903e01", 1: "803e01" }))).toEqual(["2100 e00040", "2100 b00b7f", "2100 b00750"]);
  });

  test("begins from the defaults on a channel for which it chooses one", () => {
    expect(atTakeOver(song({ 0: "c007" })).slice(0, 4)).toEqual(
      ["e00040", "b00b7f", "b00764", "c007"].map((hex) => `2100 ${hex}`),
    );
  });
});

describe("transposing", () => {
  const notes = () => rest().flatMap((write) => write.match(/ ([89a]...)..$/)?.[1] ?? []);

  test("knows the drums after a seek, and keeps them sounding", () => {
    const drums = song({ 0: GS_RESET, 1: gs("401a1502"), 2: "9a2401 aa2401 902401", 3: "8a2401 802401" });
    commandAt(300, rig.play(drums, { fromMs: 900 }), "transpose", { semitones: 2 });
    expect(notes()).toEqual(["8024", "8a24", "aa24"]);
  });

  test("ends a note at the pitch at which it began, though its channel has become drums", () => {
    const changing = song({ 0: XG_ON, 1: "912401", 2: "b1007f c100", 3: "812401", 3.5: "912401" });
    rig.play(changing, { transpose: 2 });
    expect(notes()).toEqual(["9126", "8126", "9124", "8124"]);
  });
});

describe("two tracks on one channel", () => {
  test("a short note does not cut a long one", () => {
    rig.play(song({ 0: "903c01", 3: "803c01" }, { 1: "903c02", 2: "803c02" }));
    expect(rest()).toEqual(["100 903c01", "600 903c02", "1600 803c01", "1600 803c02"]);
  });

  test("a key that is passed from one to the other sounds on", () => {
    rig.play(song({ 1: "903c01", 2: "803c01" }, { 0: "903c02", 1: "803c02" }));
    expect(rest().slice(1)).toEqual(["600 903c01", "1100 803c01", "1100 803c02"]);
  });

  test("a note whose end is lost holds up no other's", () => {
    rig.play(song({ 0: "903c01" }, { 1: "903c02", 2: "803c02" }));
    expect(rest()[2]).toBe("1100 803c02");
  });
});

describe("a song for two ports", () => {
  const clashIn = (first, second, ports = {}) => {
    const builder = new SequenceBuilder().addMeta({ type: "port", port: 1 }, { track: 1 });
    for (const [track, text] of [first, second].entries()) {
      for (const bytes of messagesIn(text)) builder.addMessage(bytes, { track, beat: 1 });
    }
    const routing = { tracks: new Map(), ports: new Map(Object.entries(ports)) };
    return portClash(songData(0, builder.build(), false, routing))?.message;
  };

  test("is warned of if they share an instrument on one output", () => {
    expect(clashIn("903c01 c201 c301", "c028 923c01")).toContain("share channels 1, 3 on one output");
  });

  test("and not if each has its own output or channels, or only notes", () => {
    expect(clashIn("c000", "c028", { 1: 1 }) ?? clashIn("c000", "c128") ?? clashIn("992401", "992601")).toBeUndefined();
  });
});
