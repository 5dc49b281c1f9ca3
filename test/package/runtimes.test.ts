import { expect, test } from "bun:test";
import { chmodSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { bin, exports, version } from "../../package.json";
import { describeWith, need, root } from "../support/needs";
import { scratchFolder } from "./apps";
import { bun, output, run } from "./run";

const command = join(root, bin.midiloom);

test("the pure parts work without a worker or native code", async () => {
  expect(JSON.parse(await output([bun, join(import.meta.dir, "fixtures/pure.ts")]))).toEqual({
    durationMs: 500,
    bytes: [0x90, 60, 100],
    beats: 2,
    native: [],
    workersBeforeEngine: 0,
    workers: 2,
  });
});

test("importing the bundler's entry point says what it is for", async () => {
  const { status, stderr } = await run([bun, "-e", 'import "midiloom/worker"'], { cwd: root });
  expect(status).toBe(1);
  expect(stderr).toContain("is an entry point for `bun build`");
});

describeWith([need.tool("node")], "under Node.js", () => {
  const entries = Object.keys(exports).filter((entry) => entry !== "./package.json");

  test.each(entries.map((entry) => `midiloom${entry.slice(1)}`))(
    "importing %s says that Bun is needed",
    async (entry) => {
      const program = `import { anyName } from "${entry}"`;
      const { status, stderr } = await run(["node", "--input-type=module", "-e", program], { cwd: root });
      expect(status).toBe(1);
      expect(stderr).toContain("midiloom needs Bun");
    },
  );

  test("the command says that Bun is needed", async () => {
    const result = await run(["node", command, "ports"]);
    expect(result).toEqual({ status: 1, stdout: "", stderr: expect.stringMatching(/^midiloom needs Bun.*\n$/) });
  });
});

describeWith([need.tool("sh")], "the command", () => {
  const scratch = scratchFolder();
  const withOnlyShell = (name: string) => {
    const PATH = join(scratch, name);
    mkdirSync(PATH);
    symlinkSync(Bun.which("sh")!, join(PATH, "sh"));
    return { PATH, npm_execpath: undefined };
  };

  test("says in one line that Bun is needed, where there is none", async () => {
    const result = await run([command, "ports"], { env: withOnlyShell("none") });
    expect(result).toEqual({ status: 1, stdout: "", stderr: expect.stringMatching(/^midiloom needs Bun.*\n$/) });
  });

  test("uses the Bun that launched it, where that is not on the PATH", async () => {
    const env = { ...withOnlyShell("launcher"), npm_execpath: bun };
    expect(await output([command, "--version"], { env })).toContain(version);
  });

  test("becomes Bun, in the same process and with the same arguments", async () => {
    const env = withOnlyShell("stand-in");
    writeFileSync(join(env.PATH, "bun"), '#!/bin/sh\nprintf "%s|" $$ "$@"\n');
    chmodSync(join(env.PATH, "bun"), 0o755);
    const child = Bun.spawn([command, "play", "my song.mid"], { env });
    expect(await child.stdout.text()).toBe(`${child.pid}|${command}|play|my song.mid|`);
  });
});
