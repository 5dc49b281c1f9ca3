import { describeMessage, type ReceivedMessage } from "../..";
import { inspectCIMessage } from "../../ci";
import { ciMessageJson, ciMessageText } from "../ci-text";
import { defineCommand } from "../command";
import { openSources, sourceFlags } from "../endpoints";
import { backend, integer, jsonLines, repeated, toggle } from "../flags";
import { note, print, printJson } from "../terminal/print";
import { styleOf } from "../terminal/terminal";
import { hex, printable } from "../terminal/text";

/** Many instruments send these all the time, and they would bury the rest. */
const CHATTER: readonly string[] = ["clock", "activeSensing", "quarterFrame"];
const SHOWN_BYTES = 48;

export const monitor = defineCommand({
  name: "monitor",
  operands: [],
  summary: "Print messages as they arrive",
  details:
    "Without --from it listens to every source, also to those that are plugged in later. Times are in seconds. " +
    "MIDI-CI messages are decoded; --json has their bytes too.",
  flags: {
    ...sourceFlags,
    channel: repeated(integer("CHANNEL", 1, 16, "Show only the messages of this channel")),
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
    const messages = input[Symbol.asyncIterator]();
    void stopped.then(() => input.close());
    note(`Listening to ${description}. Ctrl-C stops.`);

    let left = flags.count ?? Infinity;
    let toldOfChatter = false;
    for await (const event of messages) {
      const { message, bytes, source } = event;
      if (flags.channel && !("channel" in message && flags.channel.includes(message.channel + 1))) continue;
      if (!flags.all && CHATTER.includes(message.type)) {
        if (!toldOfChatter) note("Clock, time code and active sensing are hidden; --all shows them.");
        toldOfChatter = true;
        continue;
      }
      const ms = Math.max(0, event.time - start);
      if (flags.json) {
        const fields = message.type === "sysex" ? { ...message, data: [...message.data] } : message;
        const line = { ms, source: source.displayName, sourceId: source.id, bytes: [...bytes], message: fields };
        await printJson({ ...line, ci: ciMessageJson(bytes) });
      } else {
        await print(lineOf(event, ms, input.sources.length > 1));
      }
      if (--left === 0) break;
    }
  },
});

function lineOf({ message, bytes, source }: ReceivedMessage, ms: number, withSource: boolean): string {
  const { dim } = styleOf(process.stdout);
  const what =
    message.type === "sysex"
      ? sysexText(bytes, message.truncated)
      : `${hex(bytes).padEnd(8)}  ${describeMessage(message)}`;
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
