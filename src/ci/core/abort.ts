import { cancelledBy } from "./errors.js";

// Thousands of queued requests may watch one signal, and an EventTarget searches all its listeners for each change.
const watchers = new WeakMap<AbortSignal, Set<(signal: AbortSignal) => void>>();

function watchersOf(signal: AbortSignal): Set<(signal: AbortSignal) => void> {
  const existing = watchers.get(signal);
  if (existing) return existing;
  const created = new Set<(signal: AbortSignal) => void>();
  watchers.set(signal, created);
  signal.addEventListener("abort", () => {
    for (const watcher of created) watcher(signal);
  });
  return created;
}

/** Calls `listener` once if any of the signals aborts, at once if one has. Returns the function that stops watching. */
export function onAbort(
  signals: readonly (AbortSignal | undefined)[],
  listener: (signal: AbortSignal) => void,
): () => void {
  const present = signals.filter((signal) => signal !== undefined);
  const stop = () => {
    for (const signal of present) watchers.get(signal)?.delete(fire);
  };
  const fire = (signal: AbortSignal) => {
    stop();
    listener(signal);
  };
  const aborted = present.find((signal) => signal.aborted);
  if (aborted) listener(aborted);
  else for (const signal of present) watchersOf(signal).add(fire);
  return stop;
}

/** Waits for work that others may share, and that therefore goes on when this caller gives up. */
export function unlessAborted<T>(work: Promise<T>, ...signals: (AbortSignal | undefined)[]): Promise<T> {
  return new Promise((resolve, reject) => {
    const stopWatching = onAbort(signals, (signal) => reject(cancelledBy(signal)));
    work.then(resolve, reject).finally(stopWatching);
  });
}
