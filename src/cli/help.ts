import type { Command } from "./command.js";
import { columnsOf, styleOf } from "./terminal/terminal.js";

const WIDEST = 100;
/** With less room than this beside a term, its text goes beneath it. */
const NARROWEST_TEXT = 24;

export function overview(commands: readonly Command[]): string {
  return [
    wrap("Play, watch, record and measure MIDI, and talk to MIDI-CI devices."),
    section("Usage", "  midiloom COMMAND [FLAGS]"),
    section("Commands", definitions(commands.map(({ name, summary }) => [name, summary]))),
    section(
      "Flags",
      definitions([
        ["--help", "Show this; after a command, its flags and examples"],
        ["--version", "Show the version"],
      ]),
    ),
    section(
      "Examples",
      examples(["ports", "info song.mid", "play song.mid --to fluid", "send note-on 1 C4 100", "record take.mid"]),
    ),
  ].join("\n\n");
}

export function commandHelp(command: Command): string {
  const flags = Object.entries(command.flags).map(
    ([name, { placeholder = "", help }]) => [`--${name} ${placeholder}`.trimEnd(), help] as const,
  );
  return [
    wrap(`${command.summary}. ${command.details}`),
    section("Usage", `  ${["midiloom", command.name, ...command.operands, "[FLAGS]"].join(" ")}`),
    ...(flags.length > 0 ? [section("Flags", definitions(flags))] : []),
    section("Examples", examples(command.examples)),
  ].join("\n\n");
}

function section(title: string, body: string): string {
  return `${styleOf(process.stdout).bold(title)}\n${body}`;
}

function examples(lines: readonly string[]): string {
  return lines.map((line) => `  midiloom ${line}`).join("\n");
}

function definitions(rows: readonly (readonly [term: string, text: string])[]): string {
  const indent = Math.max(...rows.map(([term]) => term.length)) + 4;
  const beside = width() - indent >= NARROWEST_TEXT;
  return rows
    .map(([term, text]) =>
      beside ? `  ${term}`.padEnd(indent) + wrap(text, indent).trimStart() : `  ${term}\n${wrap(text, 6)}`,
    )
    .join("\n");
}

function wrap(text: string, indent = 0): string {
  return Bun.wrapAnsi(text, Math.max(10, width() - indent)).replace(/^/gm, " ".repeat(indent));
}

function width(): number {
  return Math.min(WIDEST, columnsOf(process.stdout));
}
