import { existsSync, mkdirSync, readFileSync, realpathSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { saveAtomically } from "../../atomic-file.js";
import { EditedJson } from "../../edited-json.js";
import { MidiError, reasonOf } from "../../errors.js";
import { whileLocked } from "./file-lock.js";
import { withValue } from "./json-edits.js";
import type { Registry } from "./registry.js";
import { parseSetup, type StoredSetup, storedSetup } from "./setup-format.js";
import { mergeSetup } from "./setup-merge.js";

/** Loads the file into the registry, if there is one, and from then on saves each change at once. */
export function attachSetupFile(file: string, registry: Registry, report: (error: MidiError) => void): void {
  // Through a link, the file that it points to is the one to lock and to replace.
  const path = existsSync(file) ? realpathSync(file) : resolve(file);
  if (existsSync(path)) load(path, registry);
  let saved = storedSetup(registry);
  registry.observers.add(() => {
    const current = storedSetup(registry);
    if (Bun.deepEquals(current, saved)) return;
    try {
      mkdirSync(dirname(path), { recursive: true });
      const clashes = whileLocked(path, () => save(path, saved, current));
      saved = current;
      for (const name of clashes) {
        const advice = "Give this one another name or id.";
        report(
          new MidiError(
            "duplicate-id",
            `${name} was not saved: ${path} now has a different device with the same id. ${advice}`,
          ),
        );
      }
    } catch (cause) {
      report(new MidiError("file-error", `Cannot save the setup file ${path}: ${reasonOf(cause)}`, { cause }));
    }
  });
}

function load(path: string, registry: Registry): void {
  let bytes: Uint8Array;
  try {
    bytes = readFileSync(path);
  } catch (cause) {
    throw new MidiError("file-error", `Cannot read the setup file ${path}: ${reasonOf(cause)}`, { cause });
  }
  try {
    const json = new EditedJson(bytes, `The setup file ${path}`);
    if (json.value === undefined) return;
    const { ports, externalDevices, properties } = parseSetup(json);
    for (const [id, custom] of properties) registry.customs.set(id, custom);
    for (const port of ports) registry.rememberPort(port);
    for (const [index, device] of externalDevices.entries()) {
      json.within(["externalDevices", index], () => registry.activate(registry.create(device, "external", undefined)));
    }
  } catch (cause) {
    const message = `The setup file ${path} cannot be used, and was left as it is: ${reasonOf(cause)}`;
    throw new MidiError("invalid-setup", message, { cause });
  }
}

/** Reads the file again, since a person or another engine may have changed it. Gives the clashes of `mergeSetup`. */
function save(path: string, saved: StoredSetup, current: StoredSetup): string[] {
  const json = new EditedJson(existsSync(path) ? readFileSync(path) : "");
  if (json.value === undefined) {
    saveAtomically(path, withValue(json.text, [], current), true);
    return [];
  }
  // One that has become unusable is left for its author to mend.
  parseSetup(json);
  const { text, clashes } = mergeSetup(json.text, saved, current);
  if (text !== json.text) saveAtomically(path, text, true);
  return clashes;
}
