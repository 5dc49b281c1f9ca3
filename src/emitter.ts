import { checkChoice, checkFunction } from "./check.js";

/** Calls listeners by event name. One that throws is handed to `onThrow` and disturbs no other. */
export class Emitter<Events extends object> {
  // Lists are replaced, never changed, so a listener may subscribe or unsubscribe during an emit.
  readonly #listeners = new Map<keyof Events, readonly { readonly call: (value: never) => unknown }[]>();
  readonly #names: readonly (keyof Events)[];
  readonly #onThrow: (thrown: unknown, name: keyof Events) => void;

  constructor(names: readonly (keyof Events)[], onThrow: (thrown: unknown, name: keyof Events) => void) {
    this.#names = names;
    this.#onThrow = onThrow;
  }

  /** Returns the function that unsubscribes. */
  on<Name extends keyof Events>(name: Name, listener: (value: Events[Name]) => void): () => void {
    checkChoice("The event name", name, this.#names);
    checkFunction("The listener", listener);
    const entry = { call: listener };
    this.#listeners.set(name, [...(this.#listeners.get(name) ?? []), entry]);
    return () => {
      this.#listeners.set(name, this.#listeners.get(name)?.filter((other) => other !== entry) ?? []);
    };
  }

  has(name: keyof Events): boolean {
    return (this.#listeners.get(name)?.length ?? 0) > 0;
  }

  emit<Name extends keyof Events>(name: Name, value: Events[Name]): void {
    const listeners = this.#listeners.get(name);
    if (listeners === undefined) return;
    for (const { call } of listeners) {
      try {
        const result = call(value as never);
        if (result instanceof Promise) result.catch((thrown) => this.#onThrow(thrown, name));
      } catch (thrown) {
        this.#onThrow(thrown, name);
      }
    }
  }

  clear(): void {
    this.#listeners.clear();
  }
}
