import * as fs from "node:fs";
import { basename, dirname, join } from "node:path";

/** What Windows answers while a virus scanner or an indexer holds a file. */
const HELD_CODES = ["EPERM", "EACCES", "EBUSY"];
/** Half a second in all. */
const RETRY_PAUSES_MS = [1, 2, 4, 8, 16, 32, 64, 128, 256];

/**
 * The file appears whole or not at all. One that it replaces keeps its permissions, and the links that lead to it.
 * Without `overwrite`, one that exists makes it throw `EEXIST`.
 */
export function saveAtomically(file: string, contents: Uint8Array | string, overwrite: boolean): void {
  const replaced = overwrite ? fs.statSync(file, { throwIfNoEntry: false }) : undefined;
  const target = replaced ? fs.realpathSync(file) : file;
  const draft = writeBeside(target, contents, replaced?.mode);
  try {
    if (overwrite) whileHeld(() => fs.renameSync(draft, target));
    else moveUnlessTaken(draft, target);
  } finally {
    discard(draft);
  }
  flushFolder(dirname(target));
}

/** Throws what would keep `saveAtomically` from writing in the file's folder. */
export function tryWritingBeside(file: string): void {
  discard(writeBeside(file, ""));
}

/** A link that leads nowhere exists too. */
export function exists(file: string): boolean {
  return fs.lstatSync(file, { throwIfNoEntry: false }) !== undefined;
}

function writeBeside(file: string, contents: Uint8Array | string, mode = 0o666): string {
  const draft = join(dirname(file), `.${basename(file).slice(0, 40)}.${crypto.randomUUID()}`);
  try {
    fs.writeFileSync(draft, contents, { flag: "wx", flush: true, mode });
    return draft;
  } catch (thrown) {
    discard(draft);
    throw thrown;
  }
}

function moveUnlessTaken(from: string, to: string): void {
  try {
    fs.linkSync(from, to);
  } catch {
    // A memory stick has no hard links, and so no way to look and move in one step.
    whileHeld(() => {
      if (exists(to)) throw Object.assign(new Error("it exists already"), { code: "EEXIST" });
      fs.renameSync(from, to);
    });
  }
}

/** Until its folder is flushed, a power cut can undo a new name. */
function flushFolder(folder: string): void {
  try {
    const descriptor = fs.openSync(folder, "r");
    try {
      fs.fsyncSync(descriptor);
    } finally {
      fs.closeSync(descriptor);
    }
  } catch {
    // Windows and some file systems cannot do it, and the file is saved all the same.
  }
}

function discard(draft: string): void {
  if (fs.existsSync(draft)) whileHeld(() => fs.rmSync(draft, { force: true }));
}

/** Repeats a change that Windows refuses because another program has the file open for a moment. */
export function whileHeld(change: () => void): void {
  for (const pauseMs of process.platform === "win32" ? RETRY_PAUSES_MS : []) {
    try {
      change();
      return;
    } catch (thrown) {
      if (!HELD_CODES.includes((thrown as NodeJS.ErrnoException).code ?? "")) throw thrown;
      Bun.sleepSync(pauseMs);
    }
  }
  change();
}
