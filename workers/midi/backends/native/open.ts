import { MidiError, reasonOf } from "../../../../src/errors.js";
import type { MidiConfig } from "../../../../src/protocol/midi-api.js";
import type { NativeStatus } from "../../../../src/protocol/ports.js";
import type { Clock } from "../../../../src/time/shared-clock.js";
import { type Addon, loadAddon } from "./addon.js";
import type { NativeBackend } from "./native.js";

export interface Native {
  readonly status: NativeStatus;
  readonly backend?: NativeBackend;
}

/** Reaches the system's ports, or says why not. With `choice` "native", that is an error. */
export async function openNative(choice: MidiConfig["backend"], clock: Clock): Promise<Native> {
  const absent = (reason: string, remedy: string): Native => {
    if (choice === "native") throw new MidiError("native-unavailable", `${reason} ${remedy}`);
    return { status: { available: false, reason, remedy } };
  };
  if (choice === "loopback") {
    return absent('The engine was opened with backend "loopback".', 'Use backend "auto" to reach the system\'s ports.');
  }
  const addon = loadAddon();
  if ("reason" in addon) return absent(addon.reason, addon.remedy);
  try {
    const backend = await openBackend(addon, clock);
    return { status: { available: true, virtualPorts: backend.hasVirtualPorts }, backend };
  } catch (thrown) {
    const remedy =
      process.platform === "darwin"
        ? "CoreMIDI needs a user who is logged in at the desktop. If one is, quit all MIDI programs and try again."
        : "Close other MIDI programs: the system may have run out of MIDI clients.";
    return absent(`The system's MIDI service refused the connection: ${reasonOf(thrown)}.`, remedy);
  }
}

/** Only this system's code is loaded. Where its own calls cannot be had, RtMidi does everything. */
async function openBackend(addon: Addon, clock: Clock): Promise<NativeBackend> {
  if (process.platform === "win32") {
    const winmm = (await import("./winmm/calls.js")).loadWinmm();
    if (winmm) return new (await import("./winmm/winmm.js")).WinmmBackend(winmm, clock);
  }
  const coreMidi = process.platform === "darwin" ? await openCoreMidi(addon, clock) : undefined;
  return coreMidi ?? new (await import("./rtmidi.js")).RtMidiBackend(addon, clock);
}

async function openCoreMidi(addon: Addon, clock: Clock): Promise<NativeBackend | undefined> {
  const { loadClientCalls } = await import("../../../../src/coremidi-client.js");
  const { explain, loadCoreMidi } = await import("./coremidi/calls.js");
  const { CoreMidiBackend } = await import("./coremidi/coremidi.js");
  const clientCalls = loadClientCalls();
  if (!clientCalls) return undefined;
  // We ask before RtMidi does, since it aborts the process if it is refused.
  const { status, client } = clientCalls.createClient();
  if (status !== 0) throw new Error(explain(status));
  const calls = loadCoreMidi();
  return calls && new CoreMidiBackend(addon, clock, { ...calls, ...clientCalls }, client);
}
