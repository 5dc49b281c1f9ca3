// While a take runs, its backup lies beside its file as NAME.unfinished.mid. A note in the state folder gives the
// backup's path and the recorder's process, so that the next run finds it from any folder.

import { mkdirSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { uptime } from "node:os";
import { dirname, join, parse, resolve } from "node:path";
import { exists, saveAtomically } from "../atomic-file.js";
import { messageOf } from "./command.js";
import { isClipName } from "./files.js";
import { stateFolder } from "./state-folder.js";
import { warn } from "./terminal/print.js";

const NOTES = join(stateFolder, "takes");
const BACKUP_NAME = /\.unfinished(-\d+)?\.(mid|midi2)$/;
/** A file's name may have 255 bytes, and a character three. */
const LONGEST_STEM = 60;

/** The backups of takes that were cut off: those beside `file`, and those that earlier runs left anywhere. */
export function unfinishedTakes(file: string): string[] {
  const notes = readNotes();
  const folder = dirname(resolve(file));
  const beside = namesIn(folder).flatMap((name) => (BACKUP_NAME.test(name) ? join(folder, name) : []));
  for (const { note, backup, isRunning } of notes) {
    // A folder that is missing may be on a drive that comes back.
    if (!isRunning && !isThere(backup) && isThere(dirname(backup))) quietly(() => rmSync(note));
  }
  const running = new Set(notes.flatMap(({ backup, isRunning }) => (isRunning ? backup : [])));
  const all = new Set([...notes.map(({ backup }) => backup), ...beside]);
  return [...all].filter((backup) => !running.has(backup) && isThere(backup));
}

/** Chooses and notes the backup for a take. Call `discard` once the take is safe. */
export function beginTake(file: string): { readonly backupFile: string; discard(): void } {
  const { dir, name } = parse(resolve(file));
  const stem = join(dir, [...name].slice(0, LONGEST_STEM).join(""));
  const taken = new Set(readNotes().map(({ backup }) => backup));
  const pathOf = (copy: number) =>
    `${stem}.unfinished${copy > 1 ? `-${copy}` : ""}${isClipName(file) ? ".midi2" : ".mid"}`;
  let copy = 1;
  while (taken.has(pathOf(copy)) || exists(pathOf(copy))) copy++;
  const backupFile = pathOf(copy);
  const note = join(NOTES, `${process.pid}-${Date.now()}`);
  // Without the note, a run in the same folder still finds the backup.
  quietly(() => {
    mkdirSync(NOTES, { recursive: true });
    saveAtomically(note, backupFile, true);
  });
  return {
    backupFile,
    discard() {
      try {
        rmSync(backupFile, { force: true });
      } catch (thrown) {
        warn(`Cannot delete the backup "${backupFile}": ${messageOf(thrown)}`);
      }
      quietly(() => rmSync(note));
    },
  };
}

function readNotes(): { note: string; backup: string; isRunning: boolean }[] {
  const bootTime = Date.now() - uptime() * 1000;
  return namesIn(NOTES).flatMap((name) => {
    const [, pid, startTime] = /^(\d+)-(\d+)$/.exec(name) ?? [];
    const note = join(NOTES, name);
    const backup = pid && quietly(() => readFileSync(note, "utf8"));
    // After a restart, another process may have the number.
    return backup ? { note, backup, isRunning: Number(startTime) > bootTime && isOtherProcess(Number(pid)) } : [];
  });
}

function isOtherProcess(pid: number): boolean {
  return pid !== process.pid && quietly(() => process.kill(pid, 0)) === true;
}

function namesIn(folder: string): string[] {
  return quietly(() => readdirSync(folder).sort()) ?? [];
}

function isThere(path: string): boolean {
  return quietly(() => statSync(path)) !== undefined;
}

/** Nothing here is worth failing a take for. */
function quietly<Result>(action: () => Result): Result | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
