import { type Endpoint, type Engine, type LatencyReport, measureLatency } from "../../index.js";
import { defineCommand, Failure } from "../command.js";
import { destinationFlag, loopbackIn, quoted, sourceFlag } from "../endpoints.js";
import { backend, integer, json, number, text } from "../flags.js";
import { latencyPlot } from "../plots/latency-plot.js";
import { latencyText } from "../plots/latency-text.js";
import { checkSavable, savePicture } from "../save.js";
import { showLive } from "../terminal/live-area.js";
import { note, print, printJson } from "../terminal/print.js";
import { columnsOf } from "../terminal/terminal.js";
import { printable, progressBar } from "../terminal/text.js";

export const latency = defineCommand({
  name: "latency",
  operands: [],
  summary: "Measure round trip and jitter through a pair of ports",
  details:
    "Run a cable from an interface's Out to its In, and name the interface with --to. The probes are SysEx " +
    "messages of 8 bytes that instruments ignore; a DIN cable itself takes 2.56 ms to carry one.",
  flags: {
    to: destinationFlag,
    from: { ...sourceFlag, help: "The source at which they come back; by default the one on the same device" },
    count: integer("N", 1, 100_000, "How many probes to send; 500 by default"),
    "interval-ms": number("MS", 1, 60_000, "From one probe to the next; 10 by default"),
    "timeout-ms": number("MS", 1, 600_000, "A probe that takes longer is lost; 1000 by default"),
    svg: text("FILE", "Also draw a plot, replacing FILE"),
    json,
    backend,
  },
  examples: ['latency --to "Midi Through"', "latency --to um-one --from scarlett --count 2000 --svg um-one.svg"],

  async run(flags, _, { openEngine, signal }) {
    if (flags.svg) checkSavable(flags.svg, true);
    const midi = await openEngine(flags.backend);
    const { output, input } = await openPair(midi, flags.to, flags.from);
    const [destination, source] = [output.destinations[0]!, input.sources[0]!];
    if (destination.origin === "loopback" && source.origin === "loopback") {
      note("Loopback is a built-in test port, so every figure will be 0. Name a real port with --to.");
    }

    let report: LatencyReport;
    {
      let progress = { sent: 0, received: 0, count: 1 };
      using _progress = showLive((columns) => {
        const { sent, received, count } = progress;
        return [`${progressBar(sent / count, Math.min(30, columns - 26))} ${sent} sent, ${received} back`];
      });
      report = await measureLatency(midi, output, input, {
        count: flags.count,
        intervalMs: flags["interval-ms"],
        timeoutMs: flags["timeout-ms"],
        signal,
        onProgress: (latest) => {
          progress = latest;
        },
      });
    }

    const title = printable(`${destination.displayName} → ${source.displayName}`);
    if (flags.json) await printJson({ destination: destination.displayName, source: source.displayName, ...report });
    else await print(latencyText(title, report, columnsOf(process.stdout)));
    if (flags.svg) savePicture(flags.svg, latencyPlot(title, report));
  },
});

async function openPair(midi: Engine, to: string | undefined, from: string | undefined) {
  if (from !== undefined && to === undefined) {
    const input = await midi.openInput(from);
    return { input, output: await midi.openOutput(twinOf(input.sources[0]!, midi.destinations, "--to")) };
  }
  const output = await midi.openOutput(to ?? loopbackIn(midi.destinations));
  return { output, input: await midi.openInput(from ?? twinOf(output.destinations[0]!, midi.sources, "--from")) };
}

/** The other socket of the same pair. A virtual port belongs to no pair, and is matched by name. */
function twinOf(port: Endpoint, candidates: readonly Endpoint[], flag: string): Endpoint {
  const twin = candidates.find(({ entity, name }) => entity === port.entity && (entity || name === port.name));
  if (twin) return twin;
  throw new Failure(
    `${quoted([port])} has no socket in the other direction. Name the other end of the cable with ${flag}: ${quoted(candidates)}`,
  );
}
