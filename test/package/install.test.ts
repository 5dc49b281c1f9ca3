import { beforeAll, describe, expect, setDefaultTimeout, test } from "bun:test";
import { cpSync, existsSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { version } from "../../package.json";
import { describeWith, need, root } from "../support/needs";
import { installApp, pack, ROUND_TRIP, scratchFolder } from "./apps";
import { bun, output, run } from "./run";

setDefaultTimeout(120_000);
const scratch = scratchFolder();

/** A repository of the files as they are now, so that the state of the checkout's own does not matter. */
async function commitSnapshot(): Promise<string> {
  const cwd = join(scratch, "midiloom.git");
  const listed = await output(["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"], { cwd: root });
  for (const file of listed.split("\0")) {
    if (file && existsSync(join(root, file))) cpSync(join(root, file), join(cwd, file));
  }
  const settings = ["user.name=Test", "user.email=test@example.com", "commit.gpgsign=false"].flatMap((s) => ["-c", s]);
  for (const step of [["init"], ["add", "."], ["commit", "-m", "Snapshot"]]) {
    await output(["git", ...settings, ...step], { cwd });
  }
  return `git+${pathToFileURL(cwd)}`;
}

function testInstalling(name: string, source: () => Promise<string>): void {
  const cwd = join(scratch, name);
  beforeAll(async () => void (await installApp(cwd, await source())));

  test("the library runs", async () => {
    expect(JSON.parse(await output([bun, "src/app.ts"], { cwd })).received).toEqual(ROUND_TRIP);
  });

  test("the command runs, directly and through bunx", async () => {
    expect(await output([join(cwd, "node_modules/.bin/midiloom"), "--version"], { cwd })).toContain(version);
    expect(await output([bun, "x", "--no-install", "midiloom", "--version"], { cwd })).toContain(version);
  });

  test("the types work with nothing else installed", async () => {
    const tsc = [bun, join(root, "node_modules/typescript/bin/tsc"), "--noEmit", "--strict", "--skipLibCheck"];
    expect(await run([...tsc, "--module", "preserve", "src/app.ts"], { cwd })).toMatchObject({ status: 0, stdout: "" });
  });
}

describe("from the tarball", () => testInstalling("from-tarball", () => pack(scratch)));
describeWith([need.tool("git"), need.path(join(root, ".git"))], "from a git URL", () =>
  testInstalling("from-git", commitSnapshot),
);

test("the package holds only what users need", async () => {
  const archive = new Bun.Archive(await Bun.file(await pack(scratch)).bytes());
  const files = [...(await archive.files()).keys()];
  const wanted = /^package\/((bin|src|workers)\/.+\.[jt]s|docs\/.+\.(md|svg)|package\.json|README\.md|LICENSE.*)$/;
  expect(files).toContain("package/docs/bundling.md");
  expect(files.filter((file) => !wanted.test(file) || file.includes(".test."))).toEqual([]);
});
