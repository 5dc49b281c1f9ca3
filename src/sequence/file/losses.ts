import { checkFunction } from "../../check.js";
import { warn } from "../../warn.js";
import { counted } from "./warnings.js";

/** What both kinds of file can be told when they are written. */
export interface EncodeOptions {
  /** Hears, once for each kind, of what the file cannot hold. Without it, the warnings go to standard error. */
  readonly onWarning?: ((message: string) => void) | undefined;
}

/** Counts what a file cannot hold, to say so once for each kind. */
export class Losses {
  readonly #kinds = new Map<string, { readonly action: string; readonly what: string; count: number }>();
  readonly #onWarning: (message: string) => void;

  constructor(options: EncodeOptions | undefined) {
    this.#onWarning = options?.onWarning ?? warn;
    checkFunction("onWarning", this.#onWarning);
  }

  /** In `action`, `#` stands for the count of `what`, as in ("Left out #", "chord"). */
  add(action: string, what: string, count = 1): void {
    const key = `${action} ${what}`;
    const kind = this.#kinds.get(key) ?? { action, what, count: 0 };
    kind.count += count;
    this.#kinds.set(key, kind);
  }

  report(): void {
    for (const { action, what, count } of this.#kinds.values())
      this.#onWarning(action.replace("#", counted(count, what)));
  }
}
