import { type Endpoint, type Engine, noteOff } from "../../index.js";
import { defineCommand, Failure, messageOf } from "../command.js";
import { destinationFlag, nativeProblem, quoted } from "../endpoints.js";
import { backend, repeated, toggle } from "../flags.js";
import { note, warn } from "../terminal/print.js";
import { counted } from "../terminal/text.js";

export const panic = defineCommand({
  name: "panic",
  operands: [],
  summary: "Silence stuck notes",
  details:
    "It lifts the pedals and sends All Sound Off and All Notes Off on all 16 channels. Without --to it does so " +
    "to every destination.",
  flags: {
    to: repeated(destinationFlag),
    "every-note": toggle("Also send a note-off for every note, for a synth that ignores the rest; 2 s on a cable"),
    backend,
  },
  examples: ["panic", "panic --to dx7 --every-note"],

  async run(flags, _, { openEngine, signal }) {
    const midi = await openEngine(flags.backend);
    const targets = flags.to ?? midi.destinations.filter(({ origin }) => origin !== "loopback");
    if (targets.length === 0)
      throw new Failure(`There is no destination to silence. ${nativeProblem(midi) ?? ""}`.trim());

    // One port that cannot be opened must not keep the rest sounding.
    const results = await Promise.allSettled(targets.map((target) => silence(midi, target, flags["every-note"])));
    signal.throwIfAborted();
    const silenced = results.flatMap((result) => (result.status === "fulfilled" ? result.value : []));
    const failures = results.flatMap((result) => (result.status === "rejected" ? messageOf(result.reason) : []));
    if (silenced.length > 0) note(`Silenced ${quoted(silenced)}.`);
    if (failures.length === 1) throw new Failure(failures[0]);
    for (const failure of failures) warn(failure);
    if (failures.length > 0) throw new Failure(`${counted(failures.length, "destination")} could not be reached`);
  },
});

async function silence(midi: Engine, target: string | Endpoint, everyNote = false): Promise<readonly Endpoint[]> {
  const output = await midi.openOutput(target, { releaseNotes: false });
  output.panic();
  if (everyNote) output.send(Array.from({ length: 16 * 128 }, (_, n) => noteOff({ channel: n >> 7, note: n & 127 })));
  await output.drain();
  return output.destinations;
}
