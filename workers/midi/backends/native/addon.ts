import { accessSync, constants, existsSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { reasonOf } from "../../../../src/errors.js";

interface RtMidiHandle {
  getPortCount(): number;
  getPortName(index: number): string;
  openPort(index: number): void;
  openVirtualPort(name: string): void;
  destroy(): void;
}

export interface RtMidiInput extends RtMidiHandle {
  ignoreTypes(sysex: boolean, timing: boolean, activeSensing: boolean): void;
}

export interface RtMidiOutput extends RtMidiHandle {
  sendMessage(bytes: Buffer): void;
}

/** The part of `@julusian/midi` that we use. */
export interface Addon {
  createInput(receive: (deltaSeconds: number, bytes: Uint8Array) => void): RtMidiInput;
  createOutput(): RtMidiOutput;
}

/**
 * What the binary exports. The package's classes around it would copy and parse each message once more.
 * It is private to `@julusian/midi`, which is why package.json pins that version.
 */
export interface Binding {
  Input: new (receive: Parameters<Addon["createInput"]>[0]) => RtMidiInput;
  Output: new () => RtMidiOutput;
}

export interface Missing {
  readonly reason: string;
  readonly remedy: string;
}

const SEQUENCER = "/dev/snd/seq";

let load = loadInstalled;

/** For a bundled app, which has no installed package to load. */
export function setAddonLoader(loader: () => Addon): void {
  load = loader;
}

/** Loads the addon, or says why not. It looks first, because a failed attempt makes ALSA print to standard error. */
export function loadAddon(): Addon | Missing {
  const missing = process.platform === "linux" ? checkSequencer() : undefined;
  if (missing) return missing;
  try {
    return load();
  } catch (thrown) {
    return explainLoadFailure(reasonOf(thrown));
  }
}

function loadInstalled(): Addon {
  const require = createRequire(import.meta.url);
  const loadBinding = require(join(dirname(require.resolve("@julusian/midi/package.json")), "load-native.js"));
  return addonOf(loadBinding());
}

export function addonOf({ Input, Output }: Binding): Addon {
  return { createInput: (receive) => new Input(receive), createOutput: () => new Output() };
}

export function explainLoadFailure(message: string): Missing {
  if (message.includes("libasound")) {
    return {
      reason: "The ALSA library (libasound.so.2) is not installed.",
      remedy: "Install it: the package is libasound2 on Debian and Ubuntu, and alsa-lib on Fedora, Arch and Alpine.",
    };
  }
  return {
    reason: `The native addon @julusian/midi did not load: ${message.split("\n")[0]}`,
    remedy: "Run `bun install` again. In a bundled app, follow docs/bundling.md.",
  };
}

function checkSequencer(): Missing | undefined {
  if (!existsSync(SEQUENCER)) {
    return {
      reason: `This system has no ALSA sequencer (${SEQUENCER} is missing).`,
      remedy: "Load it with `sudo modprobe snd-seq`; in a container, also pass `--device /dev/snd`.",
    };
  }
  try {
    accessSync(SEQUENCER, constants.R_OK | constants.W_OK);
    return undefined;
  } catch {
    return {
      reason: `This user may not open the ALSA sequencer (${SEQUENCER}).`,
      remedy: "Join the audio group with `sudo usermod -aG audio $USER`, then log in again.",
    };
  }
}
