import { MidiError, reasonOf } from "../../../../src/errors";
import type { MidiConfig } from "../../../../src/protocol/midi-api";
import type { NativeStatus } from "../../../../src/protocol/ports";
import type { Clock } from "../../../../src/time/shared-clock";
import { loadAddon } from "./addon";
import { NativeBackend } from "./native";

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
