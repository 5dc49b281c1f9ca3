import type { Engine, EngineOptions } from "../index.js";
import type { Flags, FlagValues, Offers } from "./flags.js";
import type { Stopper } from "./interruption.js";

/** The command line is wrong. Exit status 2. */
export class UsageError extends Error {}

/** The command could not do its job. Exit status 1. */
export class Failure extends Error {}

/** What a running command is given. */
export interface Context {
  /** Aborted by Ctrl-C, SIGTERM, SIGHUP, a closed pipe or a failed engine. Return to succeed, throw it not to. */
  readonly signal: AbortSignal;
  /** Resolves when `signal` is aborted. */
  readonly stopped: Promise<void>;
  readonly stopper: Stopper;
  /** The engine is closed for you, which releases its notes. */
  openEngine(backend: EngineOptions["backend"]): Promise<Engine>;
}

export interface Command<Own extends Flags = Flags> {
  readonly name: string;
  /** As help shows them: `FILE` is needed, `[FILE]` is optional, and `FILE...` is one or more. */
  readonly operands: readonly string[];
  /** For completions. An operand that is called FILE needs none. */
  readonly operandOffers?: Offers;
  readonly summary: string;
  readonly details: string;
  readonly flags: Own;
  /** Each without the leading `midiloom`. */
  readonly examples: readonly string[];
  run(flags: FlagValues<Own>, operands: readonly string[], context: Context): Promise<void>;
}

/** Lets `run` see the types of the command's own flags. */
export function defineCommand<Own extends Flags>(command: Command<Own>): Command {
  return command as Command;
}

/** The text of whatever was thrown, without the code and the call that a system error comes with. */
export function messageOf(thrown: unknown): string {
  const message = thrown instanceof Error ? thrown.message : String(thrown);
  return /^E[A-Z]+: ([^,]+),/.exec(message)?.[1] ?? message;
}
