import { readMidiFile } from "../../index.js";
import { defineCommand, UsageError } from "../command.js";
import { encodeFor, isClipName, warnOfDamage } from "../files.js";
import { json, textEncoding, toggle } from "../flags.js";
import { checkSavable, saveFile } from "../save.js";
import { print, printJson, warn } from "../terminal/print.js";
import { clockTime, printable } from "../terminal/text.js";

export const convert = defineCommand({
  name: "convert",
  operands: ["IN", "OUT"],
  operandOffers: "files",
  summary: "Convert between MIDI files and MIDI 2.0 clips",
  details:
    "The ending of OUT decides: .mid is a Standard MIDI File, and .midi2 a clip. " +
    "There is a warning for whatever OUT cannot hold.",
  flags: { force: toggle("Replace OUT if it exists"), encoding: textEncoding, json },
  examples: ["convert song.mid song.midi2", "convert song.midi2 song.mid --force"],

  async run(flags, operands) {
    const [from, to] = operands as [string, string];
    if (!isClipName(to) && !/\.(midi?|smf|kar)$/i.test(to)) {
      throw new UsageError(`"${to}" must end in .mid or .midi2, which says what to convert to`);
    }
    const song = await readMidiFile(from, { encoding: flags.encoding });
    checkSavable(to, flags.force ?? false);
    warnOfDamage(song);
    const losses: string[] = [];
    saveFile(
      to,
      encodeFor(to, song, (loss) => losses.push(loss)),
      flags.force ?? false,
    );
    for (const loss of losses) warn(loss);
    if (flags.json) await printJson({ file: to, durationMs: song.durationMs, warnings: song.warnings, losses });
    else await print(`Saved ${clockTime(song.durationMs)} of music to ${printable(to)}`);
  },
});
