import { afterEach, beforeEach, expect, test } from "bun:test";
import {
  lstatSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { openEngine } from "../../src";
import { warningsOf } from "../support/warnings";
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
  ["cut short", version1.slice(0, 200), "line 11: the JSON ends too soon"],
  ["from a newer release", '{ "version": 2 }', "version 2, which a newer midiloom wrote"],
  ["another program's", '{ "name": "my-app" }', "version undefined"],
  [
    "with a wrong value",
    version1.replace("2000", '"fast"'),
    'line 52: The property "maxSysexBytesPerSecond" must be a finite',
  ],
  ["with a stray comma", '{\n"version": 1,\n"ports": [],,\n}', "line 3: a name in double quotes is expected"],
  ["with a wrong port", version1.replace('"twin": 0', '"twin": "0"'), 'line 8: "twin" must be an integer'],
  ["with an id twice", version1.replace("fl-gel-69f01860", "fl-gel-811bf37d"), "line 21: The id"],
  ["in a legacy code page", Buffer.from(version1, "latin1"), "save it as UTF-8"],
])("a file %s gives a clear error and is left untouched", async (_, content, cause) => {
  writeFileSync(setupFile, content);
  const { code, message } = await failure(open);
  expect([code, message.includes(setupFile)]).toEqual(["invalid-setup", true]);
  expect(message).toContain(cause);
  expect(readFileSync(setupFile)).toEqual(Buffer.from(content));
});

// Windows lets few users make links, and Wine none.
test.skipIf(process.platform === "win32")("saving goes through a link, and a failure to save is reported", async () => {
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

const names = (midi) => midi.externalDevices.map(({ name }) => name);

test("comments, trailing commas and a person's own fields outlast a save", async () => {
  const written = `// The rack
{
  "version": 1,
  "notes": "mine",
  "externalDevices": [
    { "name": "DX7", "bought": 1985 }, // needs a battery
    { "name": "Juno" }, // sold
  ],
}
`;
  writeFileSync(setupFile, written);
  await using midi = await open();
  const [dx7, juno] = midi.externalDevices;
  midi.removeExternalDevice(juno);
  dx7.setProperty("deviceId", 3);
  expect(readFileSync(setupFile, "utf8")).toBe(`// The rack
{
  "version": 1,
  "notes": "mine",
  "externalDevices": [
    { "name": "DX7", "bought": 1985,
      "id": "${dx7.id}"
    }, // needs a battery
     // sold
  ],
  "properties": {
    "${dx7.id}": {
      "deviceId": 3
    }
  },
}
`);
});

test("a field that looks like a slip is named with its line", async () => {
  const device = '{ "name": "DX7", "destination": "UM-ONE",\n"properties": { "modell": "II" } }';
  writeFileSync(setupFile, `{ "version": 1,\n"prots": [], "externalDevices": [\n${device}] }`);
  expect(await warningsOf(async () => (await open()).close())).toEqual([
    expect.stringContaining('"prots" on line 2, which is ignored. Did you mean "ports"?'),
    expect.stringContaining('"destination" on line 3, which is ignored. A cable is written as'),
    expect.stringContaining('"modell" on line 4, which is ignored.'),
  ]);
});

test("two engines on one file keep each other's additions and removals", async () => {
  writeFileSync(setupFile, version1);
  await using a = await open();
  await using b = await open();
  a.addExternalDevice({ name: "JV-1080" });
  a.removeExternalDevice(a.externalDevices[0]);
  a.sources[0].setProperty("model", "A");
  b.addExternalDevice({ name: "DX7" });
  b.sources[0].setProperty("manufacturer", "B");
  await using c = await open();
  expect(names(c)).toEqual(["JV-1080", "DX7"]);
  expect(c.sources[0].getProperties()).toMatchObject({ model: "A", manufacturer: "B" });
});

test("of two different devices with one id, the first stays and the second is reported", async () => {
  await using a = await open();
  await using b = await open();
  const errors = [];
  b.on("error", ({ code }) => errors.push(code));
  for (const midi of [a, b]) midi.addExternalDevice({ name: "Same" });
  a.addExternalDevice({ name: "DX7", properties: { model: "I" } });
  b.addExternalDevice({ name: "DX7", properties: { model: "II" } });
  await using c = await open();
  expect([names(c), c.externalDevices[1].getProperty("model"), errors]).toEqual([
    ["Same", "DX7"],
    "I",
    ["duplicate-id"],
  ]);
});

test("processes that save at the same time lose nothing, and a dead one's lock holds no one up", async () => {
  const lock = join(dirname(setupFile), `.${basename(setupFile)}.lock-${process.pid}-left`);
  writeFileSync(lock, "");
  utimesSync(lock, 0, 0);
  const program = `
    import { openEngine } from ${JSON.stringify(join(import.meta.dir, "../../src"))};
    await using midi = await openEngine({ backend: "loopback", realtime: false, setupFile: process.argv[1] });
    console.log("ready");
    await Bun.stdin.text();
    for (let n = 0; n < 20; n++) midi.addExternalDevice({ name: process.pid + " " + n });`;
  const children = [0, 1].map(() => Bun.spawn([process.execPath, "-e", program, setupFile], { stdin: "pipe" }));
  for (const child of children) await child.stdout.getReader().read();
  for (const child of children) child.stdin.end();
  expect(await Promise.all(children.map((child) => child.exited))).toEqual([0, 0]);
  await using midi = await open();
  expect(midi.externalDevices).toHaveLength(40);
  expect(readdirSync(dirname(setupFile))).toEqual([basename(setupFile)]);
});

test("a file that was broken meanwhile is left alone, and gets the change once it is mended", async () => {
  await using midi = await open();
  const errors = [];
  midi.on("error", ({ message }) => errors.push(message));
  writeFileSync(setupFile, '{ "version": 1,,');
  midi.addExternalDevice({ name: "First" });
  expect([readFileSync(setupFile, "utf8"), errors]).toEqual(['{ "version": 1,,', [expect.stringContaining("line 1")]]);
  writeFileSync(setupFile, '{ "version": 1 }');
  midi.addExternalDevice({ name: "Second" });
  await using again = await open();
  expect(names(again)).toEqual(["First", "Second"]);
});
