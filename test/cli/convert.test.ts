import { expect, test } from "bun:test";
import { existsSync, readFileSync } from "node:fs";
import { encodeClipFile, readMidiFile, SequenceBuilder } from "../../src";
import { midiloom, scratchFiles, shortSong } from "./support";

const file = scratchFiles();
const convert = (...args: string[]) => midiloom(["convert", ...args], { cwd: file("") }).result;
const notesIn = async (name: string) =>
  Array.from((await readMidiFile(file(name))).notes(), ({ channel, note, ms }) => [channel, note, ms]);

test("a song goes to a clip and back, by the endings of the names", async () => {
  file("song.mid", shortSong());
  expect(await convert("song.mid", "song.MIDI2")).toMatchObject({
    status: 0,
    stderr: "warning: Merged 2 tracks into one\n",
  });
  expect(await convert("song.MIDI2", "back.mid")).toMatchObject({ status: 0, stderr: "" });
  expect(["song.MIDI2", "back.mid"].map((name) => readFileSync(file(name), "latin1").slice(0, 4))).toEqual([
    "SMF2",
    "MThd",
  ]);
  expect(await notesIn("back.mid")).toEqual([
    [0, 60, 0],
    [1, 64, 100],
  ]);
});

test("it says what is damaged in the source, and what the target cannot hold", async () => {
  const bend = new SequenceBuilder().addUmp([0x40603c00, 0x90000000]).build();
  file("bend.midi2", encodeClipFile(bend).slice(0, -16));
  const { status, stdout, stderr } = await convert("bend.midi2", "bend.mid", "--json");
  const loss = "Left out 1 per-note-pitch-bend message, which MIDI 1.0 cannot say";
  expect([status, stderr]).toEqual([0, `warning: byte 52: The clip has no End of Clip\nwarning: ${loss}\n`]);
  expect(JSON.parse(stdout)).toMatchObject({ file: "bend.mid", warnings: [{ offset: 52 }], losses: [loss] });
});

test("it replaces a file only with --force, and writes none for a bad name or source", async () => {
  file("in.mid", shortSong());
  file("old.midi2", "precious");
  const refusals = [["in.mid", "old.midi2"], ["in.mid", "out.wav"], ["old.midi2", "out.mid"], ["in.mid"]];
  expect(await Promise.all(refusals.map((args) => convert(...args)))).toMatchObject([
    { status: 1, stderr: expect.stringContaining("--force") },
    { status: 2, stderr: expect.stringContaining("must end in .mid or .midi2") },
    { status: 1, stderr: expect.stringContaining("plain text") },
    { status: 2, stderr: expect.stringContaining("needs an OUT") },
  ]);
  expect([readFileSync(file("old.midi2"), "utf8"), existsSync(file("out.mid"))]).toEqual(["precious", false]);
  expect((await convert("in.mid", "old.midi2", "--force")).status).toBe(0);
  expect(await notesIn("old.midi2")).toHaveLength(2);
});
