import type { Clock } from "../../src/time/shared-clock.js";
import type { Task } from "../runtime/loop.js";

/** Gives the event loop a turn: briefly at first, and for longer when the gap was not there. */
const pauseFor = (again: boolean): Promise<unknown> => (again ? Bun.sleep(1) : new Promise(setImmediate));

/** Finds moments between due events for slow system calls. */
export class IdleTime {
  readonly #clock: Clock;
  readonly #task: Pick<Task, "deadline" | "hasWork" | "stopped">;
  readonly #pause: typeof pauseFor;

  constructor(clock: Clock, task: Pick<Task, "deadline" | "hasWork" | "stopped">, pause = pauseFor) {
    this.#clock = clock;
    this.#task = task;
    this.#pause = pause;
  }

  /**
   * Resolves when nothing is due for `lengthMs`. Music may have no such gap, so it settles for less as its patience
   * runs out. Once the task has stopped it never resolves, which keeps a waiting job from opening a port then.
   */
  async wait(lengthMs: number, patienceMs: number): Promise<void> {
    const start = this.#clock.now();
    for (let again = false; ; again = true) {
      await this.#pause(again);
      if (this.#task.stopped) return new Promise(() => {});
      const now = this.#clock.now();
      const patienceLeft = 1 - (now - start) / patienceMs;
      if (patienceLeft <= 0 || (!this.#task.hasWork && this.#task.deadline - now >= lengthMs * patienceLeft)) return;
    }
  }
}
