// A whole engine on one thread and a simulated clock. Only the threads and the system's ports are stand-ins.
import { Engine } from "../../src/engine/engine";
import { Core } from "../../src/engine/runtime/core";
import { Scope } from "../../src/engine/runtime/scope";
import { errorToData } from "../../src/protocol/calls";
import { allocateEngineMemory, channelsOf } from "../../src/protocol/memory";
import { LoopbackBackend } from "../../workers/midi/backends/loopback";
import { Dispatcher } from "../../workers/midi/dispatcher";
import { Endpoints } from "../../workers/midi/endpoints";
import { PortWatcher } from "../../workers/midi/port-watcher";
import { submitProxySend } from "../../workers/midi/proxy-sends";
import { Scheduler } from "../../workers/scheduler/scheduler";
import { seeded } from "../support/fuzzing";
import { Studio } from "./studio";

export const STALL_MS = 100;
/** The most that a thread with something to do waits for its turn. */
const MAX_LAG_MS = 0.25;
/** Time passes as a worker reads the clock, so a spin ends. */
const READING_MS = 0.0005;
const realNow = performance.now;

/** Takes its turn some time after it has work: that is all the interleaving. */
class Thread {
  calls = [];
  blockedUntil = 0;
  #lagMs = 0;
  #readySince = Infinity;

  constructor(
    readonly task,
    readonly random,
  ) {}

  nextTurn(now) {
    const { hasWork, wakeAt = Infinity, deadline = Infinity, stopped } = this.task;
    if (stopped) return Infinity;
    this.#readySince = Math.min(this.#readySince, hasWork || this.calls.length > 0 ? now : Infinity);
    // The MIDI worker comes a little ahead of a deadline, as often as after it.
    return Math.max(this.blockedUntil, Math.min(this.#readySince, wakeAt, deadline - MAX_LAG_MS / 2) + this.#lagMs);
  }

  /** A call and the rings' packets come in either order. */
  takeTurn(now) {
    if (this.random() < 0.5) this.task.turn();
    for (const call of this.calls.splice(0)) call();
    this.task.turn();
    if (this.task.deadline - now < MAX_LAG_MS && !this.task.hasWork) {
      this.task.meetDeadline();
      this.task.turn();
    }
    this.#readySince = Infinity;
    this.#lagMs = this.random() * MAX_LAG_MS;
  }

  /** Queues `work`, as Comlink would. */
  call(work) {
    return new Promise((resolve, reject) => this.calls.push(() => Promise.try(work).then(resolve, reject)));
  }
}

export class World {
  time = 1000;
  studio = new Studio(() => this.time);
  errors = [];
  /** Reasons for the process to stay alive. */
  holds = 0;
  /** Called after each turn of any thread. */
  afterTurn = () => {};
  midi: Engine;
  threads: { main: Thread; scheduler: Thread; midi: Thread };
  #memory;
  #rescan;
  #pendingCalls = 0;

  static async open({ seed = 1, ringSlots = 256 } = {}) {
    const world = new World();
    performance.now = () => world.time;
    const core = world.#wire(seeded(seed), ringSlots);
    await world.until(core.start({}));
    world.midi = new Engine("Simulation", new Scope(core, "The engine"));
    world.midi.on("error", (error) => world.errors.push(error));
    return world;
  }

  async [Symbol.asyncDispose]() {
    try {
      await this.until(this.midi.close());
    } finally {
      performance.now = realNow;
      for (const channel of Object.values(this.#memory).flatMap(channelsOf)) channel.close();
    }
  }

  /** Setting `time` instead is a stall. */
  async run(durationMs, isOver = () => false) {
    const threads = Object.values(this.threads);
    const end = this.time + durationMs;
    await new Promise(setImmediate);
    while (!isOver()) {
      const turns = threads.map((thread) => thread.nextTurn(this.time));
      const next = Math.min(...turns);
      this.time = Math.max(this.time, Math.min(next, end));
      if (next > end) return;
      const thread = threads[turns.indexOf(next)];
      thread.takeTurn(this.time);
      if (thread === this.threads.main || this.#pendingCalls > 0) await new Promise(setImmediate);
      this.afterTurn();
    }
  }

  /** Runs until the promise settles. */
  async until(promise) {
    let settled = false;
    promise.finally(() => (settled = true)).catch(() => {});
    for (let waitedMs = 0; !settled; waitedMs += 10) {
      if (waitedMs > 60_000) throw new Error("A promise never settled");
      await this.run(10, () => settled);
    }
    return promise;
  }

  /** Plugs a port in or out, and has the engine notice at once. */
  setPlugged(name, plugged) {
    this.threads.midi.calls.push(() => this.studio.setPlugged(name, plugged));
    return this.#rescan();
  }

  /** Plays bytes into one of the studio's sources. */
  arrive(name, bytes) {
    this.threads.midi.calls.push(() => this.studio.arrive(name, bytes));
  }

  arriveAsPacket(name, words) {
    this.threads.midi.calls.push(() => this.studio.arriveAsPacket(name, words));
  }

  #wire(random, ringSlots) {
    const memory = allocateEngineMemory(ringSlots);
    this.#memory = memory;
    const core = new Core(memory, (events) => {
      const clock = { now: () => (this.time += READING_MS) };
      const report = (error) => events.report(errorToData(error));
      const scheduler = new Scheduler({
        memory: memory.scheduler,
        clock,
        stallMs: STALL_MS,
        onFeedback: events.thruBroken,
      });
      const dispatcher = new Dispatcher({ memory: memory.midi, clock, stallMs: STALL_MS, report });
      const loopback = new LoopbackBackend();
      const watcher = new PortWatcher([this.studio, loopback], async () => {});
      const fail = (thrown) => this.errors.push(thrown);
      const endpoints = new Endpoints({
        dispatcher,
        findPort: (id) => watcher.find(id),
        loopback,
        native: undefined,
        report,
        fail,
      });
      const { taps } = dispatcher.inbox;
      this.threads = { scheduler: new Thread(scheduler, random), midi: new Thread(dispatcher, random) };
      const midi = this.#proxy(this.threads.midi, {
        openPort: (...args) => endpoints.openPort(...args),
        openCable: (...args) => endpoints.openCable(...args),
        publish: (...args) => endpoints.publish(...args),
        close: (...args) => endpoints.close(...args),
        addThru: (owner, data) => dispatcher.thrus.add(owner, data, () => events.thruBroken(owner)),
        command: (...args) => dispatcher.thrus.command(...args),
        send: (...args) => submitProxySend(dispatcher, clock.now(), ...args),
        setTap: (...args) => taps.set(...args),
        readTap: (tap) => taps.read(tap),
        closeTap: (tap) => taps.close(tap),
        rescan: async () => {
          const changed = await watcher.scan();
          await endpoints.heal(async () => {}, true);
          if (changed) events.portsChanged(watcher.ports);
          this.threads.midi.calls.push(() => {});
        },
      });
      this.#rescan = midi.rescan;
      return {
        midi,
        scheduler: this.#proxy(this.threads.scheduler, scheduler),
        start: async () => {
          await watcher.scan();
          return { native: { available: true, virtualPorts: false }, ports: watcher.ports, priority: {} };
        },
        hold: () => this.#hold(),
        guardAgainstSignals() {},
        stop: async () => endpoints.closeAll((durationMs) => (this.time += durationMs)),
      };
    });
    this.threads.main = new Thread(core, random);
    return core;
  }

  #proxy(thread, api) {
    const call =
      (name) =>
      (...args) => {
        const copies = structuredClone(args);
        this.#pendingCalls++;
        return thread.call(() => api[name](...copies)).finally(() => this.#pendingCalls--);
      };
    return new Proxy({}, { get: (_, name) => call(name) });
  }

  #hold() {
    let held = true;
    this.holds++;
    return () => {
      if (held) this.holds--;
      held = false;
    };
  }
}
