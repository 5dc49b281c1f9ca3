import { afterAll } from "bun:test";
import { cpSync, mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { root } from "../support/needs";
import { bun, output } from "./run";

/** What `fixtures/app.ts` receives when all is well. */
export const ROUND_TRIP = [
  [0x90, 60, 100],
  [0xf0, 0x7d, 1, 2, 0xf7],
];

/** The two recipes of docs/bundling.md, after `bun build APP`. */
export const recipe = {
  folder: (to: string) => ["midiloom/worker", "--target=bun", "--outdir", to, "--entry-naming", "[name].[ext]"],
  executable: (to: string) => ["midiloom/worker", "--compile", "--outfile", to],
};

/** A folder outside the checkout, removed after the tests of the calling file or group. */
export function scratchFolder(): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "midiloom-")));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export async function pack(into: string): Promise<string> {
  const tarball = join(into, "midiloom.tgz");
  await output([bun, "pm", "pack", "--filename", tarball], { cwd: root });
  return tarball;
}

/** A new project with `fixtures/app.ts` as src/app.ts. */
export function createApp(folder: string): string {
  mkdirSync(join(folder, "src"), { recursive: true });
  writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
  cpSync(join(import.meta.dir, "fixtures/app.ts"), join(folder, "src/app.ts"));
  return folder;
}

/** A package of a new workspace, whose `node_modules` is two folders above it. */
export async function installInWorkspace(root: string, tarball: string, linker: string): Promise<string> {
  const app = createApp(join(root, "packages/app"));
  writeFileSync(join(root, "package.json"), JSON.stringify({ workspaces: ["packages/*"] }));
  writeFileSync(join(app, "package.json"), JSON.stringify({ name: "app", dependencies: { midiloom: tarball } }));
  await output([bun, "install", `--linker=${linker}`], { cwd: root });
  return app;
}

/** A new project, after `bun add` with these arguments. */
export async function installApp(folder: string, ...add: string[]): Promise<string> {
  await output([bun, "add", ...add], { cwd: createApp(folder) });
  return folder;
}
