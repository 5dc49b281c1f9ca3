import { badArgument, checkInteger } from "../check.js";

const PITCHES = ["C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"];
const ACCIDENTALS = { "#": 1, "♯": 1, x: 2, "𝄪": 2, b: -1, "♭": -1, "𝄫": -2, "♮": 0 };
const NOTE = /^([A-Ga-g])([#♯x𝄪]*|[b♭𝄫]*|♮)(-1|\d)$/u;

/** The name of a note number, with sharps: 60 is `"C4"`, 0 is `"C-1"`. */
export function noteName(note: number): string {
  checkInteger("note", note, 0, 127);
  return `${PITCHES[note % 12]}${Math.floor(note / 12) - 1}`;
}

/** The number of a note such as `"C4"` (60), `"f#2"` or `"Bb-1"`. Double sharps are `##` or `x`, and double flats `bb`. */
export function noteNumber(name: string): number {
  const parts = typeof name === "string" ? NOTE.exec(name) : null;
  if (parts) {
    const shift = [...parts[2]!].reduce((sum, sign) => sum + ACCIDENTALS[sign as keyof typeof ACCIDENTALS], 0);
    const note = (Number(parts[3]) + 1) * 12 + PITCHES.indexOf(parts[1]!.toUpperCase()) + shift;
    if (note >= 0 && note <= 127) return note;
  }
  throw badArgument("A note name", "like C4, F#2 or Bb3, from C-1 to G9", name);
}
