import { openLibc } from "../libc.js";

/** The signals that ask a process to end. */
export const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
export type Signal = (typeof SIGNALS)[number];
const NUMBERS: Record<Signal, number> = { SIGHUP: 1, SIGINT: 2, SIGTERM: 15 };

/** In `struct sigaction`, as 32-bit words: the handler is first, and these are the place and bit of SA_RESETHAND. */
const RESET_HANDLER: Partial<Record<string, { readonly word: number; readonly bit: number }>> = {
  linux: { word: 34, bit: 1 << 31 },
  darwin: { word: 3, bit: 4 },
};
const ACTION_WORDS = 64;
const SIG_DFL = 0;

/** One for the process, shared by all its engines. */
export interface SignalMemory {
  /** How many engines have yet to release their notes. */
  readonly watchers: Int32Array;
  /** What each signal did before we listened. */
  readonly earlierActions: readonly Int32Array[];
}

export function allocateSignalMemory(): SignalMemory {
  const words = (count: number): Int32Array => new Int32Array(new SharedArrayBuffer(4 * count));
  return { watchers: words(1), earlierActions: SIGNALS.map(() => words(ACTION_WORDS)) };
}

/**
 * What the system will do with a signal. A listener runs only when the main thread is free, so ours is marked to
 * catch one signal only: any thread can then see that it has come, and a second one kills as it always did.
 * Where `sigaction` cannot be had, nothing is marked and nothing is seen.
 */
export class SignalDispositions {
  readonly #reset = RESET_HANDLER[process.platform];
  readonly #sigaction =
    this.#reset && openLibc({ sigaction: { args: ["i32", "ptr", "ptr"], returns: "i32" } })?.sigaction;
  readonly #action = new Int32Array(ACTION_WORDS);
  readonly #earlierActions: readonly Int32Array[];

  constructor({ earlierActions }: SignalMemory) {
    this.#earlierActions = earlierActions;
  }

  get canBeWatched(): boolean {
    return this.#sigaction !== undefined;
  }

  /**
   * False if it is ignored, as under `nohup`, or if native code handles it. In a terminal Bun has a handler of its
   * own, for one signal only, which resets the terminal and dies.
   */
  isFatal(signal: Signal): boolean {
    return !this.#read(signal) || this.#isDefault || this.#isForOnce;
  }

  /** `listen` must install a handler for the signal. */
  catchOnce(signal: Signal, listen: () => void): void {
    if (this.#read(signal)) this.#earlierActions[SIGNALS.indexOf(signal)]!.set(this.#action);
    listen();
    if (!this.#read(signal) || this.#isDefault) return;
    this.#action[this.#reset!.word]! |= this.#reset!.bit;
    this.#sigaction!(NUMBERS[signal], this.#action, null);
  }

  /** Has the signal do what it did before `catchOnce`. */
  restore(signal: Signal): void {
    this.#sigaction?.(NUMBERS[signal], this.#earlierActions[SIGNALS.indexOf(signal)]!, null);
  }

  /** A signal that was to be caught once, and has been. The system leaves the mark, which nothing else would. */
  caught(): Signal | undefined {
    return SIGNALS.find((signal) => this.#read(signal) && this.#isDefault && this.#isForOnce);
  }

  get #isDefault(): boolean {
    return this.#action[0] === SIG_DFL && this.#action[1] === SIG_DFL;
  }

  get #isForOnce(): boolean {
    return (this.#action[this.#reset!.word]! & this.#reset!.bit) !== 0;
  }

  #read(signal: Signal): boolean {
    return this.#sigaction?.(NUMBERS[signal], null, this.#action) === 0;
  }
}
