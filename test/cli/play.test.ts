import { expect, test } from "bun:test";
import { controlChange, encodeMidiFile, programChange, SequenceBuilder } from "../../src";
import { drone, inStudio, inTerminal, midiloom, scratchFiles, shortSong, studio } from "./support";

const file = scratchFiles();
const [short, held] = [file("short.mid", shortSong()), file("drone.mid", drone())];

test("it plays the file, and shows no progress off a terminal", async () => {
  expect(await inStudio(["play", short, "--to", "synth"]).result).toEqual({
    status: 0,
    stdout: "",
    stderr: 'Playing "Short" (0:00) to "Synth".\n',
    sent: ["90 3C 64", "80 3C 40", "91 40 5A", "81 40 40"],
  });
});

test("several files play in turn, and none inherits the volume or the instrument of the one before", async () => {
  const faded = new SequenceBuilder()
    .addMessage([programChange({ channel: 3, program: 5 }), controlChange({ channel: 3, controller: 7, value: 0 })])
    .build();
  const { sent, stdout } = await inStudio([
    "play",
    file("faded.mid", encodeMidiFile(faded)),
    short,
    "--to",
    "synth",
    "--json",
  ]).result;
  expect(sent).toEqual([
    "C3 05",
    "B3 07 00",
    "B3 79 00",
    "B3 07 64",
    "C3 00",
    "90 3C 64",
    "80 3C 40",
    "91 40 5A",
    "81 40 40",
  ]);
  expect(Bun.JSONL.parse(stdout)).toMatchObject([
    { title: "faded.mid", written: 2 },
    { title: "Short", written: 4 },
  ]);
});

test("after an XG file, channel 10 is still drums", async () => {
  const kit = file("kit.mid", encodeMidiFile(new SequenceBuilder().addMessage([0xb9, 0, 126, 0xc9, 1]).build()));
  const { sent } = await inStudio(["play", kit, short, "--to", "synth"]).result;
  expect(sent.slice(2, 5)).toEqual(["B9 79 00", "B9 00 7F", "C9 00"]);
});

test("nothing plays if a later file is bad", async () => {
  const { status, sent, stderr } = await inStudio(["play", short, held, "--to", "synth", "--solo", "2"]).result;
  expect([status, sent, stderr]).toEqual([1, [], `midiloom: There is no track 2: ${held} has 1 track\n`]);
});

test("n goes to the next file, --loop repeats the list, and q leaves it", async () => {
  using play = inTerminal(studio, ["play", held, short, "--to", "synth", "--loop"]);
  await play.screen.until("n: next");
  await play.type("n", 'Playing "Short"');
  play.screen.text = play.screen.text.split('Playing "Short"')[1];
  await play.screen.until("Drone (1 of 2)");
  play.terminal.write("q");
  expect(await play.child.exited).toBe(0);
});

test("tracks count from 1", async () => {
  const { sent } = await inStudio(["play", short, "--to", "synth", "--mute", "1", "--transpose", "-4"]).result;
  expect(sent).toEqual(["91 3C 5A", "81 3C 40"]);
});

test("with no real destination it says how to get sound, and it warns of a damaged file", async () => {
  const damaged = file("damaged.mid", shortSong().slice(0, -1));
  const { status, stdout, stderr } = await midiloom(["play", damaged, "--backend", "loopback", "--json"]).result;
  expect(stderr).toMatch(/^warning: byte \d+: /);
  expect(stderr).toMatch(/^No synth was found, so this goes to Loopback.*\n.*\nTo hear it, /m);
  expect([status, JSON.parse(stdout)]).toMatchObject([0, { destination: "Loopback", state: "ended", written: 4 }]);
});

test.each([
  ["SIGINT", 130],
  ["SIGTERM", 143],
  ["SIGHUP", 129],
] as const)("%s, even twice, releases the note and the pedal", async (signal, status) => {
  using play = inStudio(["play", held, "--to", "synth"]);
  await play.err.until("sent 90 3C 64");
  void play.stop(signal);
  const result = await play.stop(signal);
  expect([result.status, result.sent.slice(2).sort()]).toEqual([status, ["80 3C 00", "B0 40 00"]]);
});

test("a signal during start-up ends it quietly, with nothing played", async () => {
  using play = inStudio(["play", held, "--to", "synth"], { env: { STUDIO_SLOW_START: "1" } });
  await play.err.until("starting");
  expect(await play.stop("SIGTERM")).toEqual({ status: 143, stdout: "", stderr: "", sent: [] });
});

test("in a terminal, keys pause, seek and quit", async () => {
  using play = inTerminal(studio, ["play", held, "--to", "synth"]);
  await play.screen.until("Ooh");
  await play.type(" ", "paused");
  await play.screen.until("sent 80 3C 00");
  await play.type("\x1b[H\x1b[C\x1b[C\x1b[C\x1b[D", "0:10 / 10:00");
  play.terminal.write("q");
  expect(await play.child.exited).toBe(0);
});

test.each([
  ["Ctrl-C", 130],
  ["SIGTERM", 143],
])("%s gives the terminal back as it was", async (how, status) => {
  using play = inTerminal(studio, ["play", held, "--to", "synth"]);
  const before = play.terminal.localFlags;
  await play.screen.until("Ooh");
  expect(play.terminal.localFlags).not.toBe(before);
  if (how === "SIGTERM") play.child.kill("SIGTERM");
  else play.terminal.write("\x03");
  expect([await play.child.exited, play.terminal.localFlags]).toEqual([status, before]);
});

test("--follow plays from where the leader's Song Position says", async () => {
  using play = inStudio(["play", held, "--to", "synth", "--follow", "keys"]);
  await play.err.until("Waiting for");
  play.order({ play: [[0xf2, 16, 0], [0xfb], [0xf8]] });
  await play.err.until("sent B0 40 7F");
  play.order({ play: [[0xfa], [0xf8]] });
  await play.err.until("sent 90 3C 64");
  expect((await play.stop()).sent.slice(0, 4)).toEqual(["B0 40 7F", "B0 40 00", "B0 40 7F", "90 3C 64"]);
});

test("--timecode begins the file at --offset", async () => {
  using play = inStudio(["play", held, "--to", "synth", "--follow", "keys", "--timecode", "--offset", "1:00:00"]);
  await play.err.until("Waiting for");
  play.order({
    play: [
      [0xf0, 0x7f, 0x7f, 1, 1, 0x21, 0, 0, 0, 0xf7],
      [0xf1, 0],
    ],
  });
  await play.err.until("sent 90 3C 64");
  await play.err.until("stopped at 01:00:00:00");
  await play.err.until("sent 80 3C 00");
  expect((await play.stop()).stderr).toContain("runs from 01:00:00:00");
});

test.each([
  ["--follow keys --speed 2", "leave out --from and --speed"],
  ["--timecode", "--timecode needs --follow"],
  ["--follow keys --offset 1", "--offset needs --timecode"],
])("play %s is refused", async (flags, reason) => {
  const { status, stderr } = await midiloom(["play", short, ...flags.split(" ")]).result;
  expect([status, stderr]).toEqual([2, expect.stringContaining(reason)]);
});
