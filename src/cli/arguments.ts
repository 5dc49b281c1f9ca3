import { parseArgs } from "node:util";
import { didYouMean } from "../suggest.js";
import { type Command, UsageError } from "./command.js";
import type { Flag } from "./flags.js";

export interface Arguments {
  readonly flags: Readonly<Record<string, unknown>>;
  readonly operands: readonly string[];
}

const NEGATIVE_NUMBER = /^-\.?\d/;

/** Checks all that can be checked before a command runs. */
export function parseArguments(command: Command, args: readonly string[]): Arguments | "help" {
  const known = new Map(Object.entries(command.flags));
  const options = Object.fromEntries(
    [...known].map(([name, { placeholder }]) => [name, { type: placeholder ? "string" : "boolean" } as const]),
  );
  // Not strict: its own errors run over several lines, and it refuses `--transpose -12`.
  const { tokens } = parseArgs({ args: [...args], options, strict: false, tokens: true });
  if (tokens.some((token) => token.kind === "option" && ["--help", "-h"].includes(args[token.index]!))) return "help";

  const seeHelp = `See midiloom ${command.name} --help.`;
  const flags: Record<string, unknown> = {};
  const operandAt = new Map<number, string>();
  for (const token of tokens) {
    const typed = args[token.index]!;
    if (token.kind === "positional" || NEGATIVE_NUMBER.test(typed)) operandAt.set(token.index, typed);
    else if (token.kind === "option") {
      const flag = known.get(token.name);
      if (!flag) {
        const [name = typed] = typed.split("=");
        const names = [...known.keys(), "help"].map((other) => `--${other}`);
        throw new UsageError(`${command.name} has no flag ${name}. ${didYouMean(name, names) ?? seeHelp}`);
      }
      if (token.name in flags && flag.placeholder && !flag.repeats) throw new UsageError(`Give --${token.name} once`);
      const isNextFlag = !token.inlineValue && token.value?.startsWith("--");
      const value = read(token.rawName, flag, isNextFlag ? undefined : token.value);
      flags[token.name] = flag.repeats ? [...((flags[token.name] as unknown[]) ?? []), value] : value;
    }
  }

  const operands = [...operandAt.values()];
  const missing = command.operands.filter((name) => !name.startsWith("["))[operands.length];
  const article = /^[AEIO]/.test(missing ?? "") ? "an" : "a";
  if (missing) throw new UsageError(`${command.name} needs ${article} ${missing.replace("...", "")}. ${seeHelp}`);
  const extra = command.operands.at(-1)?.endsWith("...") ? undefined : operands[command.operands.length];
  if (extra !== undefined) throw new UsageError(`${command.name} does not expect "${extra}". ${seeHelp}`);
  return { flags, operands };
}

function read(name: string, flag: Flag<unknown>, given: string | undefined): unknown {
  if (flag.placeholder && given === undefined)
    throw new UsageError(`${name} needs a value: ${name} ${flag.placeholder}`);
  if (!flag.placeholder && given !== undefined) throw new UsageError(`${name} takes no value`);
  const value = flag.read(given ?? "");
  if (value === undefined) throw new UsageError(`${name} must be ${flag.expected}, not "${given}"`);
  return value;
}
