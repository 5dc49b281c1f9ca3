// All of this is synchronous, so that no signal or timer can come between the end of a take and its file.

import * as fs from "node:fs";
import { homedir, tmpdir } from "node:os";
import { basename, dirname, join, parse } from "node:path";
import { Failure, messageOf } from "./command";

/** Finds out beforehand what would keep a file from being saved. */
export function checkSavable(file: string, overwrite: boolean): void {
  try {
    if (file === "" || /[/\\]$/.test(file)) throw new Error("that is not the name of a file");
    if (exists(file)) {
      if (fs.statSync(file, { throwIfNoEntry: false })?.isFile() === false) throw new Error("it is not a plain file");
      if (!overwrite) throw new Error("it exists already. Choose another name, or replace it with --force.");
    }
    fs.rmSync(writeBeside(file, ""));
  } catch (thrown) {
    throw new Failure(`Cannot save "${file}": ${messageOf(thrown)}`);
  }
}

/** The file appears whole or not at all. Without `overwrite`, one that exists makes it throw `EEXIST`. */
export function saveAtomically(file: string, contents: Uint8Array | string, overwrite: boolean): void {
  const target = overwrite && fs.existsSync(file) ? fs.realpathSync(file) : file;
  const temporary = writeBeside(target, contents);
  try {
    if (overwrite) fs.renameSync(temporary, target);
    else moveUnlessTaken(temporary, target);
  } finally {
    fs.rmSync(temporary, { force: true });
  }
}

/** Saves under the first free name like `file`'s, beside it or in the first folder that will have it. */
export function saveElsewhere(file: string, contents: Uint8Array): string | undefined {
  const { dir, name, ext } = parse(file);
  for (const folder of [dir, ".", homedir(), tmpdir()]) {
    for (let copy = 2; ; copy++) {
      const other = join(folder, `${name}-${copy}${ext}`);
      try {
        saveAtomically(other, contents, false);
        return other;
      } catch (thrown) {
        if ((thrown as NodeJS.ErrnoException).code !== "EEXIST") break;
      }
    }
  }
  return undefined;
}

function writeBeside(file: string, contents: Uint8Array | string): string {
  const temporary = join(dirname(file), `.${basename(file).slice(0, 40)}.${crypto.randomUUID()}`);
  try {
    fs.writeFileSync(temporary, contents, { flag: "wx", flush: true });
    return temporary;
  } catch (thrown) {
    if (fs.existsSync(temporary)) fs.rmSync(temporary);
    throw thrown;
  }
}

function moveUnlessTaken(from: string, to: string): void {
  try {
    fs.linkSync(from, to);
  } catch {
    if (exists(to)) throw Object.assign(new Error("it exists already"), { code: "EEXIST" });
    // A memory stick has no hard links, and so no way to look and move in one step.
    fs.renameSync(from, to);
  }
}

/** A link that leads nowhere exists too. */
function exists(file: string): boolean {
  return fs.lstatSync(file, { throwIfNoEntry: false }) !== undefined;
}
