import { checkChoice, checkNumber, checkText } from "../check.js";
import { MidiError } from "../errors.js";
import type { NativeStatus } from "../protocol/ports.js";
import { warnOfExtraArgument } from "../unknown-keys.js";
import { Client } from "./client.js";
import { type AnyDriverInit, Driver, rescanDriver } from "./driver.js";
import { DEVICE_KEYS, type DeviceInit, deviceBlueprint } from "./model/blueprint.js";
import { isDisposed } from "./model/node.js";
import { type Device, endpointOf, nodeOf, objectOf } from "./model/objects.js";
import { type EndpointSelector, select } from "./model/select.js";
import { attachSetupFile } from "./model/setup-file.js";
import { abortedError, checkOptions, checkSignal } from "./options.js";
import { Output } from "./output.js";
import { Core } from "./runtime/core.js";
import { Outbox } from "./runtime/outbox.js";
import { Scope } from "./runtime/scope.js";
import { readStats, type Stats } from "./stats.js";

/** Options of `openEngine`. */
export interface EngineOptions {
  /** The name of the default client. */
  readonly name?: string;
  /** `"auto"` uses the system's MIDI if there is any, `"native"` fails without it, `"loopback"` loads no native code. */
  readonly backend?: "auto" | "native" | "loopback";
  /**
   * Whether to ask for real-time priority for the two workers. The engine carries on without it. Default `true`.
   * With `"rtkit"`, RealtimeKit is asked where Linux refuses; that sets a lasting limit on the process and its children.
   */
  readonly realtime?: boolean | "rtkit";
  /** A JSON file that keeps external devices, known ports and the properties that the app sets. */
  readonly setupFile?: string;
  /** After the process has not run for this long, missed notes are skipped rather than played late. Default 500. */
  readonly stallMs?: number;
  /** Aborting it gives up opening. It has no effect afterwards. */
  readonly signal?: AbortSignal;
}

/** An external device to add, and the ports that its cables go to. */
export interface ExternalDeviceInit extends DeviceInit {
  /** The source at which its MIDI Out arrives. */
  readonly source?: EndpointSelector;
  /** The destination that feeds its MIDI In. */
  readonly destination?: EndpointSelector;
}

/**
 * Starts the engine's two workers. It opens even where the system has no MIDI: see `native`.
 *
 * @example
 * await using midi = await openEngine({ name: "My App" });
 * const synth = await midi.openOutput("fluid");
 * synth.send(noteOn({ channel: 0, note: 60, velocity: 100 }));
 */
export async function openEngine(options: EngineOptions = {}): Promise<Engine> {
  if (typeof Bun === "undefined") {
    throw new MidiError(
      "unsupported-runtime",
      "midiloom's engine needs Bun (https://bun.sh); run this program with `bun`",
    );
  }
  checkOptions("openEngine", options, {
    name: true,
    backend: true,
    realtime: true,
    setupFile: true,
    stallMs: true,
    signal: true,
  });
  const name = checkText("name", options.name ?? "midiloom");
  const backend = checkChoice("backend", options.backend ?? "auto", ["auto", "native", "loopback"]);
  const realtime = checkChoice("realtime", options.realtime ?? true, [true, false, "rtkit"]);
  const stallMs = checkNumber("stallMs", options.stallMs ?? 500, 50, Infinity);
  const setupFile = options.setupFile === undefined ? undefined : checkText("setupFile", options.setupFile);
  const signal = checkSignal(options.signal);
  if (signal?.aborted) throw abortedError("Opening the engine", signal);

  const core = new Core();
  try {
    if (setupFile) attachSetupFile(setupFile, core.registry, core.notifier.report);
    await core.start({ backend, realtime, stallMs });
    if (signal?.aborted) throw abortedError("Opening the engine", signal);
    if (core.failure) throw core.failure;
    return new Engine(name, new Scope(core, "The engine"));
  } catch (thrown) {
    await core.stop(new MidiError("closed", "The engine did not open"));
    throw thrown;
  }
}

/** The running engine, which is also the default client. Get one from `openEngine`. */
export class Engine extends Client {
  /** Whether the system's ports can be reached and, if not, why and how to mend it. */
  readonly native: NativeStatus;
  readonly #scope: Scope;

  constructor(name: string, scope: Scope) {
    super(name, scope);
    const { core } = scope;
    this.native = core.native;
    this.#scope = scope;
    core.onFailure = (error) => {
      void this.close();
      core.notifier.report(error);
    };
  }

  /** Makes another owner of ports, such as one for each plug-in or window. */
  createClient(name: string): Client {
    this.#scope.checkOpen();
    return new Client(checkText("name", name), new Scope(this.#scope.core, `The client "${name}"`, this.#scope));
  }

  /** Lets the app add devices of its own. To see all outgoing traffic, listen for `"sent"`. */
  addDriver(driver: AnyDriverInit): Driver {
    this.#scope.checkOpen();
    Driver.check(driver);
    return new Driver(this.#scope, driver);
  }

  /** Describes an instrument on a MIDI cable. Opening it, or any part of it, opens the port that it is cabled to. */
  addExternalDevice(init: ExternalDeviceInit): Device {
    const scope = this.#scope;
    scope.checkOpen();
    const plan = deviceBlueprint(init);
    checkOptions("addExternalDevice", init, { ...DEVICE_KEYS, source: true, destination: true });
    const cables = (["source", "destination"] as const).flatMap((direction) =>
      init[direction] === undefined ? [] : select(scope, direction, init[direction]).id,
    );
    const others = (plan.properties.get("connections") ?? []) as readonly string[];
    if (cables.length > 0) plan.properties.set("connections", [...others, ...cables]);
    const device = scope.core.registry.create(plan, "external", undefined);
    scope.core.registry.activate(device);
    return objectOf(device) as Device;
  }

  /** Forgets it, with its cables and properties. Ports that were opened through it stay open. */
  removeExternalDevice(device: Device): void {
    this.#scope.checkOpen();
    const { registry } = this.#scope.core;
    const node = nodeOf(device);
    if (node?.store !== registry || node.origin !== "external" || node.kind !== "device" || isDisposed(node)) {
      throw new MidiError("not-found", "That is not one of this engine's external devices");
    }
    registry.dispose(node);
  }

  /** Looks for ports now, and has the drivers do the same. */
  async restart(): Promise<void> {
    this.#scope.checkOpen();
    await Promise.all([this.#scope.core.threads.midi.rescan(), ...this.#scope.resources.map(rescanDriver)]);
  }

  /** Calls `clear` on every client's outputs, for one destination or all. Players play on. */
  clear(destination?: EndpointSelector): void {
    this.#scope.checkOpen();
    const endpoint =
      destination === undefined ? undefined : endpointOf(select(this.#scope, "destination", destination));
    for (const output of this.#scope.resources) {
      if (!(output instanceof Output) || output.closed) continue;
      if (!endpoint || output.destinations.includes(endpoint)) output.clear(endpoint);
    }
  }

  /** Does what `Output.panic` does, to every destination that anything has open and to every virtual source. */
  panic(): void {
    warnOfExtraArgument("panic", arguments, 0, "To silence one destination, call panic on an output to it.");
    this.#scope.checkOpen();
    const { core } = this.#scope;
    const written = core.handles.all.filter(({ node }) => node.kind === "destination" || node.origin === "virtual");
    for (const handle of written) new Outbox(core, handle).panic();
  }

  /** The counters since the engine opened, and the measured lateness. */
  stats(): Required<Stats> {
    return readStats(this.#scope.core);
  }

  /** Closes every client, releasing all notes, then the ports, and then ends the workers. */
  override async close(): Promise<void> {
    await super.close();
    await this.#scope.core.stop(new MidiError("closed", "The engine is closed"));
  }
}
