import { afterAll, expect, test } from "bun:test";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { CORE_FOUNDATION, CORE_MIDI } from "../../src/coremidi-client";
import { LIB_SYSTEM } from "../../src/libc";
import { bun, output, run } from "../package/run";
import { describeWith, need, root } from "../support/needs";

const scratch = mkdtempSync(join(tmpdir(), "midiloom-"));
afterAll(() => rmSync(scratch, { recursive: true }));

/** Builds the three libraries, and gives the environment in which `as-macos.ts` finds them. */
async function standIn({ flags = [], hasTools = true } = {}) {
  const folder = mkdtempSync(join(scratch, "macos-"));
  const build = (name, soname, ...rest) =>
    output(["cc", "-shared", "-fPIC", `-Wl,-soname,${soname}`, "-o", `${name}.so`, ...rest], { cwd: folder });
  await build("CoreMIDI", CORE_MIDI, "-Wall", "-Werror", ...flags, join(import.meta.dir, "coremidi.c"));
  await build("CoreFoundation", CORE_FOUNDATION, "-Wl,--no-as-needed", "CoreMIDI.so");
  await build("libSystem", LIB_SYSTEM, "-Wl,--no-as-needed", "CoreMIDI.so");
  writeFileSync(join(folder, "xcode-select"), `#!/bin/sh\nexit ${hasTools ? 0 : 2}\n`, { mode: 0o755 });
  return { MIDILOOM_STAND_IN: folder, PATH: `${folder}:${process.env.PATH}` };
}

/** A process has one first client and one platform, so these files run in processes of their own. */
async function passes(env, ...files: string[]) {
  const preload = env ? ["--preload", "./test/macos/as-macos.ts"] : [];
  const paths = files.map((file) => `./test/macos/${file}.macos.ts`);
  const { status, stderr } = await run([bun, "test", "--timeout", "30000", ...preload, ...paths], { cwd: root, env });
  expect(status, stderr).toBe(0);
}

if (process.platform === "darwin")
  test("two engines meet through CoreMIDI", () => passes(undefined, "two-engines"), 120_000);

if (process.platform === "linux") {
  describeWith([need.tool("cc")], "against a stand-in for CoreMIDI", () => {
    test("the backend and the engine work", async () => passes(await standIn(), "whole", "two-engines"), 120_000);

    test("RtMidi reads the input where there are no command line tools", async () =>
      passes(await standIn({ hasTools: false }), "without-tools"));

    test("RtMidi does everything where a call is missing", async () =>
      passes(await standIn({ flags: ["-DWITHOUT_MIDISEND"] }), "without-send"));
  });
}
