// Each process that wants the file puts a claim beside it, and goes ahead if it then sees no other. No two claims
// ever have the same name, so clearing away a dead process's claim cannot remove a newer one.
import { lstatSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { whileHeld } from "../../atomic-file.js";

/** A save takes milliseconds. The wait is for a process that we cannot see, as in another container. */
const ABANDONED_MS = 3000;
/** A process that still runs may be waiting for a slow disk, or may only have inherited the number. */
const STUCK_MS = 30_000;

/** Runs `action` while no other process does so for the same file. Blocks until then. */
export function whileLocked<Result>(path: string, action: () => Result): Result {
  const folder = dirname(path);
  const prefix = `.${basename(path).slice(0, 40)}.lock-`;
  const isHeld = (name: string): boolean => {
    if (!name.startsWith(prefix)) return false;
    const claim = join(folder, name);
    if (!isAbandoned(claim, Number.parseInt(name.slice(prefix.length), 10))) return true;
    withdraw(claim);
    return false;
  };
  for (;;) {
    const ours = `${prefix}${process.pid}-${crypto.randomUUID()}`;
    writeFileSync(join(folder, ours), "");
    try {
      if (!readdirSync(folder).some((name) => name !== ours && isHeld(name))) return action();
    } finally {
      withdraw(join(folder, ours));
    }
    // Two that stood back for each other must not return together.
    Bun.sleepSync(1 + Math.random() * 4);
  }
}

function withdraw(claim: string): void {
  whileHeld(() => rmSync(claim, { force: true }));
}

function isAbandoned(claim: string, pid: number): boolean {
  const since = lstatSync(claim, { throwIfNoEntry: false })?.mtimeMs;
  if (since === undefined) return true;
  const ageMs = Math.abs(Date.now() - since);
  return ageMs > STUCK_MS || (ageMs > ABANDONED_MS && !isRunning(pid));
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (thrown) {
    return (thrown as NodeJS.ErrnoException).code === "EPERM";
  }
}
