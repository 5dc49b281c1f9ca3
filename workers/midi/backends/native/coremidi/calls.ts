import { CORE_MIDI, constantOf } from "../../../../../src/coremidi-client.js";
import { LIB_SYSTEM } from "../../../../../src/libc.js";
import { systemCalls } from "../../../../../src/system-calls.js";

const ONE_OBJECT = { args: ["u32"], returns: "i32" } as const;
const AT_INDEX = { args: ["u64"], returns: "u32" } as const;
const CREATE = { args: ["u32", "u64", "ptr"], returns: "i32" } as const;
const CREATE_WITH_READER = { args: ["u32", "u64", "ptr", "u64", "ptr"], returns: "i32" } as const;

const MIDI = {
  MIDIClientDispose: ONE_OBJECT,
  MIDIGetSource: AT_INDEX,
  MIDIGetDestination: AT_INDEX,
  MIDIEndpointGetEntity: { args: ["u32", "ptr"], returns: "i32" },
  MIDIObjectGetStringProperty: { args: ["u32", "u64", "ptr"], returns: "i32" },
  MIDIObjectSetStringProperty: { args: ["u32", "u64", "u64"], returns: "i32" },
  MIDIOutputPortCreate: CREATE,
  MIDISend: { args: ["u32", "u32", "ptr"], returns: "i32" },
  MIDISourceCreate: CREATE,
  MIDIReceived: { args: ["u32", "ptr"], returns: "i32" },
  MIDIInputPortCreate: CREATE_WITH_READER,
  MIDIPortConnectSource: { args: ["u32", "u32", "ptr"], returns: "i32" },
  MIDIPortDispose: ONE_OBJECT,
  MIDIDestinationCreate: CREATE_WITH_READER,
  MIDIEndpointDispose: ONE_OBJECT,
} as const;

const SYSTEM = {
  mach_absolute_time: { returns: "u64" },
  mach_timebase_info: { args: ["ptr"], returns: "i32" },
  free: { args: ["ptr"] },
} as const;

export type CoreMidiCalls = NonNullable<ReturnType<typeof loadCoreMidi>>;

/** Undefined if anything is missing. */
export function loadCoreMidi() {
  const midi = systemCalls(CORE_MIDI, MIDI);
  const system = systemCalls(LIB_SYSTEM, SYSTEM);
  const nameProperty = constantOf(CORE_MIDI, "kMIDIPropertyName");
  const driverProperty = constantOf(CORE_MIDI, "kMIDIPropertyDriverOwner");
  if (!midi || !system || !nameProperty || !driverProperty) return undefined;
  return { ...midi, ...system, nameProperty, driverProperty };
}

export function explain(status: number): string {
  return `CoreMIDI gave error ${status}`;
}
