import { shown } from "../../check.js";
import { MidiError } from "../../errors.js";
import { BadData } from "./errors.js";
import { isRecord } from "./json.js";

type Change = readonly [pointer: string, path: readonly string[], value: unknown];

/** Checks a map of JSON Pointers to values, and splits each pointer into its keys. */
export function parseChanges(changes: unknown): Change[] {
  if (!isRecord(changes)) throw new BadData("a partial update must map JSON Pointers to values");
  return Object.entries(changes).map(([pointer, value]) => {
    const name = shown(pointer.slice(0, 80));
    const path = pointer.split("/").map((key) => key.replaceAll("~1", "/").replaceAll("~0", "~"));
    // We never follow these, but an app that applies an update by itself might.
    if (path.includes("__proto__") || pointer.includes("/constructor/prototype")) {
      throw new BadData(`the pointer ${name} names a prototype`);
    }
    if (path.shift() !== "" || /~(?![01])/.test(pointer)) throw new BadData(`${name} is not a JSON Pointer`);
    return [name, path, value];
  });
}

/** Like `applyPartial`, for changes that a device sent: throws `BadData`. */
export function withChanges<T>(value: T, changes: unknown): T {
  const root = { value: structuredClone(value) };
  for (const [name, path, replacement] of parseChanges(changes)) {
    let holder: Record<string, unknown> = root;
    let key = "value";
    for (const next of path) {
      const inner = holder[key];
      const exists = typeof inner === "object" && inner !== null && Object.hasOwn(inner, next);
      if (!exists || (Array.isArray(inner) && next === "length")) throw new BadData(`nothing is at ${name}`);
      holder = inner as Record<string, unknown>;
      key = next;
    }
    holder[key] = replacement;
  }
  return root.value;
}

/**
 * A copy of `value` with a partial update applied. Every pointer must name something that is already there.
 *
 * @example
 * applyPartial({ lfo: { rate: 1 } }, { "/lfo/rate": 3 }); // { lfo: { rate: 3 } }
 */
export function applyPartial<T>(value: T, changes: unknown): T {
  try {
    return withChanges(value, changes);
  } catch (thrown) {
    throw asBadArgument(thrown);
  }
}

/** Data that would be refused from a device is the caller's mistake when it comes from the caller. */
export function asBadArgument(thrown: unknown): unknown {
  if (!(thrown instanceof BadData)) return thrown;
  return new MidiError(
    "invalid-argument",
    thrown.message.replace(/^\w/, (first) => first.toUpperCase()),
  );
}
