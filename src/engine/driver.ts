import { badArgument, checkFinite, checkInteger, checkObject, checkText } from "../check";
import { MidiError } from "../errors";
import { Framer } from "../message/framer";
import { type Sendable, splitSendable } from "../message/sendable";
import { packWord } from "../message/word";
import { beginsHold, holdOf } from "../protocol/holds";
import { Kind } from "../ring/message";
import { warnOfSlips } from "../unknown-keys";
import type { SentMessage } from "./events";
import { DEVICE_KEYS, type DeviceInit, deviceBlueprint } from "./model/blueprint";
import { isEndpoint, type Node, withDescendants } from "./model/node";
import { type Device, type Endpoint, endpointOf, nodeOf, objectOf } from "./model/objects";
import { checkOptions } from "./options";
import { Closable } from "./runtime/closable";
import type { Handle } from "./runtime/handles";
import { Outbox } from "./runtime/outbox";
import { Phase, type Scope } from "./runtime/scope";

/** The app's code behind its own devices, such as a serial or network link. It runs on the main thread. */
export interface DriverInit {
  readonly name: string;
  readonly version?: number;
  /** A message for one of the driver's destinations: at its time, or early by `advanceScheduleTimeMs`. */
  send(event: SentMessage): void;
  /** An output was cleared: forget the messages for this destination that came early. Note-offs then come again. */
  flush?(destination: Endpoint): void;
  /** `restart()` was called: look for hardware again. */
  rescan?(): void | Promise<void>;
}

const RECEIVE_KEYS = { time: true } as const;

const rescanners = new WeakMap<object, () => unknown>();

/** Has a resource look for its hardware again, if it is a driver. */
export function rescanDriver(resource: object): unknown {
  return rescanners.get(resource)?.();
}

/** Adds an app's own devices to the engine, where they are used like any other. Get one from `addDriver`. */
export class Driver extends Closable {
  readonly #scope: Scope;
  readonly #init: DriverInit;
  readonly #devices = new Map<Node, { handles: Handle[]; stops: (() => unknown)[] }>();
  readonly #streams = new Map<Node, Framer>();
  #arrivalTime = 0;

  static check(init: DriverInit): void {
    checkObject("The driver", init);
    checkText("The name of the driver", init.name);
    warnOfSlips("addDriver", init, { name: true, version: true, send: true, flush: true, rescan: true });
    checkInteger("The version of the driver", init.version ?? 0, 0, 2 ** 31);
    if (typeof init.send !== "function") throw badArgument("send", "a function", init.send);
  }

  constructor(scope: Scope, init: DriverInit) {
    super("driver", scope, Phase.receiving);
    this.#scope = scope;
    this.#init = init;
    rescanners.set(this, () => this.#guard("rescan", () => init.rescan?.()));
  }

  /** The devices that it has added and not removed. */
  get devices(): readonly Device[] {
    return [...this.#devices.keys()].map((node) => objectOf(node) as Device);
  }

  /** A device with the name or id of one that was removed takes its place, and ports that hold that one heal. */
  async addDevice(init: DeviceInit): Promise<Device> {
    this.checkOpen();
    const { core } = this.#scope;
    const { registry, handles } = core;
    const plan = deviceBlueprint(init);
    checkOptions("addDevice", init, DEVICE_KEYS);
    plan.properties.set("driverOwner", this.#init.name);
    if (this.#init.version !== undefined) plan.properties.set("driverVersion", this.#init.version);
    const device = registry.create(plan, "driver", this.#scope);
    try {
      // The device whose place this one takes may still be on its way out.
      await core.flush();
      await handles.acquire(withDescendants(device).filter(isEndpoint), (opened) => {
        this.checkOpen();
        const stops = opened.map((handle) =>
          handle.node.kind === "source" ? this.#feed(handle) : this.#serve(handle),
        );
        this.#devices.set(device, { handles: opened, stops });
        registry.activate(device);
      });
    } catch (thrown) {
      registry.dispose(device);
      throw thrown;
    }
    return objectOf(device) as Device;
  }

  /** For a device that may come back, set its `offline` property instead. */
  async removeDevice(device: Device): Promise<void> {
    this.checkOpen();
    const node = nodeOf(device);
    if (!node || !this.#devices.has(node)) throw new MidiError("not-found", "That is not one of this driver's devices");
    await this.#remove(node);
  }

  /**
   * Passes on what came from one of the driver's sources: messages, or any part of a byte stream.
   * `time` is when it arrived, by default now.
   */
  receive(source: Endpoint, data: Sendable, options: { readonly time?: number } = {}): void {
    this.checkOpen();
    const stream = this.#streams.get(nodeOf(source)!);
    if (!stream) throw new MidiError("wrong-endpoint-kind", "receive needs one of this driver's own sources");
    const { link } = this.#scope.core;
    const time = checkFinite("time", checkOptions("receive", options, RECEIVE_KEYS).time ?? performance.now());
    const pieces =
      data instanceof Uint8Array || (Array.isArray(data) && data.every(isByte)) ? [data] : splitSendable(data);
    link.checkRoom();
    this.#arrivalTime = time;
    const skipped = stream.skippedBytes;
    for (const piece of pieces) stream.push(piece);
    this.#scope.core.strayFromDrivers += stream.skippedBytes - skipped;
    link.publish();
  }

  protected async dispose(): Promise<void> {
    await Promise.all([...this.#devices.keys()].map((device) => this.#remove(device)));
  }

  #feed(handle: Handle): () => Promise<void> {
    const { core } = this.#scope;
    const outbox = new Outbox(core, handle);
    const post = (kind: Kind, word: number, bytes?: Uint8Array): void => {
      const message = core.link.message.set(kind, performance.now(), 0, 0, word);
      message.stamp = this.#arrivalTime;
      outbox.post(outbox.batch(), bytes ? message.with(bytes) : message);
    };
    const framer = new Framer({
      short: (word) => post(Kind.short, word),
      sysex: (bytes, length) => post(Kind.sysex, 0, bytes.subarray(0, length)),
    });
    this.#streams.set(handle.node, framer);
    return () => {
      this.#streams.delete(handle.node);
      return outbox.close();
    };
  }

  #serve(handle: Handle): () => void {
    const destination = endpointOf(handle.node);
    const send = (event: SentMessage): void => void this.#guard("send", () => this.#init.send(event));
    /** By hold: the last note-off or pedal-up that came early. The engine counts it as written. */
    const earlyEnds = new Map<number, SentMessage>();
    const flush = (): void => {
      const now = performance.now();
      void this.#guard("flush", () => this.#init.flush?.(destination));
      const forgotten = [...earlyEnds.values()].filter(({ time }) => time > now);
      for (const event of forgotten.sort((one, other) => one.time - other.time)) send(event);
    };
    handle.onFlush = this.#init.flush && flush;
    const stop = this.#scope.core.handles.listen(handle, (message, bytes, time) => {
      const event = { message, bytes, time, destination };
      const word = packWord(bytes[0]!, bytes[1], bytes[2]);
      if (holdOf(word) >= 0 && !beginsHold(word)) earlyEnds.set(holdOf(word), event);
      send(event);
    });
    return () => {
      stop();
      handle.onFlush = undefined;
    };
  }

  async #remove(device: Node): Promise<void> {
    const { core } = this.#scope;
    const { handles, stops } = this.#devices.get(device)!;
    this.#devices.delete(device);
    core.registry.dispose(device);
    // Going offline releases its notes, and the driver must still get those note-offs.
    await Promise.all(handles.map(({ number }) => core.silence(number)));
    await Promise.allSettled(stops.map((stop) => stop()));
    await core.handles.release(handles);
  }

  async #guard(method: string, call: () => unknown): Promise<void> {
    try {
      await call();
    } catch (thrown) {
      this.#scope.core.notifier.listenerThrew(thrown, `${this.#init.name} ${method}`);
    }
  }
}

function isByte(value: unknown): value is number {
  return Number.isInteger(value) && (value as number) >= 0 && (value as number) <= 0xff;
}
