import { MidiError, reasonOf } from "../../src/errors";
import { errorToData } from "../../src/protocol/calls";
import { Switch, setSwitch } from "../../src/protocol/memory";
import type { MidiConfig, NativeStatus } from "../../src/protocol/midi-api";
import type { HostApi, ThreadPriority } from "../../src/protocol/worker-api";
import { Doorbell } from "../../src/ring/doorbell";
import type { Clock } from "../../src/time/shared-clock";
import { Loop } from "../runtime/loop";
import { LoopbackBackend } from "./backends/loopback";
import { loadAddon } from "./backends/native/addon";
import { NativeBackend } from "./backends/native/native";
import { Dispatcher } from "./dispatcher";
import { Endpoints } from "./endpoints";
import { IdleTime } from "./idle-time";
import { PortWatcher } from "./port-watcher";

const SCAN_EVERY_MS = 500;
/** The gap between due events that a step needs, and how long it waits for one. */
const SCAN_STEP = [1, 250] as const;
const OPEN_STEP = [4, 100] as const;

export interface Native {
  readonly status: NativeStatus;
  readonly backend?: NativeBackend;
}

export async function openNative(choice: MidiConfig["backend"], clock: Clock): Promise<Native> {
  const absent = (reason: string, remedy: string): Native => {
    if (choice === "native") throw new MidiError("native-unavailable", `${reason} ${remedy}`);
    return { status: { available: false, reason, remedy } };
  };
  if (choice === "loopback") {
    return absent('The engine was opened with backend "loopback".', 'Use backend "auto" to reach the system\'s ports.');
  }
  const addon = await loadAddon();
  if ("reason" in addon) return absent(addon.reason, addon.remedy);
  try {
    const backend = new NativeBackend(addon, clock);
    return { status: { available: true, virtualPorts: backend.hasVirtualPorts }, backend };
  } catch (thrown) {
    const remedy = "Close other MIDI programs: the system may have run out of MIDI clients.";
    return absent(`The system's MIDI service refused us: ${reasonOf(thrown)}.`, remedy);
  }
}

/** The running MIDI worker: the dispatcher's loop, with scans and the opening of ports fitted into its gaps. */
export class MidiService {
  /** Resolves after the halt; rejects if the loop fails. */
  readonly finished: Promise<void>;
  readonly endpoints: Endpoints;
  readonly watcher: PortWatcher;
  readonly #config: MidiConfig;
  readonly #host: HostApi;
  readonly #native: NativeBackend | undefined;
  readonly #dispatcher: Dispatcher;
  readonly #bell: Doorbell;
  readonly #idleTime: IdleTime;
  #jobs: Promise<unknown> = Promise.resolve();
  #scanTimer: ReturnType<typeof setTimeout> | undefined;
  #halted = false;

  constructor(
    config: MidiConfig,
    clock: Clock,
    priority: ThreadPriority,
    native: NativeBackend | undefined,
    host: HostApi,
    fail: (thrown: unknown) => void,
  ) {
    const { memory, stallMs } = config;
    const report = (error: MidiError): void => void host.report(errorToData(error));
    const loopback = new LoopbackBackend();
    const dispatcher = new Dispatcher({ memory, clock, stallMs, report, block: (ms) => Bun.sleepSync(Math.ceil(ms)) });
    this.#config = config;
    this.#host = host;
    this.#native = native;
    this.#dispatcher = dispatcher;
    this.#bell = new Doorbell(memory.output.readerBell);
    this.#idleTime = new IdleTime(clock, dispatcher);
    this.watcher = new PortWatcher(native ? [native, loopback] : [loopback], () => this.#idleTime.wait(...SCAN_STEP));
    this.endpoints = new Endpoints({ dispatcher, watcher: this.watcher, loopback, native, report, fail });
    this.finished = new Loop(dispatcher, this.#bell, clock, priority).run().then(() => this.halt());
  }

  /** Runs a slow change to the ports, after those asked for earlier and between due events. */
  change(apply: () => void): Promise<void> {
    return this.#enqueue(async () => {
      await this.#idleTime.wait(...OPEN_STEP);
      apply();
    });
  }

  scan(): Promise<void> {
    clearTimeout(this.#scanTimer);
    return this.#enqueue(async () => {
      const changed = await this.watcher.scan();
      await this.endpoints.heal(() => this.#idleTime.wait(...OPEN_STEP));
      if (changed) this.#host.portsChanged(this.watcher.ports);
      clearTimeout(this.#scanTimer);
      if (this.#native && !this.#halted) this.#scanTimer = setTimeout(() => this.scan(), SCAN_EVERY_MS);
    });
  }

  /** Releases every note and closes every port. Only after this may the worker end. */
  halt(): void {
    if (this.#halted) return;
    this.#halted = true;
    this.#dispatcher.stopped = true;
    this.#bell.ring();
    clearTimeout(this.#scanTimer);
    try {
      this.endpoints.closeAll();
      this.#native?.close();
      this.#dispatcher.inbox.ring.publish();
    } finally {
      setSwitch(this.#config.memory, Switch.halted, true);
    }
  }

  #enqueue(job: () => Promise<void>): Promise<void> {
    const done = this.#jobs.then(job).finally(() => {
      this.#dispatcher.mayBlock = !this.#native?.openInputs;
      // The job may have left a lane or the inbox with something to send.
      this.#bell.ring();
    });
    this.#jobs = done.catch(() => {});
    return done;
  }
}
