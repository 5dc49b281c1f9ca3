// Bun does not check types, so a misspelt option would be ignored in silence. It gets a warning and not an error,
// because a program that has such a mistake must keep running.
import { shown } from "./check.js";
import { likelyWord } from "./suggest.js";
import { warn, warnOnce } from "./warn.js";

/** Every key of a type, or of any member of a union. The compiler refuses a list with one too few or too many. */
export type KeysOf<Options> = { readonly [Key in Options extends unknown ? keyof Options : never]: true };

/** What people write in place of our keys, often from the habits of other libraries. */
const SYNONYMS: Readonly<Record<string, readonly string[]>> = {
  time: ["at", "beat"],
  timestamp: ["at", "time"],
  at: ["time", "beat"],
  when: ["at"],
  delay: ["at"],
  pitch: ["note"],
  key: ["note"],
  noteNumber: ["note"],
  number: ["note", "controller", "program"],
  cc: ["controller"],
  tempo: ["bpm"],
  length: ["durationBeats"],
  input: ["from"],
  output: ["to"],
  source: ["from"],
  destination: ["to"],
  rate: ["speed"],
  repeat: ["loop", "times"],
  start: ["fromMs", "at"],
  end: ["toMs"],
};

/** A program that makes up keys as it runs must not fill the terminal, or the memory. */
const MOST_WARNINGS_FOR_ONE_OWNER = 20;

const named = new Map<string, Set<string>>();

/**
 * Warns, once, of each key of `options` that is not `known`, and of options that are no object. When all is well it
 * allocates nothing, so a hot path may call it, with its list in a constant.
 *
 * @example warnOfUnknownKeys("send", options, { at: true, signal: true, to: true });
 */
export function warnOfUnknownKeys<Options extends object>(
  owner: string,
  options: Options | undefined,
  known: NoInfer<KeysOf<Options>>,
): void {
  if (options === undefined || options === null) return;
  if (typeof options !== "object" || Array.isArray(options)) {
    if (isNew(owner, "")) warn(`${owner} ignores ${shown(options)}, where it expects an object. ${listOf(known)}`);
    return;
  }
  for (const key in options) {
    if ((known as Record<string, unknown>)[key] === true || options[key] === undefined) continue;
    if (isNew(owner, key)) warn(`${owner} ignores ${shown(key)}. ${hintFor(key, known)}`);
  }
}

/** For an object that may have fields of its own, such as a class's instance: warns only of what looks like a slip. */
export function warnOfSlips<Fields extends object>(
  owner: string,
  fields: Fields,
  known: NoInfer<KeysOf<Fields>>,
): void {
  const missing = Object.keys(known).filter((key) => !(key in fields));
  for (const key of [...Object.keys(fields), ...Object.getOwnPropertyNames(Object.getPrototypeOf(fields) ?? {})]) {
    const meant = !Object.hasOwn(known, key) && likelyWord(key, missing);
    if (meant && isNew(owner, key)) warn(`${owner} ignores ${shown(key)}. Did you mean "${meant}"?`);
  }
}

/** For a function that people expect to take more than it does, as in `player.pause({ at })`. */
export function warnOfExtraArgument(owner: string, given: IArguments, taken: number, advice: string): void {
  if (given[taken] !== undefined) warnOnce(`${owner} ignores its ${taken > 0 ? "last " : ""}argument. ${advice}`);
}

/** The entries of an object that is used as a table. A `Map`, or a lone value, would look like an empty one. */
export function entriesOf<Value>(name: string, table: { readonly [key: string]: Value } | ArrayLike<Value>) {
  const entries = Object.entries(table);
  const isTable = Array.isArray(table) || [Object.prototype, null].includes(Object.getPrototypeOf(table));
  if (entries.length === 0 && !isTable)
    warnOnce(`${name} is ignored, because it is not a plain object of keys and values.`);
  return entries;
}

function isNew(owner: string, key: string): boolean {
  let keys = named.get(owner);
  if (keys === undefined) {
    keys = new Set();
    named.set(owner, keys);
  }
  if (keys.has(key) || keys.size >= MOST_WARNINGS_FOR_ONE_OWNER) return false;
  keys.add(key);
  return true;
}

function hintFor(key: string, known: object): string {
  const keys = Object.keys(known);
  const synonym = likelyWord(key, Object.keys(SYNONYMS));
  const meant = likelyWord(key, keys) ?? (synonym && SYNONYMS[synonym]!.find((ours) => keys.includes(ours)));
  return meant ? `Did you mean "${meant}"?` : listOf(known);
}

function listOf(known: object): string {
  return `It takes { ${Object.keys(known).join(", ")} }.`;
}
