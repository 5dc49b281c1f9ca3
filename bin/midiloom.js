#!/usr/bin/env sh
// 2>/dev/null; command -v bun >/dev/null && exec bun "$0" "$@"
// 2>/dev/null; case "${npm_execpath##*/}" in bun | bunx | bun.exe) exec "$npm_execpath" "$0" "$@" ;; esac
// 2>/dev/null; echo "midiloom needs Bun, which is not on the PATH. Install it from https://bun.sh" >&2; exit 1

// The lines above are a shell script, in which `//` is a command that fails quietly. It becomes Bun, so no process
// stands between Bun and the terminal's signals, and it can say what is missing where `env bun` could not.
if (typeof Bun === "undefined") {
  console.error("midiloom needs Bun, not Node.js. Install it from https://bun.sh and run `bunx midiloom`");
  process.exitCode = 1;
} else {
  await import("../src/cli/main.ts");
}
