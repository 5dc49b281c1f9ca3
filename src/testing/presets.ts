import type { CIManager } from "../ci/manager.js";
import type { CIManagerOptions } from "../ci/options.js";
import { InMemoryResource, ListResource, StaticResource } from "../ci/pe/responder/resources.js";
import type { PEResponder, PEResponderOptions } from "../ci/pe/responder/responder.js";
import type { MockQuirks } from "./quirks.js";

interface Preset {
  readonly ci: CIManagerOptions;
  readonly responder: PEResponderOptions;
  readonly quirks?: MockQuirks;
  /** Set if it sends no Discovery as it starts. */
  readonly startsSilently?: boolean;
  /** The longest chunk that it sends, however much the other side accepts. */
  readonly chunkBytes?: number;
  /** How often it sends a Discovery of its own. */
  readonly discoveryIntervalMs?: number;
  fill(responder: PEResponder, ci: CIManager): void;
}

const families = ["Piano", "Organ", "Strings", "Brass", "Lead", "Pad", "Bass", "Bell"];

function programs(count: number) {
  return Array.from({ length: count }, (_, program) => {
    const family = families[program % families.length]!;
    return {
      title: `${family} ${Math.floor(program / families.length) + 1}`,
      bankPC: [0, 0, program],
      category: [family],
    };
  });
}

function offerPrograms(responder: PEResponder, count: number): void {
  const links = [{ resource: "ProgramList", resId: "factory" }];
  const channel = { title: "Part 1", channel: 1, programTitle: "Piano 1", bankPC: [0, 0, 0], links };
  responder.registerResource(new StaticResource("ChannelList", [channel]));
  responder.registerResource(new ListResource("ProgramList", { factory: programs(count) }, { requireResId: true }));
}

function offerSynth(responder: PEResponder, ci: CIManager, { flowControl }: { flowControl: boolean }): void {
  offerPrograms(responder, 128);
  const patch = { name: "Init", cutoff: 64, resonance: 0, lfo: { rate: 1, depth: 0 } };
  responder.registerResource(new InMemoryResource("X-Patch", patch, { flowControl }));
  const generalMidi2 = [0x7e, 0x00, 0x00, 0x01, 0x01];
  ci.addProfile({ id: generalMidi2 });
}

const genericSynth: Preset = {
  ci: {
    identity: { manufacturerId: [0x7d, 0, 0], familyId: [1, 0], modelId: [1, 0], versionId: [1, 0, 0, 0] },
    productInstanceId: "MOCK-0001",
    messageReporter: {
      kinds: ["controlChange", "programChange"],
      report({ address, kinds }) {
        if (typeof address === "number" && address !== 0) return undefined;
        return kinds.map((kind) => (kind === "controlChange" ? [0xb0, 7, 100] : [0xc0, 0]));
      },
    },
  },
  responder: { deviceInfo: { family: "Mock", model: "Generic Synth", serialNumber: "MOCK-0001" } },
  fill: (responder, ci) => offerSynth(responder, ci, { flowControl: true }),
};

const parameters = [
  { controlcc: 7, name: "Volume", default: 100, min: 0, max: 127 },
  { controlcc: 71, name: "Resonance", default: 64, min: 0, max: 127 },
  { controlcc: 74, name: "Cutoff", default: 64, min: 0, max: 127 },
];

/** Its identity, framing and habits follow published reports of the app. The programs and values are made up. */
const korgModulePro: Preset = {
  ci: {
    ciVersion: "1.1",
    identity: { manufacturerId: [0x42, 0, 0], familyId: [0x76, 0x01], modelId: [0x04, 0], versionId: [9, 0, 5, 0] },
    maxSysexBytes: 1024,
  },
  responder: { deviceInfo: { manufacturer: "KORG", family: "Module", model: "Module Pro" }, simultaneousRequests: 1 },
  chunkBytes: 253,
  startsSilently: true,
  discoveryIntervalMs: 2000,
  fill(responder) {
    offerPrograms(responder, 32);
    const currentValues = parameters.map(({ controlcc, default: current }) => ({ controlcc, current }));
    responder.registerResource(new StaticResource("X-ParameterList", parameters));
    responder.registerResource(new InMemoryResource("X-ProgramEdit", { name: "Piano 1", currentValues }));
  },
};

/** The generic synth as an app built on JUCE 8 would serve it: without flow control or process inquiry. */
const juce: Preset = {
  ci: { identity: { familyId: [1, 0], modelId: [2, 0], versionId: [8, 0, 0, 0] }, maxSysexBytes: 512 },
  responder: { deviceInfo: { family: "Mock", model: "JUCE Synth" } },
  quirks: {
    miscountsChunks: true,
    anonymousNaks: true,
    ignoresNaks: true,
    needsDiscovery: true,
    invalidatesSecondReply: true,
  },
  startsSilently: true,
  fill: (responder, ci) => offerSynth(responder, ci, { flowControl: false }),
};

export const presets = { genericSynth, korgModulePro, juce };
