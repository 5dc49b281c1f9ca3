import { type Endpoint, expose, transfer, wrap } from "comlink";
import { MidiError } from "../../errors.js";
import { type Enveloped, errorFromData, type Outcome } from "../../protocol/calls.js";
import {
  channelsOf,
  type EngineMemory,
  requestHalt,
  Switch,
  setSwitch,
  type ThreadMemory,
} from "../../protocol/memory.js";
import type { MidiApi, MidiConfig } from "../../protocol/midi-api.js";
import type { NativeStatus, PortInfo } from "../../protocol/ports.js";
import type { SchedulerApi } from "../../protocol/scheduler-api.js";
import type { HostApi, ThreadPriority } from "../../protocol/worker-api.js";
import { Doorbell } from "../../ring/doorbell.js";
import { allocateCalibration, answerCalibration } from "../../time/shared-clock.js";
import { followCoreMidi } from "./coremidi-run-loop.js";
import { haltAtProcessEnd, haltAtSignals } from "./process-end.js";
import { spawnWorker, type WorkerName } from "./spawn.js";

const HALT_TIMEOUT_MS = 5000;
/** As the process ends: how long to wait for what was just sent, and then for the notes to be released without it. */
const EXIT_FLUSH_MS = 250;
const EXIT_HALT_MS = 1000;

/** A worker's interface as the main thread calls it. */
export type Remote<Api> = {
  [Name in keyof Api]: Api[Name] extends (...args: infer Args) => infer Result
    ? (...args: Args) => Promise<Awaited<Result>>
    : never;
};

export interface ThreadEvents extends Omit<HostApi, "failed"> {
  failed(error: MidiError): void;
}

export type ThreadOptions = Pick<MidiConfig, "backend" | "realtime" | "stallMs">;

export interface Started {
  readonly native: NativeStatus;
  readonly ports: readonly PortInfo[];
  readonly priority: { readonly midi: ThreadPriority; readonly scheduler: ThreadPriority };
}

/** The main thread's own share of the work. */
export interface MainTask {
  readonly hasWork: boolean;
  /** Delivers a bounded amount of what has come. */
  turn(): void;
  /** Has the workers release all notes once they have written what was just sent. */
  orderHalt(): void;
}

/** What runs an engine's three threads. The simulation in the tests has its own. */
export interface Threads {
  readonly midi: Remote<MidiApi>;
  readonly scheduler: Remote<SchedulerApi>;
  start(options: ThreadOptions, task: MainTask): Promise<Started>;
  /** Keeps the process alive until the returned function is called. */
  hold(): () => void;
  /** From now on notes may be sounding, so a signal must not end the process before they are released. */
  guardAgainstSignals(): void;
  /** Rejects what is pending with `reason`. */
  stop(reason: MidiError): Promise<void>;
}

/** The two workers: their start, the calls to them, and their orderly end. */
export class WorkerThreads implements Threads {
  readonly midi: Remote<MidiApi>;
  readonly scheduler: Remote<SchedulerApi>;
  readonly #memory: EngineMemory;
  readonly #events: ThreadEvents;
  readonly #workers = new Map<WorkerName, { worker: Bun.Worker; exited: Promise<void>; alive: boolean }>();
  /** Comlink never settles a call to a worker that has gone. */
  readonly #pendingCalls = new Set<(error: MidiError) => void>();
  #ended: MidiError | undefined;
  #holds = 0;
  #schedulerCalls = 0;
  #leaveProcess: (() => void) | undefined;
  #leaveCoreMidi: (() => void) | undefined;
  #signals: ReturnType<typeof haltAtSignals>;

  constructor(memory: EngineMemory, events: ThreadEvents) {
    this.#memory = memory;
    this.#events = events;
    this.midi = this.#spawn<MidiApi>("midi");
    this.scheduler = this.#spawn<SchedulerApi>("scheduler");
  }

  async start({ backend, realtime, stallMs }: ThreadOptions, task: MainTask): Promise<Started> {
    const configure = <Memory extends ThreadMemory<never>>(memory: Memory) => {
      const calibration = allocateCalibration();
      void answerCalibration(calibration);
      return transfer({ memory, calibration, backend, realtime, stallMs }, channelsOf(memory) as never);
    };
    if (backend !== "loopback") this.#leaveCoreMidi = followCoreMidi();
    // One after the other: on two cores, calibrating both at once would spoil each.
    const scheduler = await this.scheduler.start(configure(this.#memory.scheduler));
    const { native, ports, priority } = await this.midi.start(configure(this.#memory.midi));
    this.#leaveProcess = haltAtProcessEnd(() => this.#haltNow(task));
    void this.#run(task);
    return { native, ports, priority: { midi: priority, scheduler: scheduler.priority } };
  }

  guardAgainstSignals(): void {
    if (this.#signals || this.#ended) return;
    this.#signals = haltAtSignals();
    if (this.#signals) this.midi.watchSignals(this.#signals.memory).catch(() => {});
  }

  hold(): () => void {
    const { worker } = this.#workers.get("scheduler")!;
    let held = true;
    if (this.#holds++ === 0 && !this.#ended) worker.ref();
    return () => {
      if (held && --this.#holds === 0) worker.unref();
      held = false;
    };
  }

  async stop(reason: MidiError): Promise<void> {
    const { main } = this.#memory;
    // Until then no port can be open.
    const started = this.#leaveProcess !== undefined;
    this.#ended = reason;
    new Doorbell(main.bell).ring();
    for (const reject of this.#pendingCalls) reject(reason);
    const keepAlive = setInterval(() => {}, HALT_TIMEOUT_MS);
    requestHalt(main);
    const midi = this.#workers.get("midi")!;
    const halting = Atomics.waitAsync(main.switches, Switch.halted, 0, started ? HALT_TIMEOUT_MS : 0).value;
    const wedged = (await Promise.race([halting, midi.exited])) === "timed-out" && started;
    this.#leaveProcess?.();
    this.#signals?.stop();
    this.#leaveCoreMidi?.();
    // Ending a worker while a native input is open aborts the process, so one that does not answer is left alone.
    const ending = [...this.#workers.values()].filter((thread) => thread.alive && !(wedged && thread === midi));
    for (const { worker } of ending) worker.terminate();
    await Promise.all(ending.map(({ exited }) => exited));
    for (const channel of Object.values(this.#memory).flatMap(channelsOf)) channel.close();
    clearInterval(keepAlive);
  }

  async #run(task: MainTask): Promise<void> {
    const bell = new Doorbell(this.#memory.main.bell);
    while (!this.#ended) {
      task.turn();
      bell.listen();
      const idle = !task.hasWork && !this.#ended;
      if (!idle) bell.stopListening();
      await ((idle ? bell.sleep(Infinity) : undefined) ?? new Promise(setImmediate));
    }
  }

  /** The process is ending with the engine still open: blocks until its notes are released. */
  #haltNow(task: MainTask): void {
    const { main } = this.#memory;
    task.orderHalt();
    if (Atomics.wait(main.switches, Switch.halted, 0, EXIT_FLUSH_MS) !== "timed-out") return;
    requestHalt(main);
    Atomics.wait(main.switches, Switch.halted, 0, EXIT_HALT_MS);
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
          this.#call(name, () => api[method]!(...args) as Promise<Outcome<unknown>>),
    });
  }

  async #call(name: WorkerName, send: () => Promise<Outcome<unknown>>): Promise<unknown> {
    if (this.#ended) throw this.#ended;
    const { promise, resolve, reject } = Promise.withResolvers<Outcome<unknown>>();
    const release = this.hold();
    this.#pendingCalls.add(reject);
    if (name === "scheduler") this.#countSchedulerCall(1);
    try {
      send().then(resolve, reject);
      const outcome = await promise;
      if ("error" in outcome) throw errorFromData(outcome.error);
      return outcome.value;
    } finally {
      this.#pendingCalls.delete(reject);
      if (name === "scheduler") this.#countSchedulerCall(-1);
      release();
    }
  }

  /** Between calls the scheduler sleeps outside its event loop, where it would not hear one. */
  #countSchedulerCall(change: 1 | -1): void {
    const { scheduler } = this.#memory;
    this.#schedulerCalls += change;
    setSwitch(scheduler, Switch.calling, this.#schedulerCalls > 0);
    new Doorbell(scheduler.bell).ring();
  }
}
