import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { bin, inStudio, inTerminal, midiloom, scratchFiles, studio } from "./support";

const file = scratchFiles();
const linesOf = (stdout: string) => stdout.trimEnd().split("\n");

test("ports marks Loopback as a test port, cleans names, and follows changes", async () => {
  using ports = inStudio(["ports", "--watch"]);
  await ports.err.until("Watching");
  ports.order({ plug: "Pads" });
  await ports.out.until("added    source       Pads");
  ports.order({ unplug: "Pads" });
  await ports.out.until("removed  source       Pads");
  const { status, stdout } = await ports.stop();
  expect(stdout).toMatch(/^Sources\n {2}Keys\[2J .*\n {2}Loopback .*test port/);
  expect([status, stdout.match(/removed/g)]).toEqual([0, ["removed"]]);
});

test("ports --json says whether the system's ports can be reached", async () => {
  expect(JSON.parse((await midiloom(["ports", "--json", "--backend", "loopback"]).result).stdout)).toMatchObject({
    native: { available: false },
    sources: [{ name: "Loopback", origin: "loopback" }],
    destinations: [{ name: "Loopback", origin: "loopback" }],
  });
});

test.each([
  ["", true],
  ["1", false],
])("with NO_COLOR=%j, styles in a terminal are %j", async (NO_COLOR, styled) => {
  using help = inTerminal(bin, ["--help"], { NO_COLOR });
  await help.screen.until("take.mid");
  expect(help.screen.text.includes("\x1b[1m")).toBe(styled);
});

test("monitor describes messages, and says that it hides the clock", async () => {
  using monitor = inStudio(["monitor", "--count", "2"]);
  await monitor.err.until("Listening");
  monitor.order({ play: [[0xf8], [0x90, 60, 100], [0xf0, 0x7d, 1, 0xf7]] });
  const { status, stdout, stderr } = await monitor.result;
  expect(linesOf(stdout).map((line) => line.slice(10))).toEqual([
    "90 3C 64  note-on channel 1, note 60 (C4), velocity 100",
    "F0 7D 01 F7  sysex (4 bytes)",
  ]);
  expect([status, stderr]).toEqual([0, expect.stringContaining("--all shows them")]);
});

test("monitor shows each packet once, and a SysEx whole", async () => {
  const packets = [0x41903c00, 0xc0000000, 0x20903c01, 0x12f80000, 0x31110100, 0, 0x31310200, 0, 0x30310300, 0];
  using text = inStudio(["monitor", "--from", "loopback", "--count", "4"]);
  using json = inStudio(["monitor", "--from", "loopback", "--count", "2", "--group", "2", "--json"]);
  for (const monitor of [text, json]) await monitor.err.until("Listening").then(() => monitor.order({ packets }));
  expect(linesOf((await text.result).stdout).map((line) => line.slice(10))).toEqual([
    "41903C00 C0000000  note-on group 2, channel 1, note 60 (C4), velocity 49152 (75%)",
    "90 3C 01  note-on channel 1, note 60 (C4), velocity 1",
    "F0 01 02 F7  sysex (4 bytes), group 2",
    "30310300 00000000  sysex7 group 1, form end, data 03",
  ]);
  expect(linesOf((await json.result).stdout).map((line) => JSON.parse(line))).toMatchObject([
    { words: [0x41903c00, 0xc0000000], message: { type: "noteOn", group: 1, velocity: 0xc000 } },
    { group: 1, bytes: [0xf0, 1, 2, 0xf7] },
  ]);
});

test("send takes packets, and fails for those that the port has no way to say", async () => {
  const send = (text: string) => inStudio(["send", "--to", "synth", ...text.split(" ")]).result;
  const texts = [
    "C0 05 ump 40903C00 C0000000 20913D01 stop",
    "40903C00 C0000000",
    "ump 40603C00 00000000",
    "F8 ump 40903C00",
  ];
  expect(await Promise.all(texts.map(send))).toMatchObject([
    { status: 0, sent: ["C0 05", "90 3C 60", "91 3D 01", "FC"], stderr: expect.stringContaining("Sent 4 messages") },
    { status: 0, sent: ["90 3C 60"] },
    { status: 1, sent: [], stderr: expect.stringContaining("all but 1 of the messages") },
    { status: 1, sent: [], stderr: expect.stringContaining("needs whole packets") },
  ]);
});

test("monitor cuts a long SysEx short in a terminal only", async () => {
  const env = { STUDIO_PLAY: `f0${"01".repeat(100)}f7` };
  using terminal = inTerminal(studio, ["monitor", "--count", "1"], env);
  using piped = inStudio(["monitor", "--count", "1"], { env });
  await terminal.screen.until("bytes)");
  expect(terminal.screen.text).toContain(`  F0${" 01".repeat(47)} ...  sysex (102 bytes)`);
  expect((await piped.result).stdout).toContain(`  F0${" 01".repeat(100)} F7  sysex (102 bytes)`);
});

test("monitor --json keeps to the channels given, and Ctrl-C is its normal end", async () => {
  using monitor = inStudio(["monitor", "--from", "keys", "--channel", "10", "--json"]);
  await monitor.err.until("Listening");
  monitor.order({
    play: [
      [0x90, 60, 100],
      [0x99, 36, 1],
    ],
  });
  await monitor.out.until("\n");
  const { status, stdout } = await monitor.stop();
  expect([status, JSON.parse(stdout)]).toMatchObject([0, { bytes: [0x99, 36, 1], message: { channel: 9 } }]);
});

test("monitor --virtual hears what is sent to its destination, and no source", async () => {
  using monitor = inStudio(["monitor", "--virtual", "Spy", "--count", "1", "--json"], { env: { STUDIO_VIRTUAL: "1" } });
  await monitor.err.until('Listening to the new destination "Spy"');
  monitor.order({ play: [[0x90, 1, 1]] });
  await monitor.err.until("played");
  monitor.order({ play: [[0x90, 60, 100]], to: "Spy" });
  const { status, stdout } = await monitor.result;
  expect([status, JSON.parse(stdout)]).toMatchObject([0, { source: "Spy", bytes: [0x90, 60, 100] }]);
});

test("--virtual is refused where no other program could reach it, and beside --from", async () => {
  const monitor = (...args: string[]) => inStudio(["monitor", "--virtual", "Spy", ...args]).result;
  expect(await Promise.all([monitor(), monitor("--from", "keys")])).toMatchObject([
    { status: 1, stderr: expect.stringMatching(/^midiloom: No other program could reach "Spy"\. .*\n$/) },
    { status: 2, stderr: expect.stringContaining("not both") },
  ]);
});

test("send takes words, hex and files in order, and leaves a note-on sounding", async () => {
  const syx = file("a b.syx", Uint8Array.of(0xf0, 0x7d, 1, 0xf7, 0xf0, 0x7d, 2, 0xf7));
  const result = await inStudio(["send", "--to", "synth", "C0", "05", syx, "note-on", "16", "C4", "100"]).result;
  expect(result).toMatchObject({ status: 0, sent: ["C0 05", "F0 7D 01 F7", "F0 7D 02 F7", "9F 3C 64"] });
});

test("send sends nothing if one message is wrong", async () => {
  expect(await inStudio(["send", "--to", "synth", "note-on 1 C4 100", "note-on 0 C4 100"]).result).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^midiloom: .*channel must be .* 1 to 16.*\n$/),
    sent: [],
  });
});

test("a send that is cut short releases its notes", async () => {
  using send = inStudio(["send", "--to", "synth", "--interval-ms", "60000", "note-on 1 C4 100 note-off 1 C4"]);
  await send.err.until("sent 90");
  expect(await send.stop()).toMatchObject({ status: 130, sent: ["90 3C 64", "80 3C 40"] });
});

test("a send that is cut short lets go of the sostenuto pedal too", async () => {
  using send = inStudio(["send", "--to", "synth", "--interval-ms", "60000", "B0 42 7F B0 42 00"]);
  await send.err.until("sent B0");
  expect(await send.stop()).toMatchObject({ status: 130, sent: ["B0 42 7F", "B0 42 00"] });
});

test("latency gives JSON and a plot, and does not pass Loopback off as a device", async () => {
  const args = ["--backend", "loopback", "--count", "5", "--json", "--svg", file("plot.svg")];
  const { stdout, stderr } = await midiloom(["latency", ...args]).result;
  expect(JSON.parse(stdout)).toMatchObject({ destination: "Loopback", source: "Loopback", sent: 5, lost: 0 });
  expect(stderr).toStartWith("Loopback is a built-in test port");
  expect(readFileSync(file("plot.svg"), "utf8")).toContain("5 probes, 0 lost");
});

test("latency suggests the cable if nothing comes back", async () => {
  const args = ["--to", "synth", "--from", "keys", "--count", "2", "--timeout-ms", "5"];
  expect(await inStudio(["latency", ...args]).result).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^midiloom: Nothing sent to "Synth" .* cable .*\n$/),
  });
});
