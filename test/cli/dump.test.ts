import { expect, test } from "bun:test";
import { encodeClipFile, encodeMidiFile, SequenceBuilder, ump } from "../../src";
import { describeWith, need } from "../support/needs";
import { bin, midiloom, scratchFiles, shortSong, start } from "./support";

const file = scratchFiles();
const builder = new SequenceBuilder();
for (let beat = 0; beat < 10_000; beat++) builder.addNote({ channel: 0, beat, note: 60, durationBeats: 1 });
const long = file("long.mid", encodeMidiFile(builder.build()));

test("text counts tracks, bars and channels from 1, and has no control characters", async () => {
  const { stdout } = await midiloom(["dump", file("a.mid", shortSong("So\x1b[2J\u202eng"))]).result;
  expect(stdout).toStartWith("So[2Jng\nFormat 1, 2 tracks, ");
  expect(stdout).toContain(' 0:00.000    1        0     1  track-name "So\\u001b[2J\\u202eng"\n');
  expect(stdout).toContain(" 0:00.100    1       20     2  note-on channel 2, note 64 (E4), velocity 90\n");
});

test("JSON has the bytes of each event and the warnings", async () => {
  const { status, stdout } = await midiloom(["dump", file("b.mid", shortSong("A").slice(0, -1)), "--json"]).result;
  const { format, durationMs, warnings, events } = JSON.parse(stdout);
  expect([status, format, durationMs]).toEqual([0, 1, 150]);
  expect(warnings[0]).toEqual({ offset: expect.any(Number), message: expect.any(String) });
  expect(events).toContainEqual({ track: 0, tick: 0, ms: 0, bytes: [0xff, 3, 65] });
  expect(events).toContainEqual({ track: 1, tick: 20, ms: 100, bytes: [0x91, 64, 90] });
});

test("an event that is a packet has its words, and a long text is one line", async () => {
  const overlong = [0x50, ...Array(40).fill(0x90), 0xd0].flatMap((form) => [
    0xd0000100 + (form << 16),
    0x61616161,
    0x61616161,
    0x61616161,
  ]);
  const clip = new SequenceBuilder()
    .addUmp(ump.text({ kind: "lyrics", text: "More than twelve \x1b bytes" }))
    .addUmp(overlong)
    .addUmp([0x41903c00, 0xc0000000, 0x41603c00, 0x90000000], { beat: 1 });
  const path = file("c.midi2", encodeClipFile(clip.build()));
  const [json, text] = await Promise.all([midiloom(["dump", path, "--json"]).result, midiloom(["dump", path]).result]);
  expect(JSON.parse(json.stdout).events.slice(2)).toEqual([
    { track: 0, tick: 960, ms: 500, bytes: [], words: [0x41603c00, 0x90000000] },
    { track: 0, tick: 960, ms: 500, bytes: [0x90, 60, 96], words: [0x41903c00, 0xc0000000] },
    { track: 0, tick: 960, ms: 500, bytes: [0xff, 0x2f] },
  ]);
  expect(text.stdout).toContain('kind lyrics, "More than twelve \\u001b bytes"\n');
  expect(text.stdout).toContain("note-on group 2, channel 1, note 60 (C4), velocity 49152 (75%)\n");
});

describeWith([need.tool("bash")], "in a pipeline", () => {
  const piped = (rest: string) =>
    start(["bash", "-o", "pipefail", "-c", `"$0" "$1" dump "$2" ${rest}`, process.execPath, bin, long]).result;

  test("large output is complete, however late it is read", async () => {
    expect(JSON.parse((await piped("--json | (sleep 0.3; cat)")).stdout).events).toHaveLength(20_001);
  });

  test("a closed pipe is no error", async () => {
    expect(await piped("| head -c 6")).toMatchObject({ status: 0, stdout: "Format", stderr: "" });
  });
});

describeWith([need.tool("bash"), need.path("/dev/full")], "on a full disk", () => {
  test("it fails in one line", async () => {
    const result = await start(["bash", "-c", '"$0" "$1" dump "$2" >/dev/full', process.execPath, bin, long]).result;
    expect(result).toMatchObject({ status: 1, stderr: expect.stringMatching(/^midiloom: .*no space.*\n$/i) });
  });
});
