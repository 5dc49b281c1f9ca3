import { badArgument, checkChoice, checkFinite, checkInteger, checkObject, checkText } from "../check.js";
import { MidiError } from "../errors.js";
import { Framer } from "../message/framer.js";
import { type Sendable, splitSendable } from "../message/sendable.js";
import { frameUmp, type UmpSendable } from "../message/ump/encode.js";
import { groupOf, PROTOCOLS, type Protocol } from "../message/ump/packet.js";
import { SysexGatherer } from "../message/ump/sysex-gatherer.js";
import { shortFormOf } from "../message/ump/to-midi1.js";
import { packWord } from "../message/word.js";
import { beginsHold, HOLDS, holdOf } from "../protocol/holds.js";
import { groupFlags, Kind, type Message } from "../ring/message.js";
import { warnOfSlips } from "../unknown-keys.js";
import { DriverPeer } from "./driver-peer.js";
import type { SentMessage, SentUmp } from "./events.js";
import { DEVICE_KEYS, type DeviceInit, deviceBlueprint } from "./model/blueprint.js";
import { isEndpoint, type Node, takesPackets, withDescendants } from "./model/node.js";
import { type Device, type Endpoint, endpointOf, nodeOf, objectOf } from "./model/objects.js";
import { checkOptions } from "./options.js";
import { Closable } from "./runtime/closable.js";
import type { Handle } from "./runtime/handles.js";
import { Outbox } from "./runtime/outbox.js";
import { Phase, type Scope } from "./runtime/scope.js";

/** The app's code behind its own devices, such as a serial or network link. It runs on the main thread. */
export interface DriverInit {
  readonly name: string;
  readonly version?: number;
  /** A message for one of the driver's destinations: at its time, or early by `advanceScheduleTimeMs`. */
  send(event: SentMessage): void;
  /** The same for each packet to a device with `protocol: "midi2"`, which gets nothing through `send`. */
  sendUmp?(event: SentUmp): void;
  /** An output was cleared: forget the messages for this destination that came early. Note-offs then come again. */
  flush?(destination: Endpoint): void;
  /** `restart()` was called: look for hardware again. */
  rescan?(): void | Promise<void>;
}

/** A driver of MIDI 2.0 devices alone needs no `send`. */
export type AnyDriverInit = DriverInit | (Omit<DriverInit, "send"> & Required<Pick<DriverInit, "sendUmp">>);

/** The ways in for one source. */
interface Feed {
  readonly bytes: Framer;
  readonly packets: SysexGatherer;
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
  readonly #init: Partial<DriverInit> & Pick<DriverInit, "name">;
  readonly #devices = new Map<Node, { handles: Handle[]; stops: (() => unknown)[] }>();
  readonly #feeds = new Map<Node, Feed>();
  #arrivalTime = 0;

  static check(init: AnyDriverInit): void {
    checkObject("The driver", init);
    checkText("The name of the driver", init.name);
    warnOfSlips("addDriver", init, { name: true, version: true, send: true, sendUmp: true, flush: true, rescan: true });
    checkInteger("The version of the driver", init.version ?? 0, 0, 2 ** 31);
    const { send, sendUmp } = init as Partial<DriverInit>;
    if (typeof send !== "function" && (send !== undefined || typeof sendUmp !== "function"))
      throw badArgument("send", "a function", send);
  }

  constructor(scope: Scope, init: AnyDriverInit) {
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
  async addDevice(init: DeviceInit & { readonly protocol?: Protocol }): Promise<Device> {
    this.checkOpen();
    const { core } = this.#scope;
    const { registry, handles } = core;
    const plan = deviceBlueprint(init);
    checkOptions("addDevice", init, { ...DEVICE_KEYS, protocol: true });
    const protocol = checkChoice("protocol", init.protocol ?? "midi1", PROTOCOLS);
    const method = protocol === "midi2" ? "sendUmp" : "send";
    if (typeof this.#init[method] !== "function") {
      throw new MidiError(
        "invalid-argument",
        `A driver needs a ${method} method for a device with protocol "${protocol}"`,
      );
    }
    if (protocol === "midi2") plan.properties.set("protocol", protocol);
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
        const peers = DriverPeer.allOf(core, device, opened).map((peer) => () => peer.close());
        this.#devices.set(device, { handles: opened, stops: [...stops, ...peers] });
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
    const stream = this.#feedFor("receive", source, options).bytes;
    const pieces =
      data instanceof Uint8Array || (Array.isArray(data) && data.every(isByte)) ? [data] : splitSendable(data);
    const skipped = stream.skippedBytes;
    for (const piece of pieces) stream.push(piece);
    this.#scope.core.strayFromDrivers += stream.skippedBytes - skipped;
    this.#scope.core.link.publish();
  }

  /** The same for whole packets. From a MIDI 1.0 device they are translated. */
  receiveUmp(source: Endpoint, data: UmpSendable, options: { readonly time?: number } = {}): void {
    const { packets } = this.#feedFor("receiveUmp", source, options);
    frameUmp(data, packets);
    packets.flush();
    this.#scope.core.link.publish();
  }

  protected async dispose(): Promise<void> {
    await Promise.all([...this.#devices.keys()].map((device) => this.#remove(device)));
  }

  #feedFor(method: string, source: Endpoint, options: { readonly time?: number }): Feed {
    this.checkOpen();
    const feed = this.#feeds.get(nodeOf(source)!);
    if (!feed) throw new MidiError("wrong-endpoint-kind", `${method} needs one of this driver's own sources`);
    this.#arrivalTime = checkFinite("time", checkOptions(method, options, RECEIVE_KEYS).time ?? performance.now());
    this.#scope.core.link.checkRoom();
    return feed;
  }

  #feed(handle: Handle): () => Promise<void> {
    const outbox = new Outbox(this.#scope.core, handle);
    const { message } = this.#scope.core.link;
    const post = (filled: Message): void => {
      filled.time = performance.now();
      filled.stamp = this.#arrivalTime;
      outbox.post(outbox.batch(), filled);
    };
    const sysex = (bytes: Uint8Array, length: number, group = 0): void =>
      post(message.set(Kind.sysex, 0, 0, 0, 0, groupFlags(group)).with(bytes.subarray(0, length)));
    this.#feeds.set(handle.node, {
      bytes: new Framer({ short: (word) => post(message.set(Kind.short, 0, 0, 0, word)), sysex }),
      packets: new SysexGatherer({
        packet: (word0, word1, word2, word3) => post(message.setPacket(0, word0, word1, word2, word3)),
        sysex,
      }),
    });
    return () => {
      this.#feeds.delete(handle.node);
      return outbox.close();
    };
  }

  #serve(handle: Handle): () => void {
    const init = this.#init;
    const destination = endpointOf(handle.node);
    const form = takesPackets(handle.node) ? "ump" : "message";
    const send = (event: SentMessage | SentUmp): void =>
      void ("words" in event
        ? this.#guard("sendUmp", () => init.sendUmp!(event))
        : this.#guard("send", () => init.send!(event)));
    /** By hold: the last note-off or pedal-up that came early. The engine counts it as written. */
    const earlyEnds = new Map<number, SentMessage | SentUmp>();
    const take = (event: SentMessage | SentUmp, word: number, group: number): void => {
      if (holdOf(word) >= 0 && !beginsHold(word)) earlyEnds.set(group * HOLDS + holdOf(word), event);
      send(event);
    };
    const flush = (): void => {
      const now = performance.now();
      void this.#guard("flush", () => init.flush?.(destination));
      const forgotten = [...earlyEnds.values()].filter(({ time }) => time > now);
      for (const event of forgotten.sort((one, other) => one.time - other.time)) send(event);
    };
    handle.onFlush = init.flush && flush;
    const stop = this.#scope.core.handles.listen(handle, {
      hears: (heard) => heard === form,
      message: (message, bytes, time) =>
        take({ message, bytes, time, destination }, packWord(bytes[0]!, bytes[1], bytes[2]), 0),
      ump: (message, words, time) =>
        take({ message, words, time, destination }, shortFormOf(words[0]!, words[1] ?? 0), groupOf(words[0]!)),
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
