import type { MidiError } from "../../src/errors.js";
import { errorToData } from "../../src/protocol/calls.js";
import { Counter } from "../../src/protocol/counters.js";
import { Switch, setSwitch } from "../../src/protocol/memory.js";
import type { MidiApi, MidiConfig } from "../../src/protocol/midi-api.js";
import type { PortInfo } from "../../src/protocol/ports.js";
import type { HostApi, ThreadPriority } from "../../src/protocol/worker-api.js";
import { Doorbell } from "../../src/ring/doorbell.js";
import type { Clock } from "../../src/time/shared-clock.js";
import { Loop } from "../runtime/loop.js";
import { LoopbackBackend } from "./backends/loopback.js";
import type { NativeBackend } from "./backends/native/native.js";
import { Network } from "./backends/network/network.js";
import type { DirectThrus } from "./direct-thrus.js";
import { Dispatcher } from "./dispatcher.js";
import { Endpoints } from "./endpoints.js";
import { IdleTime } from "./idle-time.js";
import { PortWatcher } from "./port-watcher.js";
import { submitProxySend } from "./proxy-sends.js";
import { type ScanCause, ScanTimers } from "./scan-timers.js";
import type { Taps } from "./taps.js";

/** The gap between due events that a step needs, and how long it waits for one. */
const SCAN_STEP = [1, 250] as const;
const OPEN_STEP = [4, 100] as const;
const MAX_SET_UP_COLLECTIONS = 4;

/** The running MIDI worker: the dispatcher's loop, with scans and the opening of ports fitted into its gaps. */
export class MidiService {
  /** Resolves after the halt; rejects if the loop fails. */
  readonly finished: Promise<void>;
  readonly endpoints: Endpoints;
  readonly network: Network;
  readonly taps: Taps;
  readonly thrus: DirectThrus;
  readonly #config: MidiConfig;
  readonly #clock: Clock;
  readonly #host: HostApi;
  readonly #native: NativeBackend | undefined;
  readonly #watcher: PortWatcher;
  readonly #dispatcher: Dispatcher;
  readonly #bell: Doorbell;
  readonly #idleTime: IdleTime;
  readonly #scans = new ScanTimers((cause) => this.scan(cause));
  #jobs: Promise<unknown> = Promise.resolve();
  #halted = false;
  #setUpCollections = 0;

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
    const dispatcher = new Dispatcher({ memory, clock, stallMs, report });
    this.taps = dispatcher.inbox.taps;
    this.thrus = dispatcher.thrus;
    this.#config = config;
    this.#clock = clock;
    this.#host = host;
    this.#native = native;
    this.#dispatcher = dispatcher;
    this.#bell = new Doorbell(memory.bell);
    this.#idleTime = new IdleTime(clock, dispatcher);
    this.#watcher = new PortWatcher(native ? [native, loopback] : [loopback], () => this.#idleTime.wait(...SCAN_STEP));
    this.network = new Network({
      clock,
      isOpen: (id) => this.endpoints.isWanted(id),
      changed: (ids) => {
        this.endpoints.follow(ids);
        this.#resume();
      },
      afterInput: () => dispatcher.flush(),
      announcePorts: () => host.portsChanged(this.ports),
      tell: (station, event) => host.networkEvent(station, event),
      report,
      fail,
    });
    const findPort = (id: string) => this.network.find(id) ?? this.#watcher.find(id);
    this.endpoints = new Endpoints({ dispatcher, findPort, loopback, native, report, fail });
    native?.watch?.(() => this.#scans.announced());
    this.finished = new Loop(dispatcher, this.#bell, clock, priority).run().then(() => this.halt());
  }

  get ports(): PortInfo[] {
    return [...this.#watcher.ports, ...this.network.ports];
  }

  /** Runs a slow change to the ports, after those asked for earlier and between due events. */
  change<Result>(apply: () => Result | Promise<Result>): Promise<Result> {
    return this.#enqueue(async () => {
      await this.#idleTime.wait(...OPEN_STEP);
      const result = await apply();
      this.#collectAfterSetUp();
      return result;
    });
  }

  /** A session's port opens in no time, and its peer may be playing already. */
  async openPort(endpoint: number, port: PortInfo): Promise<void> {
    const open = (): void => this.endpoints.openPort(endpoint, port);
    if (this.#halted || !this.network.find(port.id)) return this.change(open);
    open();
    this.#resume();
  }

  /** Other changes need not wait while its notes are released. */
  async close(endpoint: number): Promise<void> {
    let closed: Promise<void> | undefined;
    await this.change(() => {
      closed = this.endpoints.close(endpoint);
    });
    await closed;
  }

  send(...call: Parameters<MidiApi["send"]>): void {
    if (this.#halted) return;
    submitProxySend(this.#dispatcher, this.#clock.now(), ...call);
    this.#bell.ring();
  }

  scan(cause: ScanCause = "poll"): Promise<void> {
    return this.#enqueue(async () => {
      this.#scans.began(cause);
      const changed = await this.#watcher.scan();
      const healed = await this.endpoints.heal(() => this.#idleTime.wait(...OPEN_STEP), changed || cause === "poll");
      if (changed) this.#host.portsChanged(this.ports);
      if (this.#native) this.#scans.ended(!changed && healed && this.#native.announces === true);
    });
  }

  /** Releases every note and closes every port. Only after this may the worker end. */
  halt(): void {
    if (this.#halted) return;
    this.#halted = true;
    this.#dispatcher.stopped = true;
    this.#bell.ring();
    this.#scans.stop();
    try {
      this.endpoints.closeAll((durationMs) => Bun.sleepSync(Math.ceil(durationMs)));
      this.network.abort();
      this.#native?.close();
      this.#dispatcher.inbox.ring.publish();
    } finally {
      setSwitch(this.#config.memory, Switch.halted, true);
    }
  }

  /** Opening ports leaves much garbage, and collecting that would take several milliseconds of the first bar. */
  #collectAfterSetUp(): void {
    const hasBegun = this.#config.memory.counters[Counter.written]! > 0 || this.#dispatcher.deadline < Infinity;
    if (this.#native && !hasBegun && this.#setUpCollections++ < MAX_SET_UP_COLLECTIONS) Bun.gc(true);
  }

  #enqueue<Result>(job: () => Promise<Result>): Promise<Result> {
    const done = this.#jobs.then(job).finally(() => {
      this.#dispatcher.excuse();
      this.#resume();
    });
    this.#jobs = done.catch(() => {});
    return done;
  }

  /** A change to the ports may have left a lane or the inbox with something to send. */
  #resume(): void {
    this.#dispatcher.mayBlock = !this.#native?.openInputs && !this.network.isActive;
    this.#bell.ring();
  }
}
