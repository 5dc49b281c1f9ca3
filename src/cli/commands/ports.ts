import type { Endpoint, MidiObject } from "../..";
import { defineCommand, UsageError } from "../command";
import { nativeProblem } from "../endpoints";
import { backend, choice, json, toggle } from "../flags";
import { note, print, printJson } from "../terminal/print";
import { styleOf } from "../terminal/terminal";
import { printable, table } from "../terminal/text";

export const ports = defineCommand({
  name: "ports",
  operands: [],
  summary: "List the sources and destinations",
  details: "Other commands take any part of a port's name, or its id, which stays the same after a replug.",
  flags: {
    watch: toggle("Stay, and print each port that comes or goes"),
    names: choice(["sources", "destinations"], "Print only the names of these, one on each line"),
    json,
    backend,
  },
  examples: ["ports", "ports --watch", "ports --json"],

  async run(flags, _, { openEngine, stopped }) {
    if (flags.names && (flags.json || flags.watch)) throw new UsageError("--names cannot go with --json or --watch");
    const midi = await openEngine(flags.backend);
    const { sources, destinations, native } = midi;
    const problem = nativeProblem(midi);
    if (problem) note(`The system's ports cannot be listed. ${problem}`);
    if (flags.names) return print(midi[flags.names].map(({ displayName }) => printable(displayName)).join("\n"));
    if (flags.json) void printJson({ native, sources: sources.map(asJson), destinations: destinations.map(asJson) });
    else void print(`${listing("Sources", sources)}\n\n${listing("Destinations", destinations)}`);
    if (!flags.watch) return;

    for (const event of ["added", "removed"] as const) {
      midi.on(event, (object) => {
        if (!isEndpoint(object) || midi.closed) return;
        if (flags.json) void printJson({ event, ...asJson(object) });
        else void print(`${event.padEnd(7)}  ${object.kind.padEnd(11)}  ${table([cellsOf(object)])[0]}`);
      });
    }
    note("Watching for changes. Ctrl-C stops.");
    await stopped;
  },
});

function isEndpoint(object: MidiObject): object is Endpoint {
  return object.kind === "source" || object.kind === "destination";
}

function asJson({ id, kind, name, displayName, origin }: Endpoint) {
  return { id, kind, name, displayName, origin };
}

function listing(title: string, endpoints: readonly Endpoint[]): string {
  return [styleOf(process.stdout).bold(title), ...table(endpoints.map(cellsOf)).map((line) => `  ${line}`)].join("\n");
}

function cellsOf({ displayName, id, origin }: Endpoint): string[] {
  const remark = origin === "loopback" ? "(built-in test port; makes no sound)" : "";
  return [printable(displayName), styleOf(process.stdout).dim(id), remark];
}
