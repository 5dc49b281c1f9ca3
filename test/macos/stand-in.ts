import { dlopen } from "bun:ffi";
import { CORE_MIDI } from "../../src/coremidi-client";

const cString = (text: string) => Buffer.from(`${text}\0`);
const KINDS = { source: 0, destination: 1 };

const calls = dlopen(CORE_MIDI, {
  MIDIGetSource: { args: ["u64"], returns: "u32" },
  MIDIGetDestination: { args: ["u64"], returns: "u32" },
  StandInPlug: { args: ["i32", "ptr", "ptr", "u32"], returns: "u32" },
  StandInUnplug: { args: ["u32"] },
  StandInRefuse: { args: ["ptr"] },
  StandInName: { args: ["u32"], returns: "cstring" },
  StandInPlay: { args: ["u32", "ptr", "i32"] },
  StandInWire: { args: ["u32", "ptr"], returns: "i32" },
  StandInHeld: { returns: "i32" },
}).symbols;

export const USB = "com.apple.AppleMIDIUSBDriver";
export const IAC = "com.apple.AppleMIDIIACDriver";
export const held = calls.StandInHeld;
export const refuse = (...functions: string[]) => calls.StandInRefuse(cString(functions.join(" ")));

const plugged = [];
export const unplugAll = () => void plugged.splice(0).map((endpoint) => calls.StandInUnplug(endpoint));

/** Plugs a source and a destination into `coremidi.c`. With an empty `driver` they are another program's. */
export function plug(name: string, driver = USB) {
  const source = calls.StandInPlug(KINDS.source, cString(name), cString(driver), 0);
  const destination = calls.StandInPlug(KINDS.destination, cString(name), cString(driver), driver === IAC ? source : 0);
  const wire = Buffer.alloc(1 << 16);
  plugged.push(source, destination);
  return {
    unplug: () => void [source, destination].map((endpoint) => calls.StandInUnplug(endpoint)),
    /** Plays one list of packets. */
    play(...packets: number[][]) {
      const bytes = Uint8Array.from(packets.flatMap((packet) => [packet.length, ...packet]));
      calls.StandInPlay(source, bytes, bytes.length);
    },
    /** All that it has been sent, as hex. */
    wire: () => wire.toString("hex", 0, calls.StandInWire(destination, wire)),
  };
}

/** What other programs see. */
export function listed(direction: "source" | "destination"): string[] {
  const at = direction === "source" ? calls.MIDIGetSource : calls.MIDIGetDestination;
  const names = [];
  for (let endpoint = at(0); endpoint; endpoint = at(names.length)) names.push(String(calls.StandInName(endpoint)));
  return names;
}
