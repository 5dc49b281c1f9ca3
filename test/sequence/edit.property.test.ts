// An edit changes what was asked and nothing else, over generated files and over real music.
import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import * as fc from "fast-check";
import { encodeClipFile, encodeMidiFile, parseMidiFile, type Sequence, SequenceBuilder } from "../../src/sequence";
import { fuzzing, NO_TIME_LIMIT } from "../support/fuzzing";
import { corpus, describeWith, need, openmsx } from "../support/needs";
import { listed, midiFilesIn, songOf } from "./files";

/** Few keys and few ticks, so that notes overlap, lose their ends and meet other events. */
const event = fc.constantFrom(
  ...["903c40", "903c41", "903e40", "913c40", "803c00", "903c00", "803e11", "813c00"],
  ...["a03c10", "b07b00", "b0407f", "c001", "e00050", "ff0641", "f07e7f0901f7"],
);
const trackText = fc.array(fc.tuple(fc.nat(2), event), { maxLength: 16 }).map((events) => {
  let tick = 0;
  return events
    .map(([delta, hex]) => {
      tick += delta;
      return `${tick} ${hex}`;
    })
    .join(", ");
});
const tangled = fc.array(trackText, { minLength: 1, maxLength: 2 });

const notesOf = (song: Sequence, change = (note) => note) =>
  [...song.notes()]
    .flatMap((note) => change(note) ?? [])
    .map(
      ({ track, tick, channel, note, velocity, durationTicks }) =>
        `${[track, tick, channel, note, velocity, durationTicks]}`,
    )
    .sort();
const othersOf = (song: Sequence) =>
  listed(song)
    .split(", ")
    .filter((event) => !/ [89a]|^$/.test(event));

const CHANGES = {
  nothing: (note) => note,
  "a softer velocity": (note) => ({ ...note, velocity: (note.velocity >> 1) + 1 }),
  "another key": (note) => ({ ...note, note: note.note ^ 1 }),
  "another channel": (note) => ({ ...note, channel: note.channel ^ 1 }),
  "a later start": (note) => ({ ...note, tick: note.tick + 3 }),
  "removing one key": (note) => (note.note === 60 ? null : note),
  "removing every other tick's notes": (note) => (note.tick % 2 ? null : note),
};

function afterChange(song: Sequence, change) {
  const edited = new SequenceBuilder(song).mapNotes(change).build();
  return { got: [notesOf(edited), othersOf(edited)], wanted: [notesOf(song, change), othersOf(song)] };
}

test.each(Object.entries(CHANGES))(
  "in a tangled file, %s leaves all else as it was",
  (name, change) => {
    const holds = (tracks) => {
      // A note that is moved across All Notes Off is rightly ended by it.
      const moves = /channel|start/.test(name);
      const song = songOf(...tracks.map((text) => (moves ? text.replaceAll("b07b", "b007") : text)));
      const { got, wanted } = afterChange(song, change);
      expect(got).toEqual(wanted);
    };
    fc.assert(fc.property(tangled, holds), fuzzing(300));
  },
  NO_TIME_LIMIT,
);

test(
  "any words make a clip that can be listed, edited and written both ways",
  () => {
    const head = fc.tuple(fc.constantFrom(0, 1, 2, 3, 4, 4, 5, 13, 13, 15), fc.nat(15), fc.nat(2), fc.nat(7));
    const word = fc.oneof(
      head.map(([type, opcode, high, low]) => (type << 28) | (opcode << 20) | (high << 8) | low),
      fc.integer(),
      fc.constantFrom(0, 0x0040_0001, 0xf020_0000 | 0),
    );
    const holds = (words, spare) => {
      const bytes = Buffer.concat([
        Buffer.from("SMF2CLIP"),
        Buffer.from(Int32Array.from(words).buffer).swap32(),
        Buffer.alloc(spare),
      ]);
      const song = parseMidiFile(bytes);
      const quiet = { onWarning() {} };
      const wordsIn = (from: Sequence) => Array.from(from.events(), ({ tick, words }) => [tick, words]);
      expect(song.warnings.filter(({ offset }) => offset > bytes.length)).toEqual([]);
      expect(wordsIn(parseMidiFile(encodeClipFile(song, quiet)))).toEqual(wordsIn(song));
      expect(wordsIn(new SequenceBuilder(song).mapNotes((note) => note).build())).toEqual(wordsIn(song));
      expect(parseMidiFile(encodeMidiFile(song, quiet)).warnings).toEqual([]);
    };
    fc.assert(fc.property(fc.array(word, { size: "medium" }), fc.nat(3), holds), fuzzing(300));
  },
  NO_TIME_LIMIT,
);

for (const folder of [join(corpus, "music"), openmsx]) {
  describeWith([need.path(folder)], `editing ${basename(folder)}`, () => {
    test(
      "each change to each file leaves all else as it was",
      () => {
        const changes = Object.entries(CHANGES);
        for (const [index, path] of midiFilesIn(folder).entries()) {
          const song = parseMidiFile(readFileSync(path));
          for (const [name, change] of changes.filter((_, at) => process.env.FUZZ_RUNS || (at + index) % 3 === 0)) {
            const { got, wanted } = afterChange(song, change);
            expect(got, `${name} in ${path}`).toEqual(wanted);
          }
        }
      },
      NO_TIME_LIMIT,
    );
  });
}
