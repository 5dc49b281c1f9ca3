import { beforeAll, expect, setDefaultTimeout, test } from "bun:test";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { root } from "../support/needs";
import { installApp, pack, scratchFolder } from "./apps";
import { bun, run } from "./run";

setDefaultTimeout(120_000);
const scratch = scratchFolder();
const cwd = join(scratch, "app");

beforeAll(async () => {
  await installApp(cwd, await pack(scratch), "typescript@5");
  for (const name of ["types.ts", "released.ts"])
    cpSync(join(import.meta.dir, "fixtures", name), join(cwd, "src", name));
  await Bun.write(
    join(cwd, "dom.ts"),
    'import { requestMIDIAccess } from "midiloom/web-midi";\nnavigator.requestMIDIAccess = requestMIDIAccess;\n',
  );
});

const plain = { strict: true, noEmit: true, skipLibCheck: true, module: "preserve", target: "es2022" };
const bunInit = {
  ...plain,
  target: "esnext",
  lib: ["esnext"],
  types: ["bun"],
  moduleDetection: "force",
  allowJs: true,
  allowImportingTsExtensions: true,
  verbatimModuleSyntax: true,
  noFallthroughCasesInSwitch: true,
  noUncheckedIndexedAccess: true,
  noImplicitOverride: true,
};
const withDom = { ...plain, lib: ["es2022", "dom"] };
const strictest = {
  ...withDom,
  exactOptionalPropertyTypes: true,
  noUncheckedIndexedAccess: true,
  noPropertyAccessFromIndexSignature: true,
  noUnusedLocals: true,
  noUnusedParameters: true,
  noImplicitReturns: true,
  isolatedModules: true,
  erasableSyntaxOnly: true,
};

test.each([
  ["the settings of `bun init`", root, bunInit, ["src"]],
  ["strict with the DOM's types, which Web MIDI's fit", root, withDom, ["src", "dom.ts"]],
  ["exactOptionalPropertyTypes, noUnusedLocals and the like", root, strictest, ["src", "dom.ts"]],
  ["nodenext", root, { ...strictest, module: "nodenext" }, ["src", "dom.ts"]],
  ["TypeScript 5", cwd, withDom, ["src", "dom.ts"]],
])("an app type-checks with %s", async (_, compilerHome, compilerOptions, include) => {
  await Bun.write(join(cwd, "tsconfig.json"), JSON.stringify({ compilerOptions, include }));
  const { status, stdout } = await run([bun, join(compilerHome, "node_modules/typescript/bin/tsc")], { cwd });
  expect(stdout).toBe("");
  expect(status).toBe(0);
});

test("the program that was written against the first release runs as it did", async () => {
  const stdout = "cutoff 1\n62\n145 64 100\nnot-found\nDeviceInfo\n";
  expect(await run([bun, "src/released.ts"], { cwd })).toEqual({ status: 0, stdout, stderr: "" });
});
