import { type Command, defineCommand, UsageError } from "../command.js";
import { SHELLS } from "../completions.js";
import { print } from "../terminal/print.js";

/** It is given the list of commands, since it is on that list itself. */
export function completions(commands: () => readonly Command[]): Command {
  return defineCommand({
    name: "completions",
    operands: ["SHELL"],
    operandOffers: Object.keys(SHELLS),
    summary: "Print Tab completions for bash, zsh or fish",
    details:
      'For bash or zsh, add eval "$(midiloom completions bash)", or the same with zsh, at the end of ~/.bashrc or ' +
      "~/.zshrc. For fish, add midiloom completions fish | source to config.fish.",
    flags: {},
    examples: ["completions bash", "completions fish | source"],

    async run(_, [shell]) {
      const [, script] = Object.entries(SHELLS).find(([name]) => name === shell) ?? [];
      if (!script) throw new UsageError(`The shell must be one of ${Object.keys(SHELLS).join(", ")}, not "${shell}"`);
      await print(script(commands()));
    },
  });
}
