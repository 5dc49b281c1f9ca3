import { expect, test } from "bun:test";
import { mkdtempSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { saveAtomically } from "../../src/atomic-file";

/** Opens the file as a scanner does, so that it cannot be replaced, and lets go when told. */
async function held() {
  const folder = mkdtempSync(join(process.cwd(), "saved-"));
  const file = join(folder, "setup.json");
  writeFileSync(file, "old");
  const scanner = new Worker(join(import.meta.dir, "fixtures/scanner.ts"), { argv: [file] });
  await new Promise((resolve) => scanner.addEventListener("message", resolve));
  const left = () => [readdirSync(folder), readFileSync(file, "utf8")];
  return { file, left, letGoAfter: (ms) => scanner.postMessage(ms), [Symbol.dispose]: () => scanner.terminate() };
}

test("a file that a scanner holds for a moment is saved", async () => {
  using setup = await held();
  setup.letGoAfter(50);
  saveAtomically(setup.file, "new", true);
  expect(setup.left()).toEqual([["setup.json"], "new"]);
});

test("one that it keeps gives an error, and is left as it was", async () => {
  using setup = await held();
  expect(() => saveAtomically(setup.file, "new", true)).toThrow(/EPERM|EACCES|EBUSY/);
  expect(setup.left()).toEqual([["setup.json"], "old"]);
});
