import { existsSync, mkdirSync, readFileSync, realpathSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { saveAtomically } from "../../atomic-file";
import { MidiError, reasonOf } from "../../errors";
import type { Registry } from "./registry";
import { formatSetup, parseSetup } from "./setup-format";

/** Loads the file into the registry, if there is one, and from then on saves each change at once. */
export function attachSetupFile(file: string, registry: Registry, report: (error: MidiError) => void): void {
  // Through a link, the file that it points to is the one to replace.
  const path = existsSync(file) ? realpathSync(file) : resolve(file);
  if (existsSync(path)) load(path, registry);
  let saved = formatSetup(registry);
  registry.observers.add(() => {
    const text = formatSetup(registry);
    if (text === saved) return;
    try {
      mkdirSync(dirname(path), { recursive: true });
      saveAtomically(path, text, true);
      saved = text;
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
    const text = decode(bytes);
    if (text.trim() === "") return;
    const { ports, externalDevices, properties } = parseSetup(JSON.parse(text));
    for (const [id, custom] of properties) registry.customs.set(id, custom);
    for (const port of ports) registry.rememberPort(port);
    for (const device of externalDevices) registry.activate(registry.create(device, "external", undefined));
  } catch (cause) {
    const message = `The setup file ${path} cannot be used, and was left as it is: ${reasonOf(cause)}`;
    throw new MidiError("invalid-setup", message, { cause });
  }
}

/** Editors on Windows may save it as UTF-16, or with a byte-order mark. */
function decode(bytes: Uint8Array): string {
  const [first, second] = bytes;
  const encoding = first === 0xff || second === 0 ? "utf-16le" : first === 0xfe || first === 0 ? "utf-16be" : "utf-8";
  try {
    return new TextDecoder(encoding as "utf-8", { fatal: true }).decode(bytes);
  } catch (cause) {
    throw new Error("it is not Unicode text; save it as UTF-8", { cause });
  }
}
