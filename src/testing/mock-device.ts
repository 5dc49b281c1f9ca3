import { badArgument, checkChoice } from "../check.js";
import { DEFAULT_MAX_SYSEX, type DeviceHandle } from "../ci/core/device.js";
import { CIManager, nodeOf } from "../ci/manager.js";
import { CI_MANAGER_KEYS, type CIManagerOptions, settingsFrom } from "../ci/options.js";
import { Exchange } from "../ci/pe/exchange.js";
import { PEResponder } from "../ci/pe/responder/responder.js";
import type { Transport } from "../ci/transport/transport.js";
import { warnOfUnknownKeys } from "../unknown-keys.js";
import { type MockFaults, withFaults } from "./faults.js";
import { presets } from "./presets.js";
import { type MockQuirks, withQuirks } from "./quirks.js";

/** What a `MockDevice` is. The options of `CIManager` override the preset's. */
export interface MockDeviceOptions extends CIManagerOptions {
  /** `"genericSynth"` by default. */
  readonly preset?: "genericSynth" | "korgModulePro" | "juce" | undefined;
  /** Adds to the quirks of the preset, or with `false` takes from them. */
  readonly quirks?: MockQuirks | undefined;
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
    warnOfUnknownKeys("MockDevice", options, { ...CI_MANAGER_KEYS, preset: true, quirks: true, faults: true });
    warnOfUnknownKeys("MockDevice's faults", options.faults, { delayMs: true, dropChunk: true, nak: true });
    warnOfUnknownKeys("MockDevice's quirks", options.quirks, {
      miscountsChunks: true,
      anonymousNaks: true,
      ignoresNaks: true,
      needsDiscovery: true,
      invalidatesSecondReply: true,
    });
    const { preset: name, faults, quirks: ownQuirks, ...ownOptions } = options;
    const preset = presets[checkChoice("preset", name ?? "genericSynth", ["genericSynth", "korgModulePro", "juce"])];
    const ciOptions = { ...preset.ci, ...ownOptions };
    const quirks = { ...preset.quirks, ...ownQuirks };
    const { version, timers } = settingsFrom(ciOptions);
    this.faults = { delayMs: 0, dropChunk: undefined, nak: false, ...faults };
    this.#destinationId = transport.destinations[0]?.id ?? "";

    const self = {
      version,
      muid: () => this.ci.muid,
      maxSysexBytesOf: (muid: number) => nodeOf(this.ci).peers.get(muid)?.maxSysexBytes ?? DEFAULT_MAX_SYSEX,
    };
    const { anonymousNaks } = quirks;
    const faulty = withFaults(transport, {
      ...self,
      faults: this.faults,
      anonymousNaks,
      timers,
      closed: this.#closed.signal,
    });
    this.ci = new CIManager(withQuirks(faulty, quirks, self), ciOptions);
    nodeOf(this.ci).discovery.announcesOffers = !preset.startsSilently;
    this.peResponder = new PEResponder(this.ci, preset.responder);
    preset.fill(this.peResponder, this.ci);
    if (preset.chunkBytes) Exchange.of(nodeOf(this.ci)).chunkBytes = preset.chunkBytes;
    if (preset.discoveryIntervalMs) this.#keepDiscovering(preset.discoveryIntervalMs);
  }

  /** Reaches it, with no call of `discover`, from the other end of a `LoopbackTransport` pair. */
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
