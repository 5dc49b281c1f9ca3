import { afterEach, beforeEach, expect, jest, spyOn, test } from "bun:test";
import { existsSync, mkdirSync, readFileSync, rmSync } from "node:fs";
import { RecordedMessages } from "../../src/engine/sequencer/recorded-messages";
import { checkBackupFile, TakeBackup } from "../../src/engine/sequencer/take-backup";
import { TakeClock } from "../../src/engine/sequencer/take-clock";
import { parseMidiFile } from "../../src/sequence";
import { scratchFiles } from "../cli/support";
import { hexWords, words } from "../message/ump/support";
import { failure } from "../sequence/files";
import { fromHex, toHex } from "../support/hex";

const file = scratchFiles();
const SOURCES = [{ displayName: "Keys" }, { displayName: "Pads" }];
let now = 0;

beforeEach(() => {
  jest.useFakeTimers();
  now = 0;
  spyOn(performance, "now").mockImplementation(() => now);
});
afterEach(() => {
  jest.restoreAllMocks();
  jest.useRealTimers();
});

function wait(ms: number) {
  for (let left = ms; left > 0; left -= 50) {
    now += 50;
    jest.advanceTimersByTime(50);
  }
}

function backedUp(name: string) {
  const errors = [];
  const report = ({ message }) => errors.push(message);
  const recorded = new RecordedMessages(new TakeClock(0, undefined), report);
  return {
    errors,
    backup: new TakeBackup(recorded, { path: file(name), bpm: 125, startTime: 0, report }),
    play: (hex, source = 0) => recorded.addBytes(SOURCES[source], now, Uint8Array.from(fromHex(hex))),
    playPacket: (hex) => recorded.addPacket(SOURCES[0], now, words(hex)),
  };
}

function heard(contents: Uint8Array) {
  const events = [...parseMidiFile(contents).events()].filter(({ meta }) => !meta || meta.type === "port");
  return events.map(({ ms, bytes, words }) => `${ms} ${words ? hexWords(words) : toHex(bytes)}`);
}

function onDisk(name: string) {
  expect(parseMidiFile(readFileSync(file(name))).warnings).toEqual([]);
  return heard(readFileSync(file(name)));
}

test("at every moment the file is whole, a quarter of a second old at most, and leaves nothing held", () => {
  const { play, backup } = backedUp("whole.mid");
  wait(500);
  expect(existsSync(file("whole.mid"))).toBe(false);
  play("903c64");
  play("b0407f");
  wait(250);
  expect(onDisk("whole.mid")).toEqual(["500 903c64", "500 b0407f", "750 803c40", "750 b04000"]);
  wait(1000);
  expect(onDisk("whole.mid").slice(2)).toEqual(["1750 803c40", "1750 b04000"]);
  play("b04000");
  play("903c00");
  play("f07d01", 1);
  backup.close();
  expect(onDisk("whole.mid").slice(2)).toEqual(["1750 b04000", "1750 903c00", "1750 ff2101", "1750 f07d01f7"]);
});

test.each(["torn.mid", "torn.midi2"])(
  "a save of %s that is cut off at any byte keeps what was saved before",
  (name) => {
    const { play, backup } = backedUp(name);
    for (const hex of ["903c64", "903e64", "803c00"]) play(hex);
    wait(250);
    const before = readFileSync(file(name));
    for (const hex of ["803e00", "f07d0102030405060708f7", "904064"]) play(hex);
    backup.close();
    const after = readFileSync(file(name));
    // A Standard MIDI File has its length in the first 22 bytes, which may or may not have been written.
    for (const head of [before, after]) {
      for (let cut = 22; cut < after.length; cut++) {
        const torn = Buffer.concat([head.subarray(0, 22), after.subarray(22, cut), before.subarray(cut)]);
        expect(heard(torn).slice(0, 3)).toEqual(heard(before).slice(0, 3));
      }
    }
  },
);

test("a clip keeps packets as they are, and a MIDI file what it can of them", () => {
  const takes = [backedUp("packets.midi2"), backedUp("packets.mid")];
  for (const { playPacket } of takes) ["41903c00 12340000", "41603c00 90000000", "41200000 18000000"].map(playPacket);
  wait(250);
  expect(onDisk("packets.midi2")).toEqual([
    ...["0 41903C00 12340000", "0 41603C00 90000000", "0 41200000 18000000"],
    "250 41803C00 80000000",
  ]);
  expect(onDisk("packets.mid")).toEqual(["0 903c09", "0 b06500", "0 b06400", "0 b0060c", "0 b02600", "250 803c40"]);
});

test("a drive that goes is reported once, and gets the whole take when it is back", () => {
  mkdirSync(file("stick"));
  const { play, errors } = backedUp("stick/take.mid");
  play("c001");
  wait(250);
  rmSync(file("stick"), { recursive: true });
  play("c002");
  wait(1000);
  expect(errors).toEqual([expect.stringContaining("Cannot back the take up to")]);
  mkdirSync(file("stick"));
  wait(250);
  expect(onDisk("stick/take.mid")).toEqual(["0 c001", "250 c002"]);
});

test("an earlier backup is never replaced", () => {
  expect(() => checkBackupFile(file("old.mid", "precious"))).toThrow(failure("file-error", "exists already"));
  expect(() => checkBackupFile(file("nowhere/take.mid"))).toThrow(failure("file-error", "no such file"));
});
