import { beforeAll, expect, test } from "bun:test";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ROUND_TRIP, recipe, scratchFolder } from "../package/apps";
import { bun, output } from "../package/run";
import { describeWith, need, root } from "../support/needs";

describeWith([need.sequencer()], "a bundled app on the real sequencer", () => {
  const cwd = scratchFolder();
  const bundle = [bun, "--no-install", join(cwd, "dist/app.js")];

  beforeAll(async () => {
    for (const options of [recipe.folder(join(cwd, "dist")), recipe.executable(join(cwd, "app"))]) {
      await output([bun, "build", "test/package/fixtures/app.ts", ...options], { cwd: root });
    }
  });

  test.each([
    ["a bundle", bundle],
    ["an executable", [join(cwd, "app")]],
  ])("%s sends and receives through its own copy of the addon", async (_, command) => {
    const result = JSON.parse(await output([...command, "native", "Midi Through Port-0"], { cwd }));
    expect(result).toMatchObject({ received: ROUND_TRIP, native: { available: true } });
    expect(result.nativeCode.join()).toContain("libasound");
    expect(result.nativeCode.join()).not.toContain("node_modules");
  });

  test("without a usable libasound, it says so and carries on with Loopback", async () => {
    const broken = join(cwd, "lib");
    mkdirSync(broken);
    writeFileSync(join(broken, "libasound.so.2"), "");
    const result = JSON.parse(await output([...bundle, "auto"], { cwd, env: { LD_LIBRARY_PATH: broken } }));
    expect(result).toMatchObject({ received: ROUND_TRIP, native: { available: false } });
    expect(result.native.reason).toContain("libasound.so.2");
  });
});
