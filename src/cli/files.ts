import { readFile, stat } from "node:fs/promises";
import { encodeClipFile, encodeMidiFile, limits, type Sequence } from "../index.js";
import { Failure, messageOf } from "./command.js";
import { warn } from "./terminal/print.js";

/** Give `file` where there are several. */
export function warnOfDamage({ warnings }: Sequence, file?: string): void {
  for (const { offset, message } of warnings) warn(`${file ? `${file}, ` : ""}byte ${offset}: ${message}`);
}

export function isClipName(file: string): boolean {
  return /\.midi2$/i.test(file);
}

/** The song as the kind of file that the name asks for. `onWarning` hears of what that cannot hold. */
export function encodeFor(file: string, song: Sequence, onWarning: (message: string) => void): Uint8Array {
  return (isClipName(file) ? encodeClipFile : encodeMidiFile)(song, { onWarning });
}

export async function readBytes(file: string): Promise<Uint8Array> {
  try {
    const stats = await stat(file);
    if (stats.isCharacterDevice()) throw new Error("it is a device");
    if (stats.size > limits.fileBytes) throw new Error(`it is larger than ${limits.fileBytes / 2 ** 20} MiB`);
    return await readFile(file);
  } catch (thrown) {
    throw new Failure(`Cannot read "${file}": ${messageOf(thrown)}`);
  }
}
