import { badArgument, checkChoice } from "../check";
import type { DeviceHandle } from "../ci/core/device";
import { CIManager, nodeOf } from "../ci/manager";
import { type CIManagerOptions, settingsFrom } from "../ci/options";
import { Exchange } from "../ci/pe/exchange";
import { PEResponder } from "../ci/pe/responder/responder";
import type { Transport } from "../ci/transport/transport";
import { type MockFaults, withFaults } from "./faults";
import { presets } from "./presets";

/** What a `MockDevice` is. The options of `CIManager` override the preset's. */
export interface MockDeviceOptions extends CIManagerOptions {
  /** `"genericSynth"` by default. */
  readonly preset?: "genericSynth" | "korgModulePro" | undefined;
  readonly faults?: Partial<MockFaults> | undefined;
}

/**
 * A whole MIDI-CI device to test against. It answers from the moment that it is made.
 *
 * @example
 * const [host, synth] = LoopbackTransport.createPair();
 * await using device = new MockDevice(synth, { preset: "korgModulePro" });
 */
export class MockDevice implements AsyncDisposable {
  readonly ci: CIManager;
  readonly peResponder: PEResponder;
  readonly faults: MockFaults;
  readonly #destinationId: string;
  readonly #closed = new AbortController();
  #cancelDiscovery: (() => void) | undefined;

  constructor(transport: Transport, options: MockDeviceOptions = {}) {
    if (typeof transport?.send !== "function") throw badArgument("The first argument", "a Transport", transport);
    const preset = presets[checkChoice("preset", options.preset ?? "genericSynth", ["genericSynth", "korgModulePro"])];
    const ciOptions = { ...preset.ci, ...options };
    const { version, timers } = settingsFrom(ciOptions);
    this.faults = { delayMs: 0, dropChunk: undefined, nak: false, ...options.faults };
    this.#destinationId = transport.destinations[0]?.id ?? "";

    const device = { faults: this.faults, version, timers, closed: this.#closed.signal, muid: () => this.ci.muid };
    this.ci = new CIManager(withFaults(transport, device), ciOptions);
    this.peResponder = new PEResponder(this.ci, preset.responder);
    preset.fill(this.peResponder, this.ci);
    if (preset.chunkBytes) Exchange.of(nodeOf(this.ci)).chunkBytes = preset.chunkBytes;
    if (preset.discoveryIntervalMs) this.#keepDiscovering(preset.discoveryIntervalMs);
  }

  /** Reaches it without discovery from the other end of a `LoopbackTransport` pair. */
  get handle(): DeviceHandle {
    return { muid: this.ci.muid, destinationId: this.#destinationId };
  }

  /** Leaves as a device should, by invalidating its MUID. The transport stays open. */
  close(): Promise<void> {
    this.#closed.abort();
    this.#cancelDiscovery?.();
    return this.ci.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #keepDiscovering(intervalMs: number): void {
    const node = nodeOf(this.ci);
    const discover = () => {
      if (node.closed.aborted) return;
      node.discovery.announce();
      this.#keepDiscovering(intervalMs);
    };
    this.#cancelDiscovery = node.settings.timers.after(intervalMs, discover, { background: true });
  }
}
