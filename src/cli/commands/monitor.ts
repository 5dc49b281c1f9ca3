import { inspectCIMessage } from "../../ci/index.js";
import { describeMessage, describeUmp } from "../../index.js";
import { type Arrival, arrivalsAt } from "../arrivals.js";
import { ciMessageJson, ciMessageText } from "../ci-text.js";
import { defineCommand } from "../command.js";
import { openSources, sourceFlags } from "../endpoints.js";
import { backend, integer, jsonLines, repeated, toggle } from "../flags.js";
import { note, print, printJson } from "../terminal/print.js";
import { styleOf } from "../terminal/terminal.js";
import { hex, hexWords, printable } from "../terminal/text.js";

/** Many instruments send these all the time, and they would bury the rest. */
const CHATTER: readonly string[] = ["clock", "activeSensing", "quarterFrame"];
const SHOWN_BYTES = 48;

export const monitor = defineCommand({
  name: "monitor",
  operands: [],
  summary: "Print messages as they arrive",
  details:
    "Without --from it listens to every source, also to those that are plugged in later. Times are in seconds. " +
    "MIDI-CI messages are decoded; --json has their bytes too. MIDI 2.0 packets are shown with their words.",
  flags: {
    ...sourceFlags,
    channel: repeated(integer("CHANNEL", 1, 16, "Show only the messages of this channel")),
    group: repeated(integer("GROUP", 1, 16, "Show only the messages of this MIDI 2.0 group")),
    all: toggle("Show clock, time code and active sensing too"),
    count: integer("N", 1, Infinity, "Stop after this many messages"),
    json: jsonLines,
    backend,
  },
  examples: ["monitor", "monitor --from keystage --channel 10", "monitor --virtual Spy --all --json"],

  async run(flags, _, { openEngine, stopped }) {
    const midi = await openEngine(flags.backend);
    const start = midi.now();
    const { input, description } = await openSources(midi, flags);
    const messages = arrivalsAt(input, stopped);
    note(`Listening to ${description}. Ctrl-C stops.`);

    let left = flags.count ?? Infinity;
    let toldOfChatter = false;
    for await (const event of messages) {
      const { source } = event;
      const message = "message" in event.message ? event.message.message : event.message;
      const group = "group" in event ? event.group : "group" in event.message ? event.message.group : -1;
      if (flags.group && !flags.group.includes(group + 1)) continue;
      if (flags.channel && !("channel" in message && flags.channel.includes((message.channel ?? -1) + 1))) continue;
      if (!flags.all && CHATTER.includes(message.type)) {
        if (!toldOfChatter) note("Clock, time code and active sensing are hidden; --all shows them.");
        toldOfChatter = true;
        continue;
      }
      const ms = Math.max(0, event.time - start);
      if (flags.json) {
        await printJson({ ms, source: source.displayName, sourceId: source.id, ...jsonOf(event) });
      } else {
        await print(lineOf(event, ms, input.sources.length > 1));
      }
      if (--left === 0) break;
    }
  },
});

function jsonOf(event: Arrival): object {
  const plain = (value: unknown): unknown =>
    value instanceof Uint8Array || value instanceof Uint32Array ? [...value] : value;
  const message = Object.fromEntries(Object.entries(event.message).map(([name, value]) => [name, plain(value)]));
  if ("words" in event) return { words: [...event.words], message };
  return { group: event.group || undefined, bytes: [...event.bytes], message, ci: ciMessageJson(event.bytes) };
}

function textOf(event: Arrival): string {
  if ("words" in event) return `${hexWords(event.words).padEnd(17)}  ${describeUmp(event.message)}`;
  const { message, bytes, group } = event;
  if (message.type !== "sysex") return `${hex(bytes).padEnd(8)}  ${describeMessage(message)}`;
  return `${sysexText(bytes, message.truncated)}${group === 0 ? "" : `, group ${group + 1}`}`;
}

function lineOf(event: Arrival, ms: number, withSource: boolean): string {
  const { dim } = styleOf(process.stdout);
  const [what, { source }] = [textOf(event), event];
  return `${dim((ms / 1000).toFixed(3).padStart(8))}  ${what}${withSource ? dim(`  [${printable(source.displayName)}]`) : ""}`;
}

function sysexText(bytes: Uint8Array, isTruncated = false): string {
  // A dump would scroll all else off a screen. A pipe gets the whole of it.
  const shownBytes = process.stdout.isTTY ? SHOWN_BYTES : Infinity;
  const start = `${hex(bytes.subarray(0, shownBytes))}${bytes.length > shownBytes ? " ..." : ""}`;
  const raw = `${start}  sysex (${bytes.length} bytes${isTruncated ? ", truncated" : ""})`;
  const ci = inspectCIMessage(bytes);
  if (!ci) return raw;
  return ci.kind === "unreadable" ? `${ciMessageText(ci, shownBytes)}  ${raw}` : ciMessageText(ci, shownBytes);
}
