import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { posix } from "node:path";
import { root } from "./support/needs";

const PURE = ["src/message", "src/sequence", "src/time", "src/ring"];
const PUBLIC = ["src/index.ts", "src/ci/index.ts", "src/network/index.ts"];

/** What each folder may import besides itself and the helpers at the top of `src`. The first match counts. */
const MAY_IMPORT = {
  "src/message": [],
  "src/time": ["src/message"],
  "src/sequence": PURE,
  "src/ring": PURE,
  "src/protocol": PURE,
  "src/engine": [...PURE, "src/protocol"],
  "src/latency": [...PURE, "src/engine"],
  "src/web-midi": [...PURE, "src/engine"],
  "src/network": [...PURE, "src/protocol", "src/engine"],
  "src/ci/index.ts": ["src/ci"],
  "src/ci/transport": [...PURE, "src/engine"],
  "src/ci/pe": [...PURE, "src/ci"],
  "src/ci": [...PURE, "src/ci"],
  "src/testing": [...PURE, "src/ci"],
  "src/cli": PUBLIC,
  "src/index.ts": [...PURE, "src/engine", "src/latency"],
  workers: [...PURE, "src/protocol"],
};

const files = [...new Bun.Glob("{src,workers}/**/*.ts").scanSync(root)].map((file) => file.replaceAll("\\", "/"));
const isWithin = (file, folder) => file === folder || file.startsWith(`${folder}/`);
const isHelper = (file) => /^src\/[^/]+$/.test(file) && file !== "src/index.ts";
const textOf = (file) => readFileSync(`${root}/${file}`, "utf8").replace(/^\s*(\/\/|\/?\*).*$/gm, "");

/** Types count too, so the text is searched: a transpiler would leave those imports out. */
function importsOf(file) {
  return [...textOf(file).matchAll(/(?:from |import\(|require\(|import )"(\.[^"]*)"/g)]
    .map(([, path]) => posix.join(posix.dirname(file), path))
    .map((path) => path.replace(/\.js$/, ".ts"))
    .filter((path) => files.includes(path));
}

const imports = new Map(files.map((file) => [file, importsOf(file)]));

test("imports point one way", () => {
  const wrong = files.flatMap((file) => {
    const folder = Object.keys(MAY_IMPORT).find((candidate) => isWithin(file, candidate));
    const allowed = folder ? [folder, ...MAY_IMPORT[folder]] : [];
    return imports
      .get(file)
      .filter((other) => !isHelper(other) && !allowed.some((within) => isWithin(other, within)))
      .map((other) => `${file} imports ${other}`);
  });
  expect(imports.get("src/index.ts")).toContain("src/engine/index.ts");
  expect(wrong).toEqual([]);
});

test("only the MIDI worker's backends name the native addon", () => {
  const others = files.filter((file) => !isWithin(file, "workers/midi/backends"));
  expect(others.filter((file) => /(from |import\(|require\()"@julusian/.test(textOf(file)))).toEqual([]);
});

test("no file imports itself by way of others, not even for types", () => {
  const circles = [];
  const done = new Set();
  const visit = (file, path) => {
    if (path.includes(file)) circles.push([...path.slice(path.indexOf(file)), file].join(" > "));
    else if (!done.has(file)) for (const other of imports.get(file)) visit(other, [...path, file]);
    done.add(file);
  };
  for (const file of files) visit(file, []);
  expect(circles).toEqual([]);
});
