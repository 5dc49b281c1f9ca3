import { MidiError } from "./errors.js";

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

/** Refuses an array too, which is never what was meant. */
export function checkObject(name: string, value: unknown): Record<string, unknown> {
  if (typeof value === "object" && value !== null && !Array.isArray(value)) return value as Record<string, unknown>;
  throw badArgument(name, "an object", value);
}

export function checkArray(name: string, value: unknown): readonly unknown[] {
  if (Array.isArray(value)) return value;
  throw badArgument(name, "an array", value);
}

export function checkFunction(name: string, value: unknown): void {
  if (typeof value !== "function") throw badArgument(name, "a function", value);
}

export function checkSignal(signal: unknown): AbortSignal | undefined {
  if (signal === undefined || signal instanceof AbortSignal) return signal;
  throw badArgument("signal", "an AbortSignal", signal);
}
