// Results go to standard output, and all else to standard error.

import { aboveLiveArea } from "./live-area.js";
import { styleOf } from "./terminal.js";
import { printable, toJson } from "./text.js";

const BATCH_CHARACTERS = 64 * 1024;

const written = { results: Promise.resolve(), notes: Promise.resolve() };
/** What ends the wait for each write that its reader has not taken yet. */
const waits = new Set<() => void>();
let patient = true;
let reportOutputError: (error: NodeJS.ErrnoException) => void = () => {};

export function onOutputError(listener: (error: NodeJS.ErrnoException) => void): void {
  reportOutputError = listener;
  process.stdout.on("error", listener);
  // There is nowhere to report that the terminal has gone.
  process.stderr.on("error", () => {});
}

/** Writes to standard output as it is. Await it, and a slow reader holds the writer back. It never rejects. */
export function write(data: string | Uint8Array): Promise<void> {
  written.results = writeTo(process.stdout, data, reportOutputError);
  return written.results;
}

/** Whatever in `lines` came from outside must have been made `printable`. */
export function print(lines: string): Promise<void> {
  return write(`${lines}\n`);
}

export function printJson(value: unknown, indent = 0): Promise<void> {
  return print(toJson(value, indent));
}

/** Writes any amount of text in bounded memory. */
export async function writeAll(pieces: Iterable<string>, signal: AbortSignal): Promise<void> {
  let batch = "";
  for (const piece of pieces) {
    batch += piece;
    if (batch.length < BATCH_CHARACTERS) continue;
    await write(batch);
    signal.throwIfAborted();
    batch = "";
  }
  await write(batch);
}

/** Tells the user something, in one line whatever the text holds. */
export function note(text: string): void {
  tell(printable(text));
}

export function warn(text: string): void {
  tell(`${styleOf(process.stderr).yellow("warning:")} ${printable(text)}`);
}

export async function flush(): Promise<void> {
  await Promise.all([written.results, written.notes]);
}

/** From now on nothing waits for a reader, so that one who has stopped reading cannot hold up the closing. */
export function stopWaitingForReaders(): void {
  patient = false;
  for (const endWait of waits) endWait();
}

function tell(line: string): void {
  aboveLiveArea(() => {
    written.notes = writeTo(process.stderr, `${line}\n`, () => {});
  });
}

function writeTo(stream: NodeJS.WriteStream, data: string | Uint8Array, onError: (error: Error) => void) {
  return new Promise<void>((resolve) => {
    const done = (error?: Error | null): void => {
      if (error) onError(error);
      waits.delete(done);
      resolve();
    };
    if (patient) waits.add(done);
    else resolve();
    try {
      stream.write(data, done);
    } catch (thrown) {
      done(thrown as Error);
    }
  });
}
