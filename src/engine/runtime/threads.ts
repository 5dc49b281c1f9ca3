import { type Endpoint, expose, wrap } from "comlink";
import { MidiError } from "../../errors";
import { type Enveloped, errorFromData, type Outcome } from "../../protocol/calls";
import { type EngineMemory, requestHalt, Switch } from "../../protocol/memory";
import type { MidiApi } from "../../protocol/midi-api";
import type { SchedulerApi } from "../../protocol/scheduler-api";
import type { HostApi } from "../../protocol/worker-api";
import { spawnWorker, type WorkerName } from "./spawn";

const HALT_TIMEOUT_MS = 5000;

/** A worker's interface as the main thread calls it. */
export type Remote<Api> = {
  [Name in keyof Api]: Api[Name] extends (...args: infer Args) => infer Result
    ? (...args: Args) => Promise<Awaited<Result>>
    : never;
};

export interface ThreadEvents extends Omit<HostApi, "failed"> {
  failed(error: MidiError): void;
}

/** The two workers: their start, the calls to them, and their orderly end. */
export class Threads {
  readonly midi: Remote<MidiApi>;
  readonly scheduler: Remote<SchedulerApi>;
  readonly #memory: EngineMemory;
  readonly #events: ThreadEvents;
  readonly #workers = new Map<WorkerName, { worker: Bun.Worker; exited: Promise<void>; alive: boolean }>();
  /** Comlink never settles a call to a worker that has gone. */
  readonly #pendingCalls = new Set<(error: MidiError) => void>();
  #ended: MidiError | undefined;
  #holds = 0;

  constructor(memory: EngineMemory, events: ThreadEvents) {
    this.#memory = memory;
    this.#events = events;
    this.midi = this.#spawn<MidiApi>("midi");
    this.scheduler = this.#spawn<SchedulerApi>("scheduler");
  }

  /** Keeps the process alive until the returned function is called. */
  hold(): () => void {
    const { worker } = this.#workers.get("scheduler")!;
    let held = true;
    if (this.#holds++ === 0 && !this.#ended) worker.ref();
    return () => {
      if (held && --this.#holds === 0) worker.unref();
      held = false;
    };
  }

  /** Rejects what is pending with `reason`. With `started` false, no port can be open. */
  async stop(reason: MidiError, started: boolean): Promise<void> {
    this.#ended = reason;
    for (const reject of this.#pendingCalls) reject(reason);
    const keepAlive = setInterval(() => {}, HALT_TIMEOUT_MS);
    requestHalt(this.#memory);
    const midi = this.#workers.get("midi")!;
    const halting = Atomics.waitAsync(this.#memory.switches, Switch.halted, 0, started ? HALT_TIMEOUT_MS : 0).value;
    const wedged = (await Promise.race([halting, midi.exited])) === "timed-out" && started;
    // Ending a worker while a native input is open aborts the process, so one that does not answer is left alone.
    const ending = [...this.#workers.values()].filter((thread) => thread.alive && !(wedged && thread === midi));
    for (const { worker } of ending) worker.terminate();
    await Promise.all(ending.map(({ exited }) => exited));
    clearInterval(keepAlive);
  }

  #spawn<Api>(name: WorkerName): Remote<Api> {
    const worker = spawnWorker(name);
    const exit = Promise.withResolvers<void>();
    const thread = { worker, exited: exit.promise, alive: true };
    const fail = (error: MidiError): void => {
      if (!this.#ended) this.#events.failed(error);
    };
    this.#workers.set(name, thread);
    worker.addEventListener("error", (event) => {
      fail(new MidiError("worker-failed", `The ${name} worker failed: ${event.message}`, { cause: event.error }));
    });
    worker.addEventListener("close", () => {
      thread.alive = false;
      exit.resolve();
      fail(new MidiError("worker-failed", `The ${name} worker ended unexpectedly`));
    });
    const host: HostApi = { ...this.#events, failed: (error) => fail(errorFromData(error)) };
    expose(host, worker as Endpoint);
    const api = wrap<Enveloped<Api>>(worker as Endpoint) as Record<string, (...args: unknown[]) => Promise<unknown>>;
    worker.unref();
    return new Proxy({} as Remote<Api>, {
      get:
        (_, method: string) =>
        (...args: unknown[]) =>
          this.#call(() => api[method]!(...args) as Promise<Outcome<unknown>>),
    });
  }

  async #call(send: () => Promise<Outcome<unknown>>): Promise<unknown> {
    if (this.#ended) throw this.#ended;
    const { promise, resolve, reject } = Promise.withResolvers<Outcome<unknown>>();
    const release = this.hold();
    this.#pendingCalls.add(reject);
    try {
      send().then(resolve, reject);
      const outcome = await promise;
      if ("error" in outcome) throw errorFromData(outcome.error);
      return outcome.value;
    } finally {
      this.#pendingCalls.delete(reject);
      release();
    }
  }
}
