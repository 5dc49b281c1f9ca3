import type { Endpoint, MidiObject } from "../../index.js";
import type { FoundPeer } from "../../network/index.js";
import { defineCommand, UsageError } from "../command.js";
import { nativeProblem } from "../endpoints.js";
import { backend, choice, json, toggle } from "../flags.js";
import { findPeers } from "../peers.js";
import { note, print, printJson } from "../terminal/print.js";
import { styleOf } from "../terminal/terminal.js";
import { printable, table } from "../terminal/text.js";

export const ports = defineCommand({
  name: "ports",
  operands: [],
  summary: "List the sources and destinations",
  details: "Other commands take any part of a port's name, or its id, which stays the same after a replug.",
  flags: {
    watch: toggle("Stay, and print each port that comes or goes"),
    network: toggle("Also list the hosts that announce themselves on the network, with their URLs"),
    names: choice(["sources", "destinations"], "Print only the names of these, one on each line"),
    json,
    backend,
  },
  examples: ["ports", "ports --watch", "ports --network", "ports --json"],

  async run(flags, _, { openEngine, signal, stopped }) {
    if (flags.names && (flags.json || flags.watch || flags.network)) {
      throw new UsageError("--names cannot go with --json, --watch or --network");
    }
    const midi = await openEngine(flags.backend);
    const tellOfPeer = (event: string, peer: FoundPeer): void => {
      void (flags.json ? printJson({ event, ...peer }) : printChange(event, "host", cellsOfPeer(peer)));
    };
    const peers = flags.network ? await findPeers(signal, flags.watch ? tellOfPeer : undefined) : undefined;
    const { sources, destinations, native } = midi;
    const problem = nativeProblem(midi);
    if (problem) note(`The system's ports cannot be listed. ${problem}`);
    if (flags.names) return print(midi[flags.names].map(({ displayName }) => printable(displayName)).join("\n"));
    if (flags.json) {
      void printJson({ native, sources: sources.map(asJson), destinations: destinations.map(asJson), peers });
    } else {
      const lists = [listing("Sources", sources.map(cellsOf)), listing("Destinations", destinations.map(cellsOf))];
      if (peers) lists.push(listing("On the network", peers.length > 0 ? peers.map(cellsOfPeer) : [["(none found)"]]));
      void print(lists.join("\n\n"));
    }
    if (!flags.watch) return;

    for (const event of ["added", "removed"] as const) {
      midi.on(event, (object) => {
        if (!isEndpoint(object) || midi.closed) return;
        if (flags.json) void printJson({ event, ...asJson(object) });
        else void printChange(event, object.kind, cellsOf(object));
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

function printChange(event: string, kind: string, cells: string[]): Promise<void> {
  return print(`${event.padEnd(7)}  ${kind.padEnd(11)}  ${table([cells])[0]}`);
}

function listing(title: string, rows: string[][]): string {
  return [styleOf(process.stdout).bold(title), ...table(rows).map((line) => `  ${line}`)].join("\n");
}

function cellsOf({ displayName, id, origin }: Endpoint): string[] {
  const remark = origin === "loopback" ? "(built-in test port; makes no sound)" : "";
  return [printable(displayName), styleOf(process.stdout).dim(id), remark];
}

function cellsOfPeer({ name, url, host }: FoundPeer): string[] {
  return [printable(name), printable(url), styleOf(process.stdout).dim(printable(host))];
}
