import { describe, expect, test } from "bun:test";
import { join } from "node:path";

const spawn = (fixture, ...args) =>
  Bun.spawn([process.execPath, join(import.meta.dir, "fixtures", fixture), ...args], {
    stderr: "pipe",
    timeout: 170_000,
  });

async function run(fixture, ...args) {
  const child = spawn(fixture, ...args);
  const [stdout, stderr, status] = await Promise.all([child.stdout.text(), child.stderr.text(), child.exited]);
  return { lines: stdout.split("\n").filter(Boolean), stderr, status };
}

describe("a failing worker releases its notes, is reported, and rejects what is pending", () => {
  test.each([
    ["midi", "uncaught", "The MIDI worker failed: sabotage"],
    ["midi", "rejection", "The MIDI worker failed: sabotage"],
    ["midi", "loop", "The MIDI worker failed: sabotage"],
    ["scheduler", "uncaught", "The scheduler failed: sabotage"],
    ["scheduler", "loop", "The scheduler failed: sabotage"],
    ["scheduler", "exit", "The scheduler worker ended unexpectedly"],
  ])("%s, %s", async (worker, fault, message) => {
    const { lines, stderr, status } = await run("worker-fails.ts", worker, fault);
    expect({ stderr, status }).toEqual({ stderr: "", status: 0 });
    expect(JSON.parse(lines.pop())).toEqual({
      errors: [`worker-failed: ${message}`],
      codes: Array(5).fill("worker-failed"),
    });
    expect(lines.slice(2)).toEqual(["wrote 803c00", "wrote 813d00"]);
  });

  test("a MIDI worker that simply ends leaves nothing hanging", async () => {
    const { lines, status } = await run("worker-fails.ts", "midi", "exit");
    expect([status, JSON.parse(lines.pop()).codes]).toEqual([0, Array(5).fill("worker-failed")]);
  });
});

describe("the process ends by itself, with no note left on", () => {
  test.each([
    ["an idle engine", []],
    ["a queued message", ["wrote 903c64", "wrote 803c00"]],
    ["a playing sequence", ["wrote 903c64", "wrote 803c40"]],
    ["an open input", ["still alive"]],
    ["process.exit", ["wrote 903c64", "wrote 803c00"]],
    ["closing during start-up", ["aborted"]],
    ["closing under a flood", ["true 0"]],
    ["two engines", ["engine 0 heard 0", "engine 1 heard 1"]],
    ["an engine in the app's worker", ["clock true"]],
  ])("%s", async (scenario, lines) => {
    expect(await run("lifetime.ts", scenario)).toEqual({ lines, stderr: "", status: 0 });
  });

  test("an uncaught exception in the app", async () => {
    const { lines, status } = await run("lifetime.ts", "an uncaught exception in the app");
    expect([lines, status]).toEqual([["wrote 903c64", "wrote 803c00"], 1]);
  });

  test("100 cycles of opening and closing leave no thread", async () => {
    expect(await run("lifetime.ts", "100 cycles")).toEqual({
      lines: ["2 threads, then 0; 0 exit listeners"],
      stderr: "",
      status: 0,
    });
  }, 180_000);
});

test.skipIf(process.platform === "win32")(
  "after five seconds stopped, the missed notes are skipped and none is left on",
  async () => {
    const child = spawn("lifetime.ts", "stalled");
    let printed = "";
    for await (const chunk of child.stdout) {
      if (printed === "") {
        process.kill(child.pid, "SIGSTOP");
        await Bun.sleep(5000);
        process.kill(child.pid, "SIGCONT");
      }
      printed += Buffer.from(chunk);
    }
    const { on, off, errors, stalls } = JSON.parse(printed.split("\n")[1]);
    // There are 70 notes, 100 ms apart.
    expect(on.length).toBeWithin(1, 23);
    expect(new Set(off)).toEqual(new Set([...on, ...off]));
    expect([errors, stalls, await child.exited]).toEqual([["stalled"], 1, 0]);
  },
);

test("closed endpoints, outputs, players and thru connections leave no memory behind", async () => {
  const { lines, stderr, status } = await run("churn.ts");
  expect({ stderr, status }).toEqual({ stderr: "", status: 0 });
  // Of 300 rounds. A leak of one object in each would show.
  for (const growth of Object.values(JSON.parse(lines[0]))) expect(growth).toBeLessThan(100);
});
