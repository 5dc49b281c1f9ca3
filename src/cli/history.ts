import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { messageOf } from "./command.js";
import { stateFolder } from "./state-folder.js";
import { warn } from "./terminal/print.js";

/** The shell's lines from one run to the next. Readline has the newest first, and the file the oldest. */
export class History {
  readonly #file = join(stateFolder, "repl-history");
  #failed = false;

  read(): string[] {
    try {
      return readFileSync(this.#file, "utf8").split("\n").filter(Boolean).reverse();
    } catch (thrown) {
      if ((thrown as NodeJS.ErrnoException).code !== "ENOENT") this.#fail(thrown);
      return [];
    }
  }

  write(lines: readonly string[]): void {
    if (this.#failed) return;
    try {
      mkdirSync(dirname(this.#file), { recursive: true });
      writeFileSync(this.#file, `${lines.toReversed().join("\n")}\n`, { mode: 0o600 });
    } catch (thrown) {
      this.#fail(thrown);
    }
  }

  #fail(thrown: unknown): void {
    this.#failed = true;
    warn(`History is not kept in ${this.#file}: ${messageOf(thrown)}`);
  }
}
