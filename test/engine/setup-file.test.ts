import { afterEach, beforeEach, expect, test } from "bun:test";
import { lstatSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { openEngine } from "../../src";
import { failure } from "./support";

let folder: string;
let setupFile: string;
beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), "midiloom-"));
  setupFile = join(folder, "setup.json");
});
afterEach(() => rmSync(folder, { recursive: true }));

const open = () => openEngine({ backend: "loopback", setupFile });
/** Written by the first release. It must open in every later one, so it is never regenerated. */
const version1 = readFileSync(join(import.meta.dir, "setup-version-1.json"), "utf8");

test("external devices, ids and properties survive a restart", async () => {
  const first = await open();
  const synth = first.addExternalDevice({
    name: "Synth",
    properties: { com_example_key: Uint8Array.of(1) },
    destination: "Loopback",
  });
  synth.entities[0].setProperty("com_example_data", { $bytes: "not bytes" });
  first.sources[0].setProperty("name", "Renamed");
  const keys = await first.createSource("Keys");
  keys.endpoint.setProperty("transmitChannels", [0, 9]);
  const dump = synth.getProperties({ deep: true });
  await first.close();

  await using second = await open();
  expect(second.externalDevices.map((device) => device.getProperties({ deep: true }))).toEqual([dump]);
  expect((await second.openOutput("synth")).destinations[0].name).toBe("Loopback");
  expect(second.sources[0].name).toBe("Renamed");
  const again = (await second.createSource("Keys")).endpoint;
  expect([again.id, again.getProperty("transmitChannels")]).toEqual([keys.endpoint.id, [0, 9]]);
  second.removeExternalDevice(second.externalDevices[0]);
  expect(JSON.parse(readFileSync(setupFile, "utf8")).externalDevices).toEqual([]);
  expect(readdirSync(folder)).toEqual(["setup.json"]);
});

test.each([
  ["as written", Buffer.from(version1)],
  ["with a byte-order mark and CRLF", Buffer.from(`\uFEFF${version1.replaceAll("\n", "\r\n")}`)],
  ["as UTF-16", Buffer.from(`\uFEFF${version1}`, "utf16le")],
  ["as big-endian UTF-16 without a mark", Buffer.from(version1, "utf16le").swap16()],
])("a version 1 file opens %s, with its unplugged ports offline", async (_, bytes) => {
  writeFileSync(setupFile, bytes);
  await using midi = await open();
  const [port] = (await midi.openOutput("Flügel")).destinations;
  expect(port).toMatchObject({ displayName: "UM-ONE MIDI 1", offline: true });
  expect(port.getProperty("maxSysexBytesPerSecond")).toBe(2000);
  expect(midi.externalDevices[0].getProperty("com_example_key")).toEqual(Uint8Array.of(1, 2, 3));
  expect(readFileSync(setupFile)).toEqual(bytes);
});

test.each([
  ["cut short", version1.slice(0, 200), "JSON"],
  ["from a newer release", '{ "version": 2 }', "version 2, which a newer midiloom wrote"],
  ["another program's", '{ "name": "my-app" }', "version undefined"],
  ["with a wrong value", version1.replace("2000", '"fast"'), '"maxSysexBytesPerSecond" must be a finite number'],
  ["with a field that saving would lose", '{ "version": 1, "notes": "mine" }', 'unknown field, "notes"'],
  ["in a legacy code page", Buffer.from(version1, "latin1"), "save it as UTF-8"],
])("a file %s gives a clear error and is left untouched", async (_, content, cause) => {
  writeFileSync(setupFile, content);
  const { code, message } = await failure(open);
  expect([code, message.includes(setupFile)]).toEqual(["invalid-setup", true]);
  expect(message).toContain(cause);
  expect(readFileSync(setupFile)).toEqual(Buffer.from(content));
});

test("saving goes through a link, and a failure to save is reported", async () => {
  writeFileSync(join(folder, "real.json"), "");
  symlinkSync("real.json", setupFile);
  await using midi = await open();
  midi.addExternalDevice({ name: "Synth" });
  expect([lstatSync(setupFile).isSymbolicLink(), readFileSync(setupFile, "utf8").includes("Synth")]).toEqual([
    true,
    true,
  ]);

  await using other = await openEngine({ backend: "loopback", setupFile: join(setupFile, "inside-a-file.json") });
  const errors = [];
  other.on("error", ({ code }) => errors.push(code));
  other.addExternalDevice({ name: "Synth" });
  expect(errors).toEqual(["file-error"]);
});
