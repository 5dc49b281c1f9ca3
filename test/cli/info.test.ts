import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { encodeMidiFile, programChange, readMidiFile, SequenceBuilder } from "../../src";
import { rollPlot } from "../../src/cli/plots/roll-plot";
import { rollText } from "../../src/cli/plots/roll-text";
import { trackTable } from "../../src/cli/plots/summary-text";
import { summarise } from "../../src/cli/song-summary";
import { describeWith, need, openmsx } from "../support/needs";
import { midiloom, scratchFiles } from "./support";

const file = scratchFiles();
const waltz = encodeMidiFile(
  new SequenceBuilder()
    .addMeta({ type: "trackName", text: "<Waltz>\x1b" })
    .addMeta({ type: "tempo", bpm: 60 })
    .addMeta({ type: "timeSignature", numerator: 3, denominator: 4 })
    .addMeta({ type: "keySignature", sharps: -1, minor: true })
    .addMeta({ type: "tempo", bpm: 30 }, { beat: 3 })
    .addMessage(programChange({ channel: 1, program: 73 }))
    .addNote({ track: 1, channel: 1, beat: 0, note: 60, durationBeats: 3 })
    .addNote({ track: 1, channel: 1, beat: 3, note: 67, durationBeats: 3 })
    .addNote({ track: 1, channel: 9, beat: 3, note: 36, durationBeats: 1 })
    .build(),
);

test("info gives the facts, the tracks and a piano roll", async () => {
  expect((await midiloom(["info", file("waltz.mid", waltz)]).result).stdout).toBe(`<Waltz> (waltz.mid)
Length  0:09.0, 2 bars
Tempo   60 BPM, 30 BPM at 0:03
Metre   3/4
Key     D minor
File    format 1, 2 tracks, 3 notes

Track  Name     Ch  Instrument  Notes  Range
1      <Waltz>
2                2  Flute           2  C4 to G4
                10  Drums           1

   E4 ┤${" ".repeat(24)}${"⠉".repeat(48)}
   C4 ┤${"⣀".repeat(24)}
drums ┤${" ".repeat(24)}⡀
      └┬───────────────┬───────────────┬───────────────┬───────────────┬───────
       0:00            0:02            0:04            0:06            0:08
`);
});

test("it lists what is wrong with the file, and the picture keeps the title as text", async () => {
  const { stdout } = await midiloom(["info", file("cut.mid", waltz.slice(0, -1)), "--svg", file("a.svg")]).result;
  expect(stdout).toMatch(/\n\nwarning: byte \d+: /);
  const svg = readFileSync(file("a.svg"), "utf8");
  expect(svg).toContain("<title>&lt;Waltz&gt; (cut.mid)</title>");
  expect(svg).toMatch(/d="M64 \d+H431.5M432 \d+H1167.5"/);
});

test("the picture never replaces a song", async () => {
  const { status } = await midiloom(["info", "--svg", file("one.mid", waltz), file("two.mid", waltz)]).result;
  expect([status, new Uint8Array(readFileSync(file("one.mid")))]).toEqual([1, waltz]);
});

describeWith([need.path(openmsx), need.tool("midicsv")], "on real songs", () => {
  test("the parts are those that midicsv finds, and all fits 80 columns", async () => {
    const names = [...new Bun.Glob("*.mid").scanSync(openmsx)];
    expect(names.length).toBeGreaterThan(20);
    for (const name of names) {
      const song = await readMidiFile(join(openmsx, name));
      const summary = summarise(song);
      const csv = Bun.spawnSync(["midicsv", join(openmsx, name)]).stdout.toString("latin1");
      const notes = [...csv.matchAll(/^(\d+), \d+, Note_on_c, (\d+), (\d+), [1-9]/gm)];
      const theirs = [...Map.groupBy(notes, ([, track, channel]) => `${track} ${channel}`)].map(([part, own]) => {
        const pitches = own.map((match) => Number(match[3]));
        return `${part} ${own.length} ${Math.min(...pitches)} ${Math.max(...pitches)}`;
      });
      const ours = summary.parts.map((p) => `${p.track + 1} ${p.channel} ${p.notes} ${p.lowest} ${p.highest}`);
      expect(ours.sort()).toEqual(theirs.sort());
      const lines = [...trackTable(song, summary, 79), ...rollText(song, summary.parts, 79)];
      expect(lines.filter((line) => Bun.stringWidth(line) > 79)).toEqual([]);
      expect(rollPlot(name, "", song, summary.parts)).not.toMatch(/NaN|undefined|Infinity/);
    }
  });
});
