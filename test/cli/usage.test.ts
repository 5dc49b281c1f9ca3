import { expect, test } from "bun:test";
import { version } from "../../package.json";
import { parseArguments } from "../../src/cli/arguments";
import { UsageError } from "../../src/cli/command";
import { commands } from "../../src/cli/commands";
import { commandHelp } from "../../src/cli/help";
import { didYouMean } from "../../src/suggest";
import { bin, midiloom, scratchFiles, shortSong, start } from "./support";

const file = scratchFiles();
const parse = (line: string) => {
  const [name, ...args] = line.match(/"[^"]*"|'[^']*'|\S+/g)!;
  return parseArguments(commands.find((command) => command.name === name)!, args);
};

test("flags are read into their types", () => {
  expect(parse("play a.mid --from 1:30.5 --transpose -12 --loop --mute 1 --mute=3")).toEqual({
    flags: { from: 90_500, transpose: -12, loop: true, mute: [1, 3] },
    operands: ["a.mid"],
  });
  expect(parse("set X-Tune -12.5")).toEqual({ flags: {}, operands: ["X-Tune", "-12.5"] });
  expect(parse("dump -- --help")).toEqual({ flags: {}, operands: ["--help"] });
  expect(parse("play --nonsense -h")).toBe("help");
});

test.each([
  ["play", "play needs a FILE. See midiloom play --help."],
  ["info a b", 'info does not expect "b". See midiloom info --help.'],
  ["play a --sped=2", "play has no flag --sped. Did you mean --speed?"],
  ["play a -loop", "play has no flag -loop. Did you mean --loop?"],
  ["play a --to --loop", "--to needs a value: --to NAME"],
  ["play a --to x --to y", "Give --to once"],
  ["play a --loop=no", "--loop takes no value"],
  ["play a --speed 0", '--speed must be a number from 0.001 to 10000, not "0"'],
  ["monitor --channel 0", '--channel must be a whole number from 1 to 16, not "0"'],
  ["ports --backend alsa", '--backend must be one of auto, native, loopback, not "alsa"'],
])("%s is a usage error", (line, message) => {
  expect(() => parse(line)).toThrow(new UsageError(message));
});

test("only a near miss gets a suggestion", () => {
  const suggest = (typed: string) => didYouMean(typed, ["play", "monitor", "ports"]);
  expect(["plya", "mon", "moniter", "frobnicate"].map(suggest)).toEqual([
    "Did you mean play?",
    "Did you mean monitor?",
    "Did you mean monitor?",
    undefined,
  ]);
});

test.each(commands.map((command) => [command.name, command] as const))("the examples of %s are valid", (_, command) => {
  expect(commandHelp(command)).toContain(`\n  midiloom ${command.examples[0]}`);
  for (const example of command.examples) expect(parse(example.split(/ [|<]/)[0]!)).toHaveProperty("flags");
});

test("a mistake gets one line on standard error, and status 2 for usage or else 1", async () => {
  const missing = file("missing.mid");
  expect(await Promise.all([midiloom(["plya"]).result, midiloom(["dump", missing]).result])).toMatchObject([
    { status: 2, stdout: "", stderr: 'midiloom: There is no command "plya". Did you mean play?\n' },
    { status: 1, stdout: "", stderr: `midiloom: Cannot read ${missing}: there is no such file\n` },
  ]);
});

test("help, the version and dump start no worker", async () => {
  const preload = file("no-workers.ts", "globalThis.Worker = function () { process.exit(99) }");
  const run = (...args: string[]) => start([process.execPath, "--preload", preload, bin, ...args]).result;
  expect(
    await Promise.all([
      run("--version"),
      run("--help"),
      run("help", "play"),
      run("dump", file("a.mid", shortSong())),
      run("ports", "--backend", "loopback"),
    ]),
  ).toMatchObject([
    { status: 0, stdout: `${version}\n` },
    { status: 0, stdout: expect.stringContaining("  subscribe  ") },
    { status: 0, stdout: expect.stringContaining("--speed X") },
    { status: 0 },
    { status: 99 },
  ]);
});
