import { badArgument, checkInteger } from "../check";

const PITCHES = ["C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"];
const ACCIDENTALS: Readonly<Record<string, number>> = { "": 0, "#": 1, "♯": 1, b: -1, "♭": -1 };

/** The name of a note number, with sharps: 60 is `"C4"`, 0 is `"C-1"`. */
export function noteName(note: number): string {
  checkInteger("note", note, 0, 127);
  return `${PITCHES[note % 12]}${Math.floor(note / 12) - 1}`;
}

/** The number of a note such as `"C4"` (60), `"f#2"` or `"Bb-1"`. */
export function noteNumber(name: string): number {
  const parts = typeof name === "string" ? /^([A-Ga-g])([#♯b♭]?)(-1|\d)$/.exec(name) : null;
  if (parts) {
    const note = (Number(parts[3]) + 1) * 12 + PITCHES.indexOf(parts[1]!.toUpperCase()) + ACCIDENTALS[parts[2]!]!;
    if (note >= 0 && note <= 127) return note;
  }
  throw badArgument("A note name", "like C4, F#2 or Bb3, from C-1 to G9", name);
}
