import { expect, test } from "bun:test";
import { copyFileSync, mkdirSync, mkdtempSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { bin, name, version } from "../../package.json";
import { bun, output } from "../package/run";
import { root } from "../support/needs";

test("bunx runs the command through Bun's own shim, with neither a shell nor Node.js", async () => {
  // The package is a shell around the real command, so that installing it fetches nothing.
  const app = mkdtempSync(join(tmpdir(), "midiloom-"));
  for (const folder of ["package/bin", "package/src/cli"]) mkdirSync(join(app, folder), { recursive: true });
  copyFileSync(join(root, bin.midiloom), join(app, "package", bin.midiloom));
  writeFileSync(join(app, "package/src/cli/main.ts"), `import ${JSON.stringify(join(root, "src/cli/main.ts"))};`);
  writeFileSync(join(app, "package/package.json"), JSON.stringify({ name, version, bin, type: "module" }));
  writeFileSync(join(app, "package.json"), JSON.stringify({ dependencies: { [name]: "file:./package" } }));
  const options = { cwd: app, env: { PATH: dirname(bun) } };
  await output([bun, "install", "--backend", "copyfile"], options);
  expect(await output([bun, "x", "--no-install", "midiloom", "--version"], options)).toContain(version);
});
