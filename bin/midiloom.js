#!/usr/bin/env node
// The first line names Node.js because it is the one program that every launcher can start, on Windows too: npx has
// it, and bunx stands in for it. Naming Bun would leave nothing to say what is missing.
import { spawn } from "node:child_process";
import { statSync } from "node:fs";
import { constants } from "node:os";
import { basename, delimiter, join } from "node:path";

const onWindows = process.platform === "win32";

if (typeof Bun !== "undefined") {
  await import("../src/cli/main.ts");
} else {
  const bun = findBun();
  if (bun) handOver(bun, process.argv.slice(1));
  else fail("midiloom needs Bun, which is not on the PATH. Install it from https://bun.sh");
}

/** The Bun on the PATH, or else the one that launched us. */
function findBun() {
  const { PATH = "", npm_execpath: launcher = "" } = process.env;
  // On Windows npm puts only a batch file on the PATH, and that would mangle the arguments.
  const names = onWindows ? ["bun.exe", "node_modules/bun/bin/bun.exe", "../bun/bin/bun.exe"] : ["bun"];
  const places = PATH.split(delimiter).flatMap((folder) => (folder ? names.map((name) => join(folder, name)) : []));
  if (/^bun(\.exe)?$/.test(basename(launcher))) places.push(launcher);
  return places.find(isFile);
}

function isFile(path) {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** Runs Bun and ends as it does. A signal must not end us first: Bun needs time to release its notes. */
function handOver(bun, args) {
  // From Node.js 22.15 this process can become Bun.
  if (!onWindows) process.execve?.(bun, [bun, ...args]);
  const child = spawn(bun, args, { stdio: "inherit" });
  // On Windows the console tells both processes, and passing a signal on would end Bun at once.
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => onWindows || child.kill(signal));
  child.on("error", (error) => fail(`midiloom could not start Bun (${bun}): ${error.message}`));
  child.on("exit", (status, signal) => {
    process.exit(status ?? 128 + constants.signals[signal]);
  });
}

function fail(message) {
  console.error(message);
  process.exitCode = 1;
}
