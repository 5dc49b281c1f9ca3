// All of this is synchronous, so that no signal or timer can come between the end of a take and its file.

import { statSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import { join, parse } from "node:path";
import { exists, saveAtomically, tryWritingBeside } from "../atomic-file.js";
import { Failure, messageOf } from "./command.js";

/** Finds out beforehand what would keep a file from being saved. */
export function checkSavable(file: string, overwrite: boolean): void {
  try {
    if (file === "" || /[/\\]$/.test(file)) throw new Error("that is not the name of a file");
    if (exists(file)) {
      if (statSync(file, { throwIfNoEntry: false })?.isFile() === false) throw new Error("it is not a plain file");
      if (!overwrite) throw new Error("it exists already. Choose another name, or replace it with --force.");
    }
    tryWritingBeside(file);
  } catch (thrown) {
    throw new Failure(`Cannot save "${file}": ${messageOf(thrown)}`);
  }
}

/** Replaces any file of that name. */
export function savePicture(file: string, svg: string): void {
  saveFile(file, svg, true);
}

export function saveFile(file: string, contents: Uint8Array | string, overwrite: boolean): void {
  try {
    saveAtomically(file, contents, overwrite);
  } catch (thrown) {
    throw new Failure(`Cannot save "${file}": ${messageOf(thrown)}`);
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
