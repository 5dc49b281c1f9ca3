import { expect, test } from "bun:test";
import { mkdirSync, mkdtempSync, symlinkSync, writeFileSync } from "node:fs";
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
});

describeWith([need.tool("node")], "the command", () => {
  const scratch = scratchFolder();
  /** An environment whose PATH has these programs and no other, not even a shell. */
  const withOnly = (programs: Record<string, string>) => {
    const PATH = mkdtempSync(join(scratch, "path-"));
    for (const [name, path] of Object.entries(programs)) symlinkSync(path, join(PATH, name));
    return { PATH, npm_execpath: undefined, npm_node_execpath: undefined, NODE: undefined };
  };
  const node = Bun.which("node")!;

  test("says in one line that Bun is needed, where there is none", async () => {
    const result = await run([command, "ports"], { env: withOnly({ node }) });
    expect(result).toEqual({ status: 1, stdout: "", stderr: expect.stringMatching(/^midiloom needs Bun.*\n$/) });
  });

  test("uses the Bun that launched it, where that is not on the PATH", async () => {
    const env = { ...withOnly({ node }), npm_execpath: bun };
    expect(await output([command, "--version"], { env })).toContain(version);
  });

  test("runs through bunx where there is no Node.js", async () => {
    mkdirSync(join(scratch, "node_modules/.bin"), { recursive: true });
    writeFileSync(join(scratch, "package.json"), "{}");
    symlinkSync(command, join(scratch, "node_modules/.bin/midiloom"));
    const options = { cwd: scratch, env: withOnly({ bun }) };
    expect(await output([bun, "x", "--no-install", "midiloom", "--version"], options)).toContain(version);
  });

  test("gives Bun its arguments and signals, waits for it, and ends with its status", async () => {
    const env = withOnly({ node });
    const program = `process.on("SIGTERM", () => setTimeout(process.exit, 50, 7));
      setInterval(() => {}, 1000);
      console.log(process.argv.slice(2).join("|"));`;
    writeFileSync(join(env.PATH, "bun"), `#!${node}\n${program}`, { mode: 0o755 });
    const child = Bun.spawn([command, "play", "my song.mid"], { env });
    const { value } = await child.stdout.getReader().read();
    child.kill("SIGTERM");
    expect([Buffer.from(value).toString(), await child.exited]).toEqual([`${command}|play|my song.mid\n`, 7]);
  });
});
