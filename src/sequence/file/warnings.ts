/** Damage in a file that did not stop it from being read. */
export interface FileWarning {
  /** Bytes from the start of the file. */
  readonly offset: number;
  readonly message: string;
}

const MAX_WARNINGS = 100;

/** Keeps the first warnings and counts the rest, so that a ruined file costs no more than a sound one. */
export class Warnings {
  readonly #kept: FileWarning[] = [];
  #omitted = 0;
  #firstOmittedOffset = 0;

  add(offset: number, message: string): void {
    if (this.#kept.length < MAX_WARNINGS) this.#kept.push({ offset, message });
    else if (this.#omitted++ === 0) this.#firstOmittedOffset = offset;
  }

  list(): FileWarning[] {
    if (this.#omitted === 0) return this.#kept;
    const message = `${this.#omitted} more ${this.#omitted === 1 ? "warning is" : "warnings are"} not listed`;
    return [...this.#kept, { offset: this.#firstOmittedOffset, message }];
  }
}

/** "1 byte", "2 bytes". */
export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}
