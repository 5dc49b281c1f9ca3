import {
  allocateSignalMemory,
  SIGNALS,
  type Signal,
  SignalDispositions,
  type SignalMemory,
} from "../../protocol/signals.js";

/** How often to look whether an app that had a handler for a signal has given it up. Bun does not say. */
const REARM_EVERY_MS = 1000;

/** For each open engine: blocks until its notes are released. */
const halts = new Set<() => void>();
let memory: SignalMemory | undefined;
let dispositions: SignalDispositions | undefined;
let rearming: ReturnType<typeof setInterval> | undefined;

/** Has `halt` called if the process ends while the engine is open. Returns the function that undoes this. */
export function haltAtProcessEnd(halt: () => void): () => void {
  if (halts.size === 0) process.on("exit", onExit);
  halts.add(halt);
  return () => {
    halts.delete(halt);
    if (halts.size === 0) process.off("exit", onExit);
  };
}

/**
 * Stands in for the default action of SIGINT, SIGTERM and SIGHUP: it releases the notes, and then the process dies of
 * the signal. It listens only while the app does not, so an app's handlers, and those that count listeners, see no
 * change. Gives the memory for `MidiApi.watchSignals` and the function that undoes this, unless signals cannot be had.
 */
export function haltAtSignals(): { readonly memory: SignalMemory; stop(): void } | undefined {
  if (!Bun.isMainThread) return undefined;
  memory ??= allocateSignalMemory();
  if (Atomics.add(memory.watchers, 0, 1) === 0) {
    dispositions ??= new SignalDispositions(memory);
    process.on("newListener", giveWay);
    arm();
  }
  return { memory, stop };
}

function stop(): void {
  if (Atomics.sub(memory!.watchers, 0, 1) > 1) return;
  const caught = dispositions!.caught();
  process.off("newListener", giveWay);
  for (const signal of SIGNALS) disarm(signal);
  cancelRearming();
  if (caught) onSignal(caught);
}

function arm(): void {
  for (const signal of SIGNALS) {
    if (process.listenerCount(signal) > 0 || !dispositions!.isFatal(signal)) continue;
    dispositions!.catchOnce(signal, () => process.on(signal, onSignal));
  }
  const isAppListening = SIGNALS.some((signal) => process.listeners(signal).some((other) => other !== onSignal));
  if (isAppListening) rearmLater();
  else cancelRearming();
}

function disarm(signal: Signal): void {
  if (!process.listeners(signal).includes(onSignal)) return;
  process.off(signal, onSignal);
  dispositions!.restore(signal);
}

function cancelRearming(): void {
  clearInterval(rearming);
  rearming = undefined;
}

function rearmLater(): void {
  rearming ??= setInterval(arm, REARM_EVERY_MS).unref();
}

function giveWay(name: string | symbol, listener: unknown): void {
  if (listener === onSignal || !SIGNALS.includes(name as Signal)) return;
  disarm(name as Signal);
  rearmLater();
}

function onSignal(signal: Signal): void {
  for (const halt of halts) halt();
  disarm(signal);
  process.kill(process.pid, signal);
}

function onExit(): void {
  const caught = dispositions?.caught();
  if (caught) onSignal(caught);
  else for (const halt of halts) halt();
}
