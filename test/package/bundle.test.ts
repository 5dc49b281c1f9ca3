import { beforeAll, expect, setDefaultTimeout, test } from "bun:test";
import { readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { installApp, installInWorkspace, pack, ROUND_TRIP, recipe, scratchFolder } from "./apps";
import { bun, output, run } from "./run";

setDefaultTimeout(120_000);
const scratch = scratchFolder();
const built = (name: string) => join(scratch, "built", name);

beforeAll(async () => {
  const tarball = await pack(scratch);
  const hoisted = await installApp(join(scratch, "projects/hoisted"), tarball, "--linker=hoisted");
  const isolated = await installInWorkspace(join(scratch, "projects/isolated"), tarball, "isolated");
  const page = 'import { decodeMessage, describeMessage } from "midiloom";\n';
  await Bun.write(join(hoisted, "page.ts"), `${page}console.log(describeMessage(decodeMessage([0x90, 60, 1])));`);
  await output([bun, "build", "page.ts", "--target=browser", "--minify", "--outfile", built("page.js")], {
    cwd: hoisted,
  });
  const builds = [
    [hoisted, ...recipe.folder(built("plain"))],
    [isolated, ...recipe.folder(built("split")), "--minify", "--splitting"],
    [hoisted, ...recipe.executable(built("executable"))],
    [isolated, ...recipe.executable(built("bytecode")), "--minify", "--bytecode"],
    [hoisted, "--target=bun", "--outdir", built("no-workers")],
    [hoisted, "--compile", "--outfile", built("executable-no-workers")],
  ];
  for (const [cwd, ...options] of builds) await output([bun, "build", "src/app.ts", ...options], { cwd: cwd! });
  rmSync(join(scratch, "projects"), { recursive: true });
});

const apps = [
  ["a bundle", [bun, "--no-install", built("plain/app.js")]],
  ["a minified, split bundle from a workspace", [bun, "--no-install", built("split/app.js")]],
  ["an executable", [built("executable")]],
  ["a bytecode executable from a workspace", [built("bytecode")]],
] as const;

test.each(apps)("%s runs without its project, and loads no native code for Loopback", async (_, command) => {
  const result = JSON.parse(await output([...command, "loopback"], { cwd: scratch }));
  expect(result).toMatchObject({ received: ROUND_TRIP, nativeCode: [] });
});

test("a page that imports two message helpers gets none of the engine", async () => {
  const page = Bun.file(built("page.js"));
  expect(await output([bun, page.name!])).toBe("note-on channel 1, note 60 (C4), velocity 1\n");
  expect(await page.text()).not.toMatch(/Worker|SharedArrayBuffer|MThd/);
  expect(page.size).toBeLessThan(25_000);
});

test("an executable opens with the default backend whether or not the system has MIDI", async () => {
  const { received, native } = JSON.parse(await output([built("executable"), "auto"], { cwd: scratch }));
  expect(received).toEqual(ROUND_TRIP);
  if (!native.available) expect(native.reason).toContain("ALSA");
});

test.each(["plain", "split"])("the %s bundle carries the addon for each system that Bun runs on", (name) => {
  expect(readdirSync(built(name)).filter((file) => file.endsWith(".node"))).toHaveLength(7);
});

test.each([
  ["a bundle", [bun, "--no-install", built("no-workers/app.js")]],
  ["an executable", [built("executable-no-workers")]],
])("%s without the workers says how to build it", async (_, command) => {
  const { status, stderr } = await run(command, { cwd: scratch });
  expect(status).toBe(1);
  expect(stderr).toMatch(/^\w*Error: This app was bundled without midiloom's workers.*docs\/bundling\.md/im);
});
