import { MidiError } from "../../errors.js";
import type { Phase, Scope } from "./scope.js";

/** Something that a client owns, and that `await using` can close. */
export abstract class Closable implements AsyncDisposable {
  readonly #what: string;
  readonly #scope: Scope;
  readonly #disown: () => void;
  #closing: Promise<void> | undefined;

  constructor(what: string, scope: Scope, phase: Phase) {
    this.#what = what;
    this.#scope = scope;
    this.#disown = scope.own(this, phase);
  }

  /** True from the moment that `close` is called. */
  get closed(): boolean {
    return this.#closing !== undefined;
  }

  /** Closing twice is harmless. It never rejects. */
  close(): Promise<void> {
    if (this.#closing) return this.#closing;
    const { promise, resolve } = Promise.withResolvers<void>();
    this.#closing = promise.then(this.#disown);
    // It can fail only because the engine has, which is reported already and closes every port.
    this.dispose().then(resolve, () => resolve());
    return this.#closing;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  protected checkOpen(): void {
    if (this.#closing) throw this.#scope.core.failure ?? new MidiError("closed", `The ${this.#what} is closed`);
  }

  protected abstract dispose(): Promise<void>;
}
