import { expect, test } from "bun:test";
import { chmodSync } from "node:fs";
import { dirname } from "node:path";
import { commands } from "../../src/cli/commands";
import { SHELLS } from "../../src/cli/completions";
import { describeWith, need } from "../support/needs";
import { midiloom, scratchFiles, Transcript } from "./support";

const file = scratchFiles();
const PORT = "FLUID Synth (1) $(echo run) 'x'";
const folder = dirname(file("my song.mid", ""));
// It stands in for the command: it lists one port, and otherwise shows its arguments.
const standIn = `#!/bin/sh
if [ "$2" = --names ]; then cat "$3"; else printf '<%s>' "$@"; echo; fi`;
chmodSync(file("midiloom", standIn), 0o755);
file("destinations", `${PORT}\n`);
file("sources", "Keys 49\n");
const env = { PATH: `${folder}:${process.env.PATH}`, HOME: folder, TERM: "xterm" };

const CASES = [
  ["thr", ["thru"]],
  ["help pan", ["help", "panic"]],
  ["play --tra", ["play", "--transpose"]],
  ["play --loop my", ["play", "--loop", "my song.mid"]],
  ["info a --svg my", ["info", "a", "--svg", "my song.mid"]],
  ["ports --backend loo", ["ports", "--backend", "loopback"]],
  ["play --to FL", ["play", "--to", PORT]],
  ["thru --from K", ["thru", "--from", "Keys 49"]],
  ['monitor --from "K', ["monitor", "--from", "Keys 49"]],
  ["completions z", ["completions", "zsh"]],
] as const;

describeWith([need.tool("bash"), need.tool("zsh"), need.tool("fish")], "the Tab key", () => {
  test.each([
    ["bash", ["--norc"], "source ./bash"],
    ["zsh", ["-f"], "autoload -U compinit; compinit -uD; source ./zsh"],
  ])("completes commands, flags, files, choices and ports in %s", async (shell, flags, setup) => {
    file(shell, SHELLS[shell](commands));
    const screen = new Transcript();
    await using child = Bun.spawn([Bun.which(shell)!, ...flags], {
      cwd: folder,
      env: { ...env, PS1: "ready " },
      terminal: { cols: 200, rows: 24, data: (_, bytes) => screen.add(bytes), exit: () => screen.end() },
    });
    const enter = async (line: string) => {
      screen.text = "";
      child.terminal!.write(`${line}; echo "do"ne\r`);
      await screen.until("done");
      return [...screen.text.matchAll(/<(.*?)>/g)].map(([, word]) => word);
    };
    try {
      await enter(setup);
      for (const [typed, words] of CASES) expect(await enter(`midiloom ${typed}\t`)).toEqual([...words]);
    } finally {
      child.kill("SIGKILL");
      child.terminal!.close();
    }
  });

  test("does the same in fish", () => {
    const program = `source ${file("script.fish", SHELLS.fish(commands))}; for line in $argv; complete -C "$line"; end`;
    const lines = CASES.map(([typed]) => `midiloom ${typed}`);
    const { stdout, stderr } = Bun.spawnSync(["fish", "--no-config", "-c", program, ...lines], { cwd: folder, env });
    expect(`${stderr}`).toBe("");
    expect(`${stdout}`.match(/^[^\t\n]+/gm)).toEqual(CASES.map(([, words]) => words.at(-1)));
  });
});

test("the command prints the script, and the names that the script asks for", async () => {
  const [script, names] = await Promise.all([
    midiloom(["completions", "zsh"]).result,
    midiloom(["ports", "--names", "sources", "--backend", "loopback"]).result,
  ]);
  expect([script.stdout, names.stdout]).toEqual([`${SHELLS.zsh(commands)}\n`, "Loopback\n"]);
});
