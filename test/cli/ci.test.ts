import { expect, test } from "bun:test";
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
