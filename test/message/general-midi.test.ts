// The lists of @julusian/midi and WEBMIDI.js were compiled apart from ours.
// The first are imported by path, since that package's entries load native code.
import { expect, test } from "bun:test";
import { Drums } from "../../node_modules/@julusian/midi/dist/drums.js";
import { Instruments } from "../../node_modules/@julusian/midi/dist/instruments.js";
import { controllerName, drumName, programName } from "../../src/message";
import { bun, run } from "../package/run";
import { root } from "../support/needs";

const letters = (name: string) =>
  name
    .toUpperCase()
    .replace("+", "AND")
    .replace(/[^A-Z\d]/g, "");

/** The entries of `theirs` that we spell with other letters. */
const differences = (theirs: Record<string, number>, ours: (number: number) => string | undefined) =>
  Object.entries(theirs).flatMap(([name, number]) =>
    letters(name) === letters(ours(number) ?? "") ? [] : [[name, ours(number)]],
  );

test("all 128 programs have the names that @julusian/midi gives them", () => {
  expect(new Set(Object.values(Instruments)).size).toBe(128);
  expect(differences(Instruments, programName)).toEqual([]);
});

test("so do all 47 drums, but for the number that it drops from one", () => {
  expect(new Set(Object.values(Drums)).size).toBe(47);
  expect(differences(Drums, drumName)).toEqual([["BASS_DRUM", "Bass Drum 1"]]);
});

test("controllers have the names that WEBMIDI.js gives them, or the more usual ones", async () => {
  // In a process of its own, since importing it sets globals.
  const script = "console.log(JSON.stringify(require('webmidi').Enumerations.CONTROL_CHANGE_MESSAGES)); process.exit()";
  const theirs: { number: number; name: string }[] = JSON.parse((await run([bun, "-e", script], { cwd: root })).stdout);
  const gist = (name = "") =>
    letters(name)
      .replace(/^CONTROLLER\d+$|CONTROLLER|COARSE|MSB|WHEEL|PEDAL|MODE/g, "")
      .replace("FINE", "LSB")
      .replace("NONREGISTEREDPARAMETER", "NRPN")
      .replace("REGISTEREDPARAMETER", "RPN");
  const others = theirs
    .filter(({ number, name }) => gist(name) !== gist(controllerName(number)))
    .map(({ number, name }) => `${number} ${name}: ${controllerName(number)}`);
  expect(theirs).toHaveLength(128);
  expect(others).toEqual([
    "39 channelvolumefine: Volume LSB",
    "48 controller48: General Purpose 1 LSB",
    "49 controller49: General Purpose 2 LSB",
    "50 controller50: General Purpose 3 LSB",
    "51 controller51: General Purpose 4 LSB",
    "64 damperpedal: Sustain",
    "79 controller79: Sound Controller 10",
    "91 effect1depth: Reverb",
    "92 effect2depth: Tremolo",
    "93 effect3depth: Chorus",
    "94 effect4depth: Detune",
    "95 effect5depth: Phaser",
  ]);
});
