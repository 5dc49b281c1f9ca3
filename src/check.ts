import { MidiError } from "./errors";

/** A value as an error message shows it. */
export function shown(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "function") return "a function";
  if (Array.isArray(value)) return "an array";
  return typeof value === "object" && value !== null ? "an object" : String(value);
}

/** The error for an argument that is not what `expected` describes. */
export function badArgument(name: string, expected: string, value: unknown): MidiError {
  return new MidiError("invalid-argument", `${name} must be ${expected}, not ${shown(value)}`);
}

export function checkInteger(name: string, value: unknown, min: number, max: number): number {
  if (typeof value === "number" && Number.isInteger(value) && value >= min && value <= max) return value;
  throw badArgument(name, `an integer from ${min} to ${max}`, value);
}

export function checkNumber(name: string, value: unknown, min: number, max: number): number {
  if (typeof value === "number" && value >= min && value <= max) return value;
  throw badArgument(name, max === Infinity ? `a number of at least ${min}` : `a number from ${min} to ${max}`, value);
}

export function checkFinite(name: string, value: unknown): number {
  if (typeof value === "number" && Number.isFinite(value)) return value;
  throw badArgument(name, "a finite number", value);
}

export function checkText(name: string, value: unknown): string {
  if (typeof value === "string" && value.trim() !== "") return value;
  throw badArgument(name, "a string that is not empty", value);
}

export function checkChoice<const T>(name: string, value: unknown, choices: readonly T[]): T {
  if (choices.includes(value as T)) return value as T;
  throw badArgument(name, `one of ${choices.map(shown).join(", ")}`, value);
}
