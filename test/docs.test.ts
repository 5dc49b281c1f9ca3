import { expect, test } from "bun:test";
import { existsSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { scratchFolder } from "./package/apps";
import { bun, run } from "./package/run";
import { root } from "./support/needs";

const FENCED = /^( *)```(\w*).*\n([\s\S]*?)^\1```$/gm;
const scratch = scratchFolder();
const read = (path: string) => readFileSync(join(root, path), "utf8");
const pages = ["README.md", "docs/*.md"].flatMap((pattern) => [...new Bun.Glob(pattern).scanSync(root)]).sort();

test("every TypeScript block of the docs, and every example, type-checks", async () => {
  const blocks = pages.flatMap((page) =>
    [...read(page).matchAll(FENCED)]
      .filter(([, , language]) => language === "ts" || language === "typescript")
      .map(({ 3: code, index, input }) => ({ page, code, line: input.slice(0, index).split("\n").length })),
  );
  expect(blocks.length).toBeGreaterThan(0);
  // Padded, so that the compiler's line numbers are the page's.
  for (const { page, code, line } of blocks)
    await Bun.write(join(scratch, `${page}.${line}.ts`), "\n".repeat(line) + code);

  const { exports } = await Bun.file(join(root, "package.json")).json();
  const paths = Object.entries<{ types?: string }>(exports).flatMap(([entry, { types }]) =>
    types ? [[`midiloom${entry.slice(1)}`, [join(root, types)]]] : [],
  );
  const compilerOptions = {
    paths: Object.fromEntries(paths),
    module: "preserve",
    moduleDetection: "force",
    noUnusedLocals: false,
    noUnusedParameters: false,
  };
  const include = ["*.ts", "docs", join(root, "examples")];
  await Bun.write(
    join(scratch, "tsconfig.json"),
    JSON.stringify({ extends: join(root, "tsconfig.json"), compilerOptions, include }),
  );
  symlinkSync(join(root, "node_modules"), join(scratch, "node_modules"), "junction");

  const { status, stdout } = await run([bun, join(root, "node_modules/typescript/bin/tsc")], { cwd: scratch });
  expect(stdout).toBe("");
  expect(status).toBe(0);
}, 120_000);

test.each(pages)("the relative links of %s resolve", (page) => {
  const prose = read(page)
    .replace(FENCED, "")
    .replace(/`[^`\n]*`/g, "");
  const links = [...prose.matchAll(/(?:\]\(|^\[[^\]]+\]: +|\b(?:src|href)=")([^\s)"]+)/gm)].map(([, link]) => link!);
  expect(links.filter((link) => !/^[a-z]+:/.test(link) && !resolves(page, link))).toEqual([]);
});

function resolves(page: string, link: string): boolean {
  const [file, anchor] = decodeURI(link).split("#");
  const target = file ? join(dirname(page), file) : page;
  if (target.startsWith("..") || !existsSync(join(root, target))) return false;
  return !anchor || !target.endsWith(".md") || anchorsOf(target).includes(anchor);
}

/** As GitHub makes them from headings. */
function anchorsOf(page: string): string[] {
  const headings =
    read(page)
      .replace(FENCED, "")
      .match(/(?<=^#+ ).*/gm) ?? [];
  return headings.map((text) =>
    text
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, "")
      .replaceAll(" ", "-"),
  );
}
