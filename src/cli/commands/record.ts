import { existsSync } from "node:fs";
import { saveAtomically } from "../../atomic-file.js";
import type { Sequence } from "../../index.js";
import { defineCommand, Failure, messageOf, UsageError } from "../command.js";
import { defaultDestination, destinationFlag, openSources, sourceFlags } from "../endpoints.js";
import { encodeFor } from "../files.js";
import { backend, integer, json, number, toggle } from "../flags.js";
import { checkSavable, saveElsewhere } from "../save.js";
import { showLive } from "../terminal/live-area.js";
import { note, print, printJson, warn } from "../terminal/print.js";
import { clockTime, counted, printable } from "../terminal/text.js";
import { beginTake, unfinishedTakes } from "../unfinished-takes.js";

export const record = defineCommand({
  name: "record",
  operands: ["FILE"],
  summary: "Record to a MIDI file",
  details:
    "Ctrl-C ends the take and saves it. Without --from it records every source, each on a track of its own. " +
    "If FILE cannot be written by then, the take is saved under another name. A FILE that ends in .midi2 is a MIDI 2.0 clip. " +
    "If the program is killed or the power fails, all but the last second is in a backup beside FILE.",
  flags: {
    ...sourceFlags,
    force: toggle("Replace FILE if it exists"),
    bpm: number("BPM", 4, 1000, "The tempo to write in the file; 120 by default"),
    "quantize-beats": number("BEATS", 0.01, 64, "Move notes to this grid: 0.25 is sixteenth notes"),
    "count-in-beats": integer("BEATS", 1, 64, "Play this many clicks first"),
    to: { ...destinationFlag, help: "The destination of the clicks" },
    json,
    backend,
  },
  examples: [
    "record take.mid",
    "record take.mid --from keystage --force",
    "record take.mid --bpm 96 --count-in-beats 4 --to fluid --quantize-beats 0.25",
  ],

  async run(flags, operands, { openEngine, signal, stopped }) {
    const file = operands[0]!;
    const { force = false, bpm, "count-in-beats": beats, "quantize-beats": quantizeBeats } = flags;
    if (flags.to && !beats) throw new UsageError("--to is for the clicks of --count-in-beats");
    for (const path of unfinishedTakes(file)) {
      note(`An earlier take was cut off. What was played is in "${path}". Rename or delete it to stop this notice.`);
    }
    checkSavable(file, force);
    const midi = await openEngine(flags.backend);
    const { input, description } = await openSources(midi, flags);
    const countIn = beats ? { beats, output: await midi.openOutput(flags.to ?? defaultDestination(midi)) } : undefined;
    signal.throwIfAborted();
    const { backupFile, discard } = beginTake(file);
    const recorder = await midi.record(input, { bpm, countIn, quantizeBeats, backupFile });

    note(`Recording from ${description}. Ctrl-C stops and saves.`);
    {
      using _status = showLive(() => {
        const ms = midi.now() - recorder.startTime;
        return [ms < 0 ? "Counting in" : `● ${clockTime(ms)}  ${counted(recorder.eventCount, "message")}`];
      });
      await stopped;
    }
    const take = await recorder.stop();
    // The recorder also counts what the take leaves out, such as the ends of clicks that came back.
    const eventCount = Iterator.from(take.events()).some(({ meta }) => !meta) ? recorder.eventCount : 0;
    if (eventCount === 0) discard();
    if (eventCount === 0 && existsSync(file)) throw new Failure(`Nothing was recorded, so "${file}" is left as it was`);
    const { saved, problem } = save(take, file, force);
    discard();

    const { durationMs } = take;
    if (eventCount === 0) warn("Nothing was recorded");
    if (flags.json) await printJson({ file: saved, messages: eventCount, durationMs });
    else await print(`Saved ${counted(eventCount, "message")} (${clockTime(durationMs)}) to ${printable(saved)}`);
    if (problem) throw new Failure(`Cannot save "${file}": ${problem}. The take is in "${saved}" instead.`);
  },
});

/** A take cannot be played again, so it goes somewhere whatever happens. */
function save(take: Sequence, file: string, overwrite: boolean): { saved: string; problem?: string } {
  const contents = encodeFor(file, take, warn);
  try {
    saveAtomically(file, contents, overwrite);
    return { saved: file };
  } catch (thrown) {
    const problem = messageOf(thrown);
    const saved = saveElsewhere(file, contents);
    if (saved) return { saved, problem };
    note(Buffer.from(contents).toString("base64"));
    throw new Failure(`Cannot save "${file}" here or elsewhere: ${problem}. The line above is the file, in base64.`);
  }
}
