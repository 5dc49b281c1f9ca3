import { constants } from "node:os";
import { note, stopWaitingForReaders } from "./terminal/print.js";

/** Longer than the engine can take to close, even with a destination that has stopped taking messages. */
const CLOSING_LIMIT_MS = 10_000;
const SLOW_READER_MS = 1000;

/** The command was told to stop. That is no error, and nothing is printed for it. */
export class Interruption extends Error {
  readonly exitStatus: number;

  constructor(exitStatus: number) {
    super("Interrupted");
    this.exitStatus = exitStatus;
  }
}

/** Turns every reason to stop into one signal, and sees to it that the process then ends. */
export class Stopper {
  readonly #controller = new AbortController();
  readonly signal = this.#controller.signal;
  readonly stopped = new Promise<void>((resolve) => this.signal.addEventListener("abort", () => resolve()));
  /** If set and it returns true, Ctrl-C has been dealt with and does not stop the command. */
  onCtrlC: (() => boolean) | undefined;

  /**
   * Until this is called there is nothing to release, and a signal ends the process at once. A second signal does not
   * hurry the closing: under `bun run`, one Ctrl-C arrives twice, and notes would be left sounding.
   */
  catchSignals(): void {
    for (const name of ["SIGINT", "SIGTERM", "SIGHUP"] as const) process.on(name, () => this.interrupt(name));
    // Waiting for a signal does not keep a process alive, and one that ran dry would end without closing the engine.
    setInterval(() => {}, 2 ** 30);
  }

  interrupt(name: "SIGINT" | "SIGTERM" | "SIGHUP"): void {
    if (name === "SIGINT" && this.onCtrlC?.()) return;
    this.stop(new Interruption(128 + constants.signals[name]));
  }

  stop(reason: Error): void {
    if (this.signal.aborted) return;
    this.#controller.abort(reason);
    setTimeout(stopWaitingForReaders, SLOW_READER_MS);
    setTimeout(() => {
      note(`midiloom: Gave up closing after ${CLOSING_LIMIT_MS / 1000} s`);
      process.exit(1);
    }, CLOSING_LIMIT_MS);
  }
}
