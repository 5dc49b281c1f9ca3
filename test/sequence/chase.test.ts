import { describe, expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import * as fc from "fast-check";
import { packWord, wordToBytes } from "../../src/message/word";
import { parseMidiFile } from "../../src/sequence";
import { chase, SynthState } from "../../src/sequence/chase/chase";
import { fuzzing, NO_TIME_LIMIT } from "../support/fuzzing";
import { fromHex, toHex } from "../support/hex";
import { corpus, describeWith, need, openmsx } from "../support/needs";
import { midiFilesIn } from "./files";
import { ModelSynth } from "./model-synth";

const GM_ON = "f07e7f0901f7";
const GS_RESET = "f04110421240007f0041f7";
const XG_ON = "f043104c00007e00f7";
const SCALES = `f07e7f0808037f7f${"41".repeat(12)}f7 f07f7f0809037f7f${"3f01".repeat(12)}f7`;
const gsReverb = (type: string) => `f041104212400130${type}00f7`;
const masterVolume = (value: string) => `f07f7f0401${value}f7`;

function apply(state: SynthState, bytes: Uint8Array): void {
  if (bytes[0] === 0xf0) state.applySysex(bytes);
  else state.apply(packWord(bytes[0]!, bytes[1], bytes[2]));
}

const messagesIn = (text: string) =>
  text
    .split(" ")
    .filter(Boolean)
    .map((one) => Uint8Array.from(fromHex(one)));

function stateAfter(messages: readonly Uint8Array[]): SynthState {
  const state = new SynthState();
  for (const bytes of messages) apply(state, bytes);
  return state;
}

const chased = (from: SynthState, to: SynthState, resetUnset: boolean) =>
  chase(from, to, { resetUnset }).map((message) => (typeof message === "number" ? wordToBytes(message) : message));

const between = (resetUnset: boolean) => (from: string, to: string) =>
  chased(stateAfter(messagesIn(from)), stateAfter(messagesIn(to)), resetUnset)
    .map(toHex)
    .join(" ");
const seek = between(true);
const seam = between(false);

describe("a seek", () => {
  test.each([
    ["sends only the last value of what differs", "b00750 c005", "b00710 b00750 b00a00 b00a20 c005", "b00a20"],
    ["leaves out notes and what acts once", "", "903c40 a03c10 b07b00 b07800 b0543c f07f7f0602f7 f07e7f0601f7", ""],
    [
      "sends set-up first and pedals last",
      "",
      `${GM_ON} b0407f d020 e00050 b00750 c005`,
      `${GM_ON} c005 b00750 e00050 d020 b0407f`,
    ],
    [
      "sends the program in its own bank, then the later bank",
      "",
      "b02001 b00008 c005 b00010",
      "b00008 b02001 c005 b00010 b02001",
    ],
    ["sends the same program again for another bank", "b00001 c005", "b00002 c005", "b00002 c005"],
    ["follows a new MSB with its LSB", "b00710 b02705", "b02705 b00720", "b00720 b02705"],
    ["leaves the right parameter selected", "", "b06500 b06400 b0060c b06401", "b06500 b06400 b0060c b06500 b06401"],
    [
      "replays increments after the data entry",
      "",
      "b06301 b06208 b00640 b06000 b06000 b06100",
      "b06301 b06208 b00640 b06000",
    ],
    ["ignores data entry with nothing selected", "", "b00640", ""],
    [
      "sends Reset All Controllers in place of what it reset",
      "",
      "b00140 b00750 b07900 b00b20",
      "b07900 b00750 b00b20",
    ],
    ["sends the mode before all else", "", "c005 b07e01", "b07e01 c005"],
    ["forgets what came before a reset", "", `b00750 ${gsReverb("01")} ${GS_RESET} c005`, `${GS_RESET} c005`],
    ["sends everything again after a reset", `${GM_ON} c005`, `${XG_ON} c005`, `${XG_ON} c005`],
    [
      "takes what was not yet set to its default",
      "b00710 b00a00 c005 e00000 b07e01",
      "",
      "b07f00 c000 b00764 b00a40 e00040",
    ],
    ["takes the bend range back to 2", "b06500 b06400 b0060c", "", "b00602 b0657f b0647f"],
    ["takes the master volume back to full", masterVolume("0010"), "", masterVolume("7f7f")],
    ["keeps XG drums drums", `${XG_ON} b9007e c901`, XG_ON, "b9007f c900"],
    [
      "undoes an NRPN with the song's reset",
      `${GS_RESET} c005 b06301 b06208 b00610`,
      `${GS_RESET} c005`,
      `${GS_RESET} c005`,
    ],
    ["invents no reset", gsReverb("01"), "", ""],
    [
      "changes a SysEx parameter without a reset",
      `${GS_RESET} ${gsReverb("01")}`,
      `${GS_RESET} ${gsReverb("02")}`,
      gsReverb("02"),
    ],
    ["repeats a SysEx that a later one may have undone", "f07d01f7 f07d02f7", "f07d01f7", "f07d01f7"],
  ])("%s", (_, from, to, expected) => expect(seek(from, to)).toBe(expected));
});

describe("a loop's seam", () => {
  test("lets go of bend, pressure, modulation and pedals, and leaves the rest", () => {
    expect(seam(`${GS_RESET} ${gsReverb("01")} c005 b00710 b00140 e00000 d010 b0407f`, "")).toBe(
      "b00100 e00040 d000 b04000",
    );
  });

  test("restores what was set before the loop, and only that", () => {
    const before = `${GS_RESET} ${masterVolume("0070")} ${gsReverb("01")} c005 b00750`;
    expect(seam(`${before} ${masterVolume("0010")} b00008 c006`, before)).toBe(`${masterVolume("0070")} b00000 c005`);
  });

  test("a SysEx repeated on every pass is kept once", () => {
    const passes = `f07d01f7 ${gsReverb("01")} ${gsReverb("02")} `.repeat(1000);
    expect(seek("", passes)).toBe(`f07d01f7 ${gsReverb("02")}`);
  });
});

test("a clone goes its own way", () => {
  const original = stateAfter(messagesIn(`${GM_ON} f07d01f7 b06500 b06400 b0060c`));
  const copy = original.clone();
  expect(chased(copy, original, true)).toEqual([]);
  for (const bytes of messagesIn("b00601 f07d02f7")) apply(copy, bytes);
  expect(chased(original, copy, true)).toEqual(messagesIn("f07d02f7 b00601"));
});

/** Seeks to each place in turn, playing on a little between them, and compares with a synth that only played. */
function expectSeeksToMatch(messages: readonly Uint8Array[], places: readonly number[], title?: string): void {
  const live = new SynthState();
  const synth = new ModelSynth();
  const send = (bytes: Uint8Array) => {
    apply(live, bytes);
    synth.receive(bytes);
  };
  for (const place of places) {
    const before = messages.slice(0, place);
    const target = stateAfter(before);
    const straight = new ModelSynth();
    for (const bytes of before) straight.receive(bytes);
    chased(live, target, true).forEach(send);
    expect(synth.state(), title).toEqual(straight.state());
    expect([chased(live, target, true), chased(live, target, false)], title).toEqual([[], []]);
    messages.slice(place, place + 5).forEach(send);
  }
}

const value = fc.constantFrom(0, 1, 64, 127);
const selection = fc.tuple(fc.constantFrom(98, 99, 100, 101), fc.constantFrom(0, 0, 1, 127));
const controller = fc.constantFrom(
  0,
  32,
  1,
  33,
  6,
  6,
  38,
  7,
  39,
  11,
  64,
  66,
  74,
  84,
  91,
  121,
  122,
  123,
  124,
  125,
  126,
  127,
);
const anyMessage = fc.oneof(
  { weight: 8, arbitrary: fc.tuple(controller, value).map((data) => Uint8Array.of(0xb9, ...data)) },
  { weight: 5, arbitrary: selection.map((data) => Uint8Array.of(0xb9, ...data)) },
  { weight: 2, arbitrary: fc.tuple(fc.constantFrom(0xc9, 0xd9), value).map((bytes) => Uint8Array.from(bytes)) },
  value.map((msb) => Uint8Array.of(0xe9, 0, msb)),
  fc.constantFrom(
    ...messagesIn(
      `${GS_RESET} ${XG_ON} ${gsReverb("01")} ${gsReverb("02")} ${masterVolume("0010")} f07d01f7 ${SCALES}`,
    ),
  ),
);
const anyMessages = fc.array(anyMessage, { maxLength: 60, size: "max" });

test(
  "after any messages that begin with a reset, a seek leaves a synth as playing would",
  () => {
    const seeks = fc.property(anyMessages, fc.array(fc.nat(60), { minLength: 4, maxLength: 4 }), (messages, places) =>
      expectSeeksToMatch(
        [...messagesIn(GM_ON), ...messages],
        places.map((place) => place + 1),
      ),
    );
    return fc.assert(seeks, fuzzing(200));
  },
  NO_TIME_LIMIT,
);

test(
  "between any two states, one chase is enough",
  () => {
    const step = fc.constantFrom(...messagesIn("b96000 b96100"));
    const messages = fc.array(fc.oneof({ weight: 9, arbitrary: anyMessage }, step), { maxLength: 40, size: "max" });
    const settles = fc.property(messages, messages, fc.boolean(), (first, second, resetUnset) => {
      const [from, to] = [stateAfter(first), stateAfter(second)];
      for (const bytes of chased(from, to, resetUnset)) apply(from, bytes);
      expect(chased(from, to, resetUnset)).toEqual([]);
    });
    return fc.assert(settles, fuzzing(500));
  },
  NO_TIME_LIMIT,
);

for (const folder of [join(corpus, "music"), join(corpus, "edge-cases"), openmsx]) {
  describeWith([need.path(folder)], `seeking in ${folder.split("/").at(-1)}`, () => {
    test("random seeks, forwards and backwards, leave a synth as playing would", async () => {
      for (const [seed, path] of midiFilesIn(folder).entries()) {
        if (/empty-file|not-a-midi/.test(path)) continue;
        const messages = [...parseMidiFile(readFileSync(path)).events()]
          .filter(({ message }) => message && message.type !== "noteOn" && message.type !== "noteOff")
          .map(({ bytes }) => bytes);
        expectSeeksToMatch(
          messages,
          [...(await fc.sample(fc.noBias(fc.nat(messages.length)), { seed, numRuns: 8 })), 0],
          path,
        );
      }
    });
  });
}
