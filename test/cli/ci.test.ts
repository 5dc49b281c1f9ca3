import { expect, test } from "bun:test";
import { chunk } from "../ci/pe/rig";
import { EVERYONE, frame, identity, outcome, THEM } from "../ci/rig";
import { inStudio, midiloom, scratchFiles } from "./support";

const file = scratchFiles();
const withDevices = (STUDIO_DEVICES: string, ...args: string[]) =>
  inStudio([...args, "--timeout-ms", "20000"], { env: { STUDIO_DEVICES } });

test.concurrent("discover names each device and what it offers", async () => {
  const { stdout } = await withDevices("Korg", "discover").result;
  expect(stdout).toMatch(/^KORG Module Pro.*\n {2}MUID +0x[\dA-F]{7}\n {2}Port +Korg\n.*maker 42 00 00/);
  expect(stdout).toContain("property exchange");
});

test.concurrent("finding no device is an empty result for discover, and an error for get", async () => {
  const run = (command: string) => midiloom([command, "--json", "--backend", "loopback"]).result;
  expect(await Promise.all([run("discover"), run("get")])).toMatchObject([
    { status: 0, stdout: "[]\n" },
    { status: 1, stdout: "", stderr: expect.stringMatching(/^midiloom: No MIDI-CI device answered.*\n$/) },
  ]);
});

test.concurrent("get reads a list from an offset, from the device that is named", async () => {
  const args = ["ProgramList", "--res-id", "factory", "--offset", "2", "--device", "one"];
  const programs = JSON.parse((await withDevices("Korg,One", "get", ...args).result).stdout);
  expect([programs.length, programs[0].title]).toEqual([126, "Strings 1"]);
});

test.concurrent("get escapes control characters", async () => {
  expect((await withDevices("One", "get", "X-Name").result).stdout).toBe('"a\\u001b[2J\\u009b\\u202eb"\n');
});

test.concurrent("a refusal gives the device's status", async () => {
  expect(await withDevices("One", "get", "X-Missing").result).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^midiloom: The device refused X-Missing with status 404.*\n$/),
  });
});

test.concurrent("set changes a part", async () => {
  using set = withDevices("One,Two", "set", "X-Patch", '{"/lfo/rate":3}', "--partial", "--to", "two");
  expect((await set.result).status).toBe(0);
  expect(set.err.text).toContain('set {"name":"Init","cutoff":64,"resonance":0,"lfo":{"rate":3,"depth":0}}');
});

const NAME = '"Flûte"\r\n';

test.each([
  ["JSON after a byte-order mark", ["X-Name", "--file", file("bom.json", `\ufeff${NAME}`)], '"Flûte"'],
  ["JSON in UTF-16", ["X-Name", "--file", file("wide.json", Buffer.from(`\ufeff${NAME}`, "utf16le"))], '"Flûte"'],
  [
    "a file's bytes",
    ["X-State", "--file", file("state.bin", Uint8Array.of(0xf7, 0, 0xff)), "--media-type", "application/octet-stream"],
    "F7 00 FF",
  ],
  ["text that is not JSON, as UTF-8", ["X-Notes", "né", "--media-type", "text/plain"], "6E C3 A9"],
])("set sends %s", async (_, args, value) => {
  using set = withDevices("One", "set", ...args);
  expect((await set.result).status).toBe(0);
  expect(set.err.text).toContain(`studio: set ${value}\n`);
});

test.each([
  ["not UTF-8", ["X-Name", "--file", file("legacy.json", Buffer.from(NAME, "latin1"))]],
  ["--media-type", ["X-State", "--file", file("notes.txt", "hello")]],
  ["no such file", ["X-Name", "--file", file("missing.json")]],
  ["status 415", ["X-State", "x", "--media-type", "image/png"]],
])("set fails in one line that says: %s", async (wording, args) => {
  const { status, stderr } = await withDevices("One", "set", ...args).result;
  expect([status, stderr.trimEnd().split("\n")]).toEqual([1, [expect.stringContaining(wording)]]);
});

test.concurrent("set does not guess between two devices", async () => {
  expect(await withDevices("One,Two", "set", "X-Patch", "1").result).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^midiloom: Choose a device with --device: .*"One".*\n$/),
  });
});

test.concurrent("subscribe prints the value, then each change", async () => {
  using subscribe = withDevices("One", "subscribe", "X-Patch", "--json");
  await subscribe.err.until("Following");
  subscribe.order({ patch: { cutoff: 1 } });
  await subscribe.out.until('{"cutoff":1}\n');
  expect(await subscribe.stop()).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/^\{"name":"Init".*\n.*\n$/),
  });
});

test.concurrent("profiles lists each with its state, place and name", async () => {
  expect((await withDevices("Korg,Organ", "profiles").result).stdout.split("\n")).toEqual([
    "off  7E 20 01 01 01  channel 1     drawbar-organ",
    "off  7E 20 01 01 01  channel 2     drawbar-organ",
    "on   7D 00 00 01 02  group",
    "off  7E 00 00 01 01  whole device  gm2",
    "",
  ]);
});

test.concurrent("profiles switches one by its name, and prints what the device reports", async () => {
  const args = ["--enable", "drawbar-organ", "--channel", "2", "--span", "16", "--json"];
  expect(JSON.parse((await withDevices("Organ", "profiles", ...args).result).stdout)).toEqual({
    id: [0x7e, 0x20, 1, 1, 1],
    address: 1,
    enabled: true,
    channels: 3,
  });
});

test.each([
  [1, "Choose with --channel", "Organ", ["--enable", "drawbar-organ"]],
  [1, "keeps 7D 00 00 01 02 on", "Organ", ["--disable", "7d00000102"]],
  [1, "does not list mpe. It has: gm2 (whole device)", "One", ["--enable", "mpe"]],
  [1, "Profiles are not offered", "Korg", []],
  [2, "five bytes in hex", "One", ["--enable", "7E00"]],
])("profiles ends with status %d and says: %s", async (status, wording, devices, args) => {
  expect(await withDevices(devices, "profiles", ...args).result).toMatchObject({
    status,
    stderr: expect.stringContaining(wording),
  });
});

const play = [
  frame(0x70, [...identity(), 0], { to: EVERYONE }),
  chunk(0x35, 5, { header: '{"status":200,"message":"\x1b[2J"}', data: "[1,", count: 2 }),
  frame(0x7f, outcome(0x22, 4, 0, [0x7e, 0, 0, 1, 1], "no\n"), { address: 2 }),
  frame(0x22, [0x7e]),
].map((message) => [...message]);

async function monitored(...flags: string[]) {
  using monitor = inStudio(["monitor", "--from", "keys", "--count", String(play.length), ...flags]);
  await monitor.err.until("Listening");
  monitor.order({ play });
  return (await monitor.result).stdout.trimEnd().split("\n");
}

test.concurrent("monitor decodes MIDI-CI, and keeps the hex of a message that is damaged", async () => {
  expect((await monitored()).map((line) => line.slice(10))).toEqual([
    "MIDI-CI discovery  0x1234567 > all  manufacturer-id [7D 00 00]  family-id [00 00]  model-id [01 00]  " +
      "version-id [00 00 00 00]  categories 1C  max-sys-ex 512  output-path-id 0",
    'MIDI-CI pe-get-reply  0x1234567 > 0x0ABCDEF  request 5  chunk 1/2  {"status":200,"message":"[2J"}  (3 bytes) [1,',
    "MIDI-CI nak  0x1234567 > 0x0ABCDEF  channel 3  original-sub-id 22  status-code 04  status-data 0  " +
      'details [7E 00 00 01 01]  text "no\\n"',
    expect.stringMatching(/^MIDI-CI unreadable .* sub-id 22 .*needs 5 bytes.* F0 7E 7F 0D 22 .* F7 {2}sysex/),
  ]);
});

test.concurrent("monitor --json has the bytes of a MIDI-CI message and its parts", async () => {
  expect(JSON.parse((await monitored("--json"))[1]!)).toMatchObject({
    bytes: play[1],
    ci: { kind: "peGetReply", sourceMuid: THEM, fields: { requestId: 5, chunkNumber: 1, data: [91, 49, 44] } },
  });
});
