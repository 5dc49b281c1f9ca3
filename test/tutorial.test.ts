// Runs the tutorial's programs in order, with stand-ins for the synth and the keyboard, and at a much faster tempo.
import { expect, test } from "bun:test";
import { mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder } from "./package/apps";
import { bun, run } from "./package/run";
import { root } from "./support/needs";

const STAND_INS = `openEngine({ backend: "loopback", realtime: false, stallMs: Infinity });
  const standIn = await midi.createDestination("FLUID Synth");
  standIn.on("message", ({ bytes }) => console.log(bytes.join(" ")));
  const keyboard = await midi.createSource("Keystation 49");
  standIn.on("message", ({ message }) => {
    if (message.type === "programChange") keyboard.send([0x90, 57, 90, 0x90, 60, 90, 0x90, 64, 90, 0x90, 60, 0]);
  });`;

const cwd = scratchFolder();
mkdirSync(join(cwd, "node_modules"));
symlinkSync(root, join(cwd, "node_modules/midiloom"), "junction");
const page = readFileSync(join(root, "docs/tutorial.md"), "utf8");

/** What the synth receives from the program that the page says to save under this name. */
async function heardFrom(name: string): Promise<string[]> {
  const [, code] = /```ts\r?\n([\s\S]*?)```/.exec(page.slice(page.indexOf(`as \`${name}\``)))!;
  await Bun.write(join(cwd, name), code.replace("openEngine();", STAND_INS).replace(/bpm: \d+/, "bpm: 2000"));
  const { status, stdout, stderr } = await run([bun, name], { cwd });
  expect([status, stderr]).toEqual([0, ""]);
  return stdout.trim().split("\n");
}

test("the first program plays one note", async () => {
  expect(await heardFrom("note.ts")).toEqual(["144 60 100", "128 60 64"]);
});

test("the arpeggiator plays the held keys over the whole song, and ends with it", async () => {
  await heardFrom("song.ts");
  const heard = await heardFrom("arp.ts");
  const having = (status: number) => heard.filter((line) => line.startsWith(`${status} `));
  expect(new Set(having(0x90))).toEqual(new Set(["144 57 96", "144 64 96"]));
  expect(having(0x91)).toHaveLength(64);
}, 30_000);
