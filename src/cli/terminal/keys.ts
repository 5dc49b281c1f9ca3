import { emitKeypressEvents, type Key } from "node:readline";
import type { Stopper } from "../interruption.js";
import { canShowLive, eraseLiveArea } from "./live-area.js";
import { isInBackground } from "./terminal.js";

export function canReadKeys(): boolean {
  return process.stdin.isTTY === true && canShowLive();
}

/**
 * Runs an action for each key, by readline's name for it, until it is disposed of. The terminal sends no signals
 * meanwhile, so Ctrl-C and Ctrl-Z are carried out here, the latter once `beforeSuspend` has resolved.
 */
export function readKeys(
  actions: Readonly<Record<string, () => unknown>>,
  stopper: Stopper,
  beforeSuspend: () => Promise<void>,
): Disposable {
  if (!canReadKeys()) return { [Symbol.dispose]() {} };
  const { stdin } = process;
  const take = (): void => {
    if (!isInBackground()) stdin.setRawMode(true).resume();
  };
  const release = (): void => {
    if (stdin.isRaw) stdin.setRawMode(false).pause();
  };
  const suspend = (): void => {
    release();
    eraseLiveArea();
    process.kill(0, "SIGTSTP");
    take();
  };
  const onKey = (_: unknown, { name = "", ctrl }: Key): void => {
    if (!ctrl) actions[name]?.();
    else if (name === "c") stopper.interrupt("SIGINT");
    else if (name === "z" && process.platform !== "win32") beforeSuspend().then(suspend, () => {});
  };

  emitKeypressEvents(stdin);
  // An error here means that the terminal has gone.
  stdin.on("keypress", onKey).on("error", () => stopper.interrupt("SIGHUP"));
  process.on("SIGCONT", take);
  take();
  return {
    [Symbol.dispose]() {
      process.off("SIGCONT", take);
      stdin.off("keypress", onKey);
      release();
    },
  };
}
