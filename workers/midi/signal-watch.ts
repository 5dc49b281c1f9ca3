import { SignalDispositions, type SignalMemory } from "../../src/protocol/signals.js";

const LOOK_EVERY_MS = 500;
/** How long the workers of other engines are given to release their notes. */
const OTHERS_MS = 3 * LOOK_EVERY_MS;

/** Ends the process on a signal that its main thread is too busy to hear, after `halt` has released the notes. */
export function watchSignals(memory: SignalMemory, halt: () => void): void {
  const dispositions = new SignalDispositions(memory);
  if (!dispositions.canBeWatched) return;
  // The first look is slow, and now no note is waiting.
  dispositions.caught();
  const timer = setInterval(() => {
    const signal = dispositions.caught();
    if (!signal) return;
    clearInterval(timer);
    halt();
    const die = (): void => {
      dispositions.restore(signal);
      process.kill(process.pid, signal);
    };
    setTimeout(die, Atomics.sub(memory.watchers, 0, 1) > 1 ? OTHERS_MS : 0);
  }, LOOK_EVERY_MS);
}
