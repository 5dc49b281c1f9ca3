// Completion scripts, made from the commands' own tables so that they cannot fall behind.

import type { Command } from "./command.js";
import type { Flag, Offers } from "./flags.js";

export const SHELLS = { bash, zsh, fish } satisfies Record<string, (commands: readonly Command[]) => string>;

/** Prints the names of the ports. They come from devices, so each shell takes them as lines and never as code. */
const portNames = (kind: string): string => `midiloom ports --names ${kind} 2>/dev/null`;

const HELP: Flag<unknown> = { help: "Show the flags and examples", read: () => true };

function flagsOf({ flags }: Command): [string, Flag<unknown>][] {
  return Object.entries({ ...flags, help: HELP });
}

function operandOffers({ operands, operandOffers }: Command): Offers | undefined {
  return operandOffers ?? (operands.some((name) => /FILE|^IN$/.test(name)) ? "files" : undefined);
}

function quoted(text: string): string {
  return `'${text.replaceAll("'", "'\\''")}'`;
}

function bash(commands: readonly Command[]): string {
  const offer = (offers: Offers | undefined): string => {
    if (offers === undefined) return ":";
    if (offers === "files") return 'compopt -o default 2>/dev/null || _midiloom_lines < <(compgen -f -- "$word")';
    if (typeof offers === "string") return `_midiloom_lines < <(${portNames(offers)})`;
    return `COMPREPLY=($(compgen -W ${quoted(offers.join(" "))} -- "$word"))`;
  };
  const cases = commands.flatMap((command) => [
    ...flagsOf(command)
      .filter(([, { placeholder }]) => placeholder)
      .map(([name, { offers }]) => `    "${command.name} --${name} "*) ${offer(offers)} ;;`),
    `    "${command.name} "*" -") ${offer(flagsOf(command).map(([name]) => `--${name}`))} ;;`,
    `    "${command.name} "*) ${offer(operandOffers(command))} ;;`,
  ]);
  return `_midiloom_lines() {
  local line typed=\${word#[\\"\\']}
  typed=\${typed//\\\\/}
  while IFS= read -r line; do
    [[ $line == "$typed"* ]] || continue
    # Bash inserts the text as it is, so outside quotes it is escaped, and within them it must need no escaping.
    if [[ $word != *[\\"\\']* ]]; then printf -v line %q "$line"; elif [[ $line == *[\\"\\'\\$\\\`\\\\!]* ]]; then continue; fi
    COMPREPLY+=("$line")
  done
}
_midiloom() {
  local word=\${COMP_WORDS[COMP_CWORD]} before=\${COMP_WORDS[COMP_CWORD-1]}
  COMPREPLY=()
  if [[ $word == = ]]; then word=; elif [[ $before == = ]]; then before=\${COMP_WORDS[COMP_CWORD-2]}; fi
  if [[ $COMP_CWORD == 1 || $COMP_CWORD-$before == 2-help ]]; then
    ${offer([...commands.map(({ name }) => name), "help", "--help", "--version"])}
    return
  fi
  case "\${COMP_WORDS[1]} $before \${word:0:1}" in
${cases.join("\n")}
  esac
}
complete -F _midiloom midiloom`;
}

function zsh(commands: readonly Command[]): string {
  const action = (offers: Offers | undefined): string => {
    if (offers === undefined) return " ";
    if (offers === "files") return "_files";
    return typeof offers === "string" ? `{_midiloom_ports ${offers}}` : `(${offers.join(" ")})`;
  };
  const escaped = (text: string): string => text.replace(/[\\[\]:]/g, "\\$&");
  const cases = commands.map((command) => {
    const specs = flagsOf(command).map(([name, { help, placeholder, repeats, offers }]) => {
      const value = placeholder ? `:${escaped(placeholder)}:${action(offers)}` : "";
      return `${repeats ? "*" : ""}--${name}${placeholder ? "=" : ""}[${escaped(help)}]${value}`;
    });
    if (command.operands.length > 0) specs.push(`*:${command.operands.join(" ")}:${action(operandOffers(command))}`);
    return `    ${command.name}) _arguments \\\n      ${specs.map(quoted).join(" \\\n      ")} ;;`;
  });
  return `#compdef midiloom
_midiloom_ports() {
  local -a names=(\${(f)"$(${portNames("$1")})"})
  compadd -M 'm:{a-z}={A-Z}' -a names
}
_midiloom() {
  if (( CURRENT == 2 )) || [[ $words[2] == help ]]; then
    local -a names=(
      ${commands.map(({ name, summary }) => quoted(`${name}:${summary}`)).join("\n      ")}
    )
    _describe command names
    return
  fi
  shift words
  (( CURRENT-- ))
  case $words[1] in
${cases.join("\n")}
  esac
}
# Either it was loaded from a folder in fpath, to complete now, or it was sourced.
if [[ $zsh_eval_context[-1] == loadautofunc ]]; then _midiloom "$@"; else compdef _midiloom midiloom; fi`;
}

function fish(commands: readonly Command[]): string {
  const values = (offers: Offers | undefined): string => {
    if (offers === undefined) return "";
    if (offers === "files") return " -F";
    return ` -a ${quoted(typeof offers === "string" ? `(${portNames(offers)})` : offers.join(" "))}`;
  };
  const lines = commands.flatMap((command) => {
    const within = `complete -c midiloom -n '__midiloom_is ${command.name}'`;
    const operands = values(operandOffers(command));
    return [
      `complete -c midiloom -n '__fish_use_subcommand; or __midiloom_is help' -a ${command.name} -d ${quoted(command.summary)}`,
      ...(operands ? [within + operands] : []),
      ...flagsOf(command).map(([name, { help, placeholder, offers }]) => {
        const value = placeholder ? `${offers === "files" ? " -r" : " -x"}${values(offers)}` : "";
        return `${within} -l ${name}${value} -d ${quoted(help)}`;
      }),
    ];
  });
  return `function __midiloom_is
    set -l words (commandline -opc)
    test "$words[2]" = $argv[1]
end
complete -c midiloom -f
${lines.join("\n")}`;
}
