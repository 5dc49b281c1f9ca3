import { expect, test } from "bun:test";
import { join } from "node:path";
import { openEngine } from "../src";
import { scratchFolder } from "./package/apps";
import { bun, run } from "./package/run";
import { describeWith, root } from "./support/needs";

const examples = [...new Bun.Glob("examples/*.ts").scanSync(root)].sort();

async function hasNativeMidi(): Promise<boolean> {
  await using midi = await openEngine({ realtime: false });
  return midi.native.available;
}

const silence = {
  what: "a machine without native MIDI, or CI, because they play to real devices",
  present: Boolean(process.env.CI) || !(await hasNativeMidi()),
};

describeWith([silence], "the examples", () => {
  // So that files which they write do not land in the checkout.
  const cwd = scratchFolder();

  test.each(examples)(
    "%s ends by itself and prints something",
    async (example) => {
      const { status, stdout, stderr } = await run([bun, join(root, example)], { cwd });
      expect(status, stderr).toBe(0);
      expect((stdout + stderr).trim()).not.toBe("");
    },
    60_000,
  );
});
