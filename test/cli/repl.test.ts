import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { describeWith, need } from "../support/needs";
import { bin, inStudio, inTerminal, scratchFiles, start, studio } from "./support";

const file = scratchFiles();
const piped = (...lines: string[]) => inStudio(["repl"], { input: lines.join("\n") });

test("declarations persist, beside await, over several lines and through import", async () => {
  const { result } = piped(
    "const { length } = await Promise.resolve('abc')",
    "function twice(x) {",
    "  return x * 2",
    "}",
    'import { noteName as name } from "midiloom"',
    "name(twice(length) * 10)",
    "_ + `",
    "!`",
    "typeof PEManager",
  );
  expect(await result).toMatchObject({ status: 0, stdout: expect.stringMatching(/'C4'\n'C4\\n!'\n'function'\n$/) });
});

test("an error is one line, the rest still runs, and the status is 1", async () => {
  expect(await piped("nothing()", "'open", "1 + 1", "if (true) {").result).toMatchObject({
    status: 1,
    stdout: "2\n",
    stderr: expect.stringMatching(/^ReferenceError: .*\nSyntaxError: .*\nSyntaxError: .*\nmidiloom: .* 3 errors\n$/),
  });
});

test("a signal ends a line that waits for ever, and releases the notes", async () => {
  using repl = piped("(await midi.openOutput('synth')).send([0x90, 60, 100])", "await new Promise(() => {})");
  await repl.err.until("sent 90");
  expect(await repl.stop("SIGTERM")).toMatchObject({ status: 143, sent: ["90 3C 64", "80 3C 00"] });
});

test("in a terminal it has history, and Ctrl-C only stops the wait", async () => {
  await Bun.write(file("midiloom/repl-history"), "6 * 7\n");
  using repl = inTerminal(bin, ["repl", "--backend", "loopback"], { XDG_STATE_HOME: file("") });
  await repl.screen.until("midi> ");
  await repl.type("\x1b[A\r", "42");
  const waiting = "await new Promise(() => setTimeout(console.log, 0, 11 * 11))";
  await repl.type(`${waiting}\r`, "121");
  await repl.type("\x03", "midi> ");
  repl.terminal.write("\x04");
  expect(await repl.child.exited).toBe(0);
  expect(readFileSync(file("midiloom/repl-history"), "utf8")).toBe(`6 * 7\n${waiting}\n`);
});

describeWith([need.tool("bash"), need.tool("mkfifo")], "with a reader that never reads", () => {
  test("a signal still releases the notes and ends it", async () => {
    const script = 'mkfifo "$2" && exec "$0" "$1" repl 1<>"$2"';
    const input = "(await midi.openOutput('synth')).send([0x90, 60, 100]), Array(100).fill('x'.repeat(9000))";
    using repl = start(["bash", "-c", script, process.execPath, studio, file("fifo")], { input });
    await repl.err.until("sent 90");
    expect(await repl.stop("SIGTERM")).toMatchObject({ status: 143, sent: ["90 3C 64", "80 3C 00"] });
  });
});
