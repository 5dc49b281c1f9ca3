import manifest from "../../package.json" with { type: "json" };
import { type Engine, type EngineOptions, openEngine } from "../index.js";
import { didYouMean } from "../suggest.js";
import { parseArguments } from "./arguments.js";
import { type Command, type Context, Failure, messageOf, UsageError } from "./command.js";
import { commands } from "./commands/index.js";
import { commandHelp, overview } from "./help.js";
import { Interruption, Stopper } from "./interruption.js";
import { flush, note, onOutputError, print, warn } from "./terminal/print.js";

type Open = (options: EngineOptions) => Promise<Engine>;

/** Runs a command line and gives its exit status. When it resolves, the engine is closed and all output is written. */
export async function run(args: readonly string[], open: Open = openEngine): Promise<number> {
  const stopper = new Stopper();
  onOutputError((error) => stopper.stop(error.code === "EPIPE" ? new Interruption(0) : error));
  let failure: unknown;
  try {
    await dispatch(args, stopper, open);
  } catch (thrown) {
    // Whatever an interrupted call throws is only an echo of the interruption.
    failure = stopper.signal.aborted && !(thrown instanceof Failure) ? stopper.signal.reason : thrown;
  }
  await flush();
  if (stopper.signal.aborted && !(stopper.signal.reason instanceof Interruption)) failure ??= stopper.signal.reason;
  if (failure === undefined) return 0;
  if (failure instanceof Interruption) return failure.exitStatus;
  note(`midiloom: ${messageOf(failure)}`);
  await flush();
  return failure instanceof UsageError ? 2 : 1;
}

async function dispatch([name, ...rest]: readonly string[], stopper: Stopper, open: Open): Promise<void> {
  if (name === "--version" || name === "-v") return print(manifest.version);
  if (name === undefined || name === "help" || name === "--help" || name === "-h") {
    return print(rest[0] === undefined ? overview(commands) : commandHelp(find(rest[0])));
  }
  const command = find(name);
  const parsed = parseArguments(command, rest);
  if (parsed === "help") return print(commandHelp(command));

  await using engines = new AsyncDisposableStack();
  const context: Context = {
    signal: stopper.signal,
    stopped: stopper.stopped,
    stopper,
    async openEngine(backend = "auto") {
      stopper.catchSignals();
      const midi = engines.use(await open({ backend, signal: stopper.signal }));
      midi.on("error", (error) => (error.code === "worker-failed" ? stopper.stop(error) : warn(error.message)));
      return midi;
    },
  };
  await command.run(parsed.flags, parsed.operands, context);
}

function find(name: string): Command {
  const command = commands.find((candidate) => candidate.name === name);
  if (command) return command;
  const isFlag = name.startsWith("-");
  const known = isFlag ? ["--help", "--version"] : ["help", ...commands.map((candidate) => candidate.name)];
  const problem = isFlag ? `A command must come before ${name}.` : `There is no command "${name}".`;
  throw new UsageError(`${problem} ${didYouMean(name, known) ?? "See midiloom --help."}`);
}
