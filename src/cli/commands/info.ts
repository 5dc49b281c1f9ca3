import { existsSync } from "node:fs";
import { basename } from "node:path";
import { readMidiFile } from "../../index.js";
import { defineCommand, Failure } from "../command.js";
import { json, text, textEncoding } from "../flags.js";
import { rollPlot } from "../plots/roll-plot.js";
import { rollText } from "../plots/roll-text.js";
import { factsOf, trackTable } from "../plots/summary-text.js";
import { savePicture } from "../save.js";
import { summarise } from "../song-summary.js";
import { print, printJson } from "../terminal/print.js";
import { columnsOf, styleOf } from "../terminal/terminal.js";
import { counted, fit, printable, table } from "../terminal/text.js";

export const info = defineCommand({
  name: "info",
  operands: ["FILE"],
  summary: "Summarise a MIDI file and draw it as a piano roll",
  details: "Instruments are named as in General MIDI. Tracks and channels count from 1; in JSON, from 0.",
  flags: { svg: text("FILE", "Also draw the piano roll as a picture, replacing FILE"), encoding: textEncoding, json },
  examples: ["info song.mid", "info song.mid --svg song.svg"],

  async run(flags, [path]) {
    // In `info --svg *.mid`, it would be a song.
    if (flags.svg && !/\.svg$/i.test(flags.svg) && existsSync(flags.svg)) {
      throw new Failure(`--svg would replace "${flags.svg}", which is not an .svg file`);
    }
    const song = await readMidiFile(path!, { encoding: flags.encoding });
    const summary = summarise(song);
    const { format, durationMs, trackNames, trackCount, warnings } = song;
    const title = printable(song.title?.trim() ? `${song.title.trim()} (${basename(path!)})` : basename(path!));
    const facts = factsOf(song, summary);
    if (flags.svg) {
      savePicture(flags.svg, rollPlot(title, facts.map(([, fact]) => fact).join("  ·  "), song, summary.parts));
    }
    if (flags.json) return printJson({ title: song.title, format, durationMs, trackNames, ...summary, warnings });

    const { bold, dim, yellow } = styleOf(process.stdout);
    const columns = columnsOf(process.stdout) - 1;
    const notes = summary.parts.reduce((sum, part) => sum + part.notes, 0);
    facts.push(["File", `format ${format}, ${counted(trackCount, "track")}, ${counted(notes, "note")}`]);
    const blocks = [
      [bold(fit(title, columns)), ...table(facts.map(([name, fact]) => [dim(name), fact]))],
      trackTable(song, summary, columns),
      notes > 0 ? rollText(song, summary.parts, columns) : [],
      warnings.map(({ offset, message }) => `${yellow("warning:")} byte ${offset}: ${printable(message)}`),
    ];
    await print(blocks.flatMap((lines) => (lines.length > 0 ? lines.join("\n") : [])).join("\n\n"));
  },
});
