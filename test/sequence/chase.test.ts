import { describe, expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import * as fc from "fast-check";
import { packWord, wordToBytes } from "../../src/message/word";
import { parseMidiFile } from "../../src/sequence";
import { chase, SynthState } from "../../src/sequence/chase/chase";
import { fuzzing, NO_TIME_LIMIT } from "../support/fuzzing";
import { toHex } from "../support/hex";
import { corpus, describeWith, need, openmsx } from "../support/needs";
import { midiFilesIn } from "./files";
import { FLUID_NEEDS, FluidSynth } from "./fluid-synth";
import { ModelSynth, SYNTH_KINDS, type SynthKind } from "./model-synth";
import { FEATURES, GM_ON, GM2_ON, GS_RESET, gs, masterVolume, messagesIn, XG_ON, xg } from "./setups";

const gsReverb = (type: string) => gs(`400130${type}`);

function apply(state: SynthState, bytes: Uint8Array): void {
  if (bytes[0] === 0xf0) state.applySysex(bytes);
  else state.apply(packWord(bytes[0]!, bytes[1], bytes[2]));
}

function stateAfter(messages: readonly Uint8Array[], state = new SynthState()): SynthState {
  for (const bytes of messages) apply(state, bytes);
  return state;
}

const chased = (from: SynthState, to: SynthState, isSeek: boolean, ahead?: SynthState) =>
  chase(from, to, { inTime: !isSeek, ahead }).map((message) =>
    typeof message === "number" ? wordToBytes(message) : message,
  );

const between =
  (isSeek: boolean) =>
  (from: string, to: string, next = "") => {
    const target = stateAfter(messagesIn(to));
    const ahead = stateAfter(messagesIn(next), target.clone());
    return chased(stateAfter(messagesIn(from)), target, isSeek, ahead)
      .map(toHex)
      .join(" ");
  };
const seek = between(true);
const seam = between(false);

const BEND_RANGE = "b06500 b06400";
const ZONE = "b06500 b06406 b0060f";
const XG_KIT = "b9007f b92000 c919";
const FINE_TUNE = "b06378 b06234";

describe("a seek", () => {
  test.each([
    ["sends only the last value of what differs", "b00750 c005", "b00710 b00750 b00a00 b00a20 c005", "b00a20"],
    ["leaves out notes and what acts once", "", "903c40 a03c10 b07b00 b07800 b0543c f07f7f0602f7 f07e7f0601f7", ""],
    ["leaves out what a display shows", "", `f041104512100000412ff7 ${xg("06000041")}`, ""],
    ["keeps the song's order", "", `${GM_ON} d020 e00050 b00750 c005`, `${GM_ON} d020 e00050 b00750 c005`],
    [
      "sends the program in its own bank, then the later bank",
      "",
      "b02001 b00008 c005 b00010",
      "b00008 b02001 c005 b00010 b02001",
    ],
    ["sends the same program again for another bank", "b00001 c005", "b00002 c005", "b00002 c005"],
    ["follows a new MSB with its LSB", "b00710 b02705", "b00720 b02705", "b00720 b02705"],
    ["leaves the right parameter selected", "", `${BEND_RANGE} b0060c b06401`, `${BEND_RANGE} b0060c b06500 b06401`],
    [
      "replays increments after the data entry",
      "",
      "b06301 b06208 b00640 b06000 b06000 b06100",
      "b06301 b06208 b00640 b06000",
    ],
    ["ignores data entry with nothing selected", "", "b00640", ""],
    ["sends a SoundFont NRPN's LSB first", "", `${FINE_TUNE} b02632 b00640`, `${FINE_TUNE} b02632 b00640`],
    [
      "sends Reset All Controllers in place of what it reset",
      "",
      "b00140 b00750 b07900 b00b20",
      "b00750 b07900 b00b20",
    ],
    ["forgets the set-up before a reset", "", `${gsReverb("01")} ${GS_RESET} c005`, `${GS_RESET} c005`],
    ["keeps the program before it, for a synth that ignores it", "", `c005 ${GS_RESET}`, `c005 ${GS_RESET}`],
    ["keeps each kind of reset", "", `${GM_ON} ${GS_RESET} ${GM_ON} ${XG_ON}`, `${GS_RESET} ${GM_ON} ${XG_ON}`],
    ["keeps what no reset is known to clear", "", `f07d01f7 ${GM_ON}`, `f07d01f7 ${GM_ON}`],
    ["sends everything again after a reset", `${GM_ON} c005`, `${XG_ON} c005`, `${XG_ON} c005`],
    [
      "takes what was not yet set to its default",
      "b00710 b00a00 c005 e00000 b07e01",
      "",
      "b07f00 e00040 c000 b00a40 b00764",
    ],
    ["takes the bend range back to 2", `${BEND_RANGE} b0060c`, "", `${BEND_RANGE} b00602 b0657f b0647f`],
    ["takes the master volume back to full", masterVolume("0010"), "", masterVolume("7f7f")],
    ["keeps XG drums drums", `${XG_ON} b9007e c901`, XG_ON, "b9007f c900"],
    ["edits a kit after choosing it", XG_ON, `${XG_ON} ${XG_KIT} ${xg("30260220")}`, `${XG_KIT} ${xg("30260220")}`],
    ["drops the edits to an earlier kit", XG_ON, `${XG_ON} ${xg("30260220")} ${XG_KIT}`, XG_KIT],
    ["sets an MPE zone before its bend range", "", `${ZONE} b16500 b16400 b10618`, `${ZONE} b16500 b16400 b10618`],
    ["edits a program again after choosing it again", "c005 f07d01f7 c006", "c005 f07d01f7", "c005 f07d01f7"],
    [
      "undoes an NRPN with the song's reset",
      `${GS_RESET} c005 b06301 b06208 b00610`,
      `${GS_RESET} c005`,
      `b0637f b0627f ${GS_RESET} c005`,
    ],
    [
      "takes a bend back for a synth that ignores the reset",
      `${XG_ON} ${xg("30260220")} e00000`,
      XG_ON,
      `e00040 ${XG_ON}`,
    ],
    ["makes channel 10 drums again after GM2's melodic bank", "b90079 c905", "", "b90078 c900 b90000 c900"],
    [
      "repeats each kind of reset, if any",
      `${GS_RESET} ${XG_ON} ${GS_RESET}`,
      `${GS_RESET} ${XG_ON}`,
      `${GS_RESET} ${XG_ON}`,
    ],
    ["invents no reset", `f07d01f7 ${gsReverb("01")}`, "", gsReverb("04")],
    [
      "changes a SysEx parameter without a reset",
      `${GS_RESET} ${gsReverb("01")}`,
      `${GS_RESET} ${gsReverb("02")}`,
      gsReverb("02"),
    ],
    ["repeats a SysEx that a later one may have undone", "f07d01f7 f07d02f7", "f07d01f7", "f07d01f7"],
  ])("%s", (_, from, to, expected) => expect(seek(from, to)).toBe(expected));

  test("a SysEx repeated on every pass is kept once", () => {
    const passes = `f07d01f7 ${gsReverb("01")} ${gsReverb("02")} `.repeat(1000);
    expect(seek("", passes)).toBe(`f07d01f7 ${gsReverb("02")}`);
  });
});

describe("a jump that must keep time", () => {
  test.each([
    ["a fade", "", "b00b00 b00700", "b00764 b00b7f"],
    ["an effect's parameter, by its type", GS_RESET, gs("40013410"), gsReverb("04")],
    ["a filter NRPN", GS_RESET, "b06301 b06220 b00610", "b06301 b06220 b00640 b0637f b0627f"],
    ["an XG drum edit", XG_ON, xg("30260220"), xg("00007d00")],
    ["a GS drum edit, by the kit", `${GS_RESET} c919`, gs("41022620"), "c919 c919"],
  ])("takes back %s without a reset", (_, before, since, expected) => {
    expect(seam(`${before} ${since}`, before)).toBe(expected);
  });

  test("leaves alone what the song sets at that very moment", () => {
    expect(seam("c005 b00750 b00a00 b00710", "", "c005 b00750")).toBe("b00a40");
    expect(seam(`${GS_RESET} ${gs("4003000110")}`, "", GS_RESET)).toBe("");
  });

  test("resets for what has no known default", () => {
    expect(seam(`${GS_RESET} c005 ${gs("4003000110")}`, `${GS_RESET} c005`)).toBe(`${GS_RESET} c005`);
  });
});

test.each([
  ["General MIDI", "", [9]],
  ["a GS rhythm part", `${GS_RESET} ${gs("401a1502")} ${gs("40101500")}`, [10]],
  ["a GS rhythm part on another channel", `${GS_RESET} ${gs("401a1502")} ${gs("401a0203")}`, [3, 9]],
  ["GS bank 127, which is melodic", `${GS_RESET} b1007f c100 b90000 c900`, [9]],
  ["XG banks", `${XG_ON} b1007f c100 b2007e c200 b90000 c900`, [1, 2]],
  ["an XG bank that still waits for its program", `${XG_ON} b1007f`, [9]],
  ["an XG part mode", `${XG_ON} ${xg("08040703")} ${xg("08090700")}`, [4]],
  ["GM2 banks", `${GM2_ON} ba0078 ca00 b90079 c900`, [10]],
  ["a reset", `${XG_ON} b1007f c100 ${GM_ON}`, [9]],
  ["an MPE zone", ZONE, []],
  ["an MPE zone that stops short", "b06500 b06406 b00608", [9]],
  ["an upper MPE zone", "bf6500 bf6406 bf0606", []],
  ["an MPE zone that has ended", `${ZONE} b00600`, [9]],
])("the drum channels after %s", (_, messages, expected) => {
  const { parts } = stateAfter(messagesIn(messages));
  expect([...Array(16).keys()].filter((channel) => parts.isDrums(channel))).toEqual(expected);
});

test("a clone goes its own way", () => {
  const original = stateAfter(messagesIn(`${GM_ON} f07d01f7 ${BEND_RANGE} b0060c`));
  const copy = original.clone();
  expect(chased(copy, original, true)).toEqual([]);
  for (const bytes of messagesIn("b00601 f07d02f7")) apply(copy, bytes);
  expect(chased(original, copy, true)).toEqual(messagesIn(`${BEND_RANGE} b00601 f07d02f7`));
});

/** Jumps to each place in turn, playing on a little between them, and compares with a synth that only played. */
function expectJumpsToMatch(kind: SynthKind, messages: Uint8Array[], jumps: [number, boolean][], title?: string): void {
  const live = new SynthState();
  const synth = new ModelSynth(kind);
  for (const [place, isSeek] of jumps) {
    const before = messages.slice(0, place);
    const target = stateAfter(before);
    const straight = new ModelSynth(kind);
    for (const bytes of before) straight.receive(bytes);
    const next = messages.slice(place, place + 7);
    const ahead = isSeek ? undefined : stateAfter(next, target.clone());
    for (const bytes of chased(live, target, isSeek, ahead)) synth.receive(bytes);
    if (isSeek) expect(synth.state(), title).toEqual(straight.state());
    expect(chased(target, target, isSeek), title).toEqual([]);
    live.copyFrom(target);
    for (const bytes of next) {
      apply(live, bytes);
      synth.receive(bytes);
      straight.receive(bytes);
    }
    expect(synth.state(), title).toEqual(straight.state());
  }
}

test.each(SYNTH_KINDS)(
  "in songs that use all that a %s synth knows, a jump leaves it as playing would",
  (kind) => {
    const { openings, phrase } = FEATURES[kind];
    const phrases = fc.array(phrase, { maxLength: 30, size: "max" });
    // The plain synth knows no maker's defaults, so only a reset satisfies it.
    const jumps = fc.array(fc.tuple(fc.nat(70), fc.oneof(fc.constant(kind === "gm"), fc.constant(true))), {
      minLength: 4,
      maxLength: 4,
    });
    const property = fc.property(fc.constantFrom(...openings), phrases, jumps, (opening, song, places) =>
      expectJumpsToMatch(
        kind,
        messagesIn(`${opening} ${song.join(" ")}`),
        places.map(([place, isSeek]) => [place + messagesIn(opening).length, isSeek]),
      ),
    );
    return fc.assert(property, fuzzing(200));
  },
  NO_TIME_LIMIT,
);

const settingsIn = (path: string) =>
  [...parseMidiFile(readFileSync(path)).events()]
    .filter(({ message }) => message && message.type !== "noteOn" && message.type !== "noteOff")
    .map(({ bytes }) => bytes);

describeWith([...FLUID_NEEDS, need.path(openmsx)], "FluidSynth", () => {
  const expectSameSound = (fluid: FluidSynth, from: Uint8Array[], to: Uint8Array[]) =>
    expect(fluid.soundAfter([...from, ...chased(stateAfter(from), stateAfter(to), true)])).toEqual(
      fluid.soundAfter(to),
    );

  test("renders the same samples after a seek in real music as after playing up to there", () => {
    using fluid = new FluidSynth();
    for (const messages of midiFilesIn(openmsx).slice(0, 10).map(settingsIn)) {
      expectSameSound(fluid, messages, messages.slice(0, messages.length / 3));
    }
  }, 30_000);

  test.each([
    ["an NRPN with its LSB first", "", `${FINE_TUNE} b02632 b00640`],
    ["an RPN that overwrote an NRPN", `${FINE_TUNE} b00641 b06500 b06401 b00600`, `${FINE_TUNE} b00641`],
    ["a reset that it ignores", "", `c028 ${GS_RESET}`],
  ])("and with %s", (_, from, to) => {
    using fluid = new FluidSynth();
    expect(fluid.soundAfter(messagesIn(to))).not.toEqual(fluid.soundAfter(messagesIn(from)));
    expectSameSound(fluid, messagesIn(from), messagesIn(to));
  });
});

for (const folder of [join(corpus, "music"), join(corpus, "edge-cases"), openmsx]) {
  describeWith([need.path(folder)], `seeking in ${folder.split("/").at(-1)}`, () => {
    test.each(SYNTH_KINDS)(
      "random seeks, forwards and backwards, leave a %s synth as playing would",
      async (kind) => {
        for (const [seed, path] of midiFilesIn(folder).entries()) {
          if (/empty-file|not-a-midi/.test(path)) continue;
          const messages = settingsIn(path);
          const places = await fc.sample(fc.noBias(fc.nat(messages.length)), { seed, numRuns: 4 });
          expectJumpsToMatch(
            kind,
            messages,
            [...places, 0].map((place) => [place, true]),
            path,
          );
        }
      },
      30_000,
    );
  });
}
