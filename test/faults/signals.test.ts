import { describe, expect, test } from "bun:test";
import { join } from "node:path";

const APP = join(import.meta.dir, "fixtures", "signalled.ts");
const RELEASED = ["wrote 903c64", "ready", "wrote 803c00"];

async function interrupt(scenario, signal, { inTerminal = false, before = [] } = {}) {
  let printed = "";
  const ready = Promise.withResolvers();
  const take = (chunk) => {
    printed += Buffer.from(chunk);
    if (printed.includes("ready")) ready.resolve();
  };
  const terminal = inTerminal ? { terminal: { data: (_, chunk) => take(chunk) } } : {};
  const child = Bun.spawn([...before, process.execPath, APP, scenario], {
    ...terminal,
    timeout: 20_000,
    killSignal: "SIGKILL",
  });
  const reading = inTerminal ? undefined : child.stdout.pipeTo(new WritableStream({ write: take }));
  await Promise.race([ready.promise, child.exited]);
  child.kill(signal);
  await Promise.all([child.exited, reading]);
  for (let tries = 0; inTerminal && !printed.includes("803c00") && tries < 100; tries++) await Bun.sleep(20);
  child.terminal?.close();
  return { lines: printed.split(/\r?\n/).filter(Boolean), end: child.signalCode ?? child.exitCode };
}

describe.skipIf(process.platform === "win32")("a signal", () => {
  test.each(["SIGINT", "SIGTERM", "SIGHUP"])("%s releases the notes, and then the app dies of it", async (signal) => {
    expect(await interrupt("no handler", signal)).toEqual({ lines: RELEASED, end: signal });
  });

  test("does so in a terminal, where Bun has a handler of its own", async () => {
    expect(await interrupt("no handler", "SIGINT", { inTerminal: true })).toEqual({ lines: RELEASED, end: "SIGINT" });
  });

  test.each(["an endless loop", "a handler that was removed"])("does so in an app with %s", async (scenario) => {
    expect(await interrupt(scenario, "SIGTERM")).toEqual({ lines: RELEASED, end: "SIGTERM" });
  });

  test.each(["an earlier handler", "a later handler"])("goes only to %s of the app's", async (scenario) => {
    const lines = ["wrote 903c64", "ready", "handled, 1 listener", "wrote 903d64", "wrote 803c00", "wrote 803d00"];
    expect(await interrupt(scenario, "SIGINT")).toEqual({ lines, end: 7 });
  });

  test("kills an app whose engine is closed, as it always did", async () => {
    const lines = ["wrote 903c64", "wrote 803c00", "0 listeners", "ready"];
    expect(await interrupt("a closed engine", "SIGINT")).toEqual({ lines, end: "SIGINT" });
  });

  test("that is ignored, as under nohup, stays ignored", async () => {
    const before = ["sh", "-c", 'trap "" HUP; exec "$@"', "sh"];
    expect(await interrupt("a short life", "SIGHUP", { before })).toEqual({ lines: RELEASED, end: 0 });
  });
});
