// Preloaded, it makes a thread and the workers that it starts take this system for macOS.
import { dlopen } from "bun:ffi";
import { CORE_MIDI, loadClientCalls } from "../../src/coremidi-client";
import { setAddonLoader } from "../../workers/midi/backends/native/addon";

// Each library's soname is its path on macOS, and the dynamic linker finds a loaded library by its soname.
for (const library of ["CoreMIDI", "CoreFoundation", "libSystem"]) {
  dlopen(`${process.env.MIDILOOM_STAND_IN}/${library}.so`, { free: { args: ["ptr"] } });
}
const { listed } = require("./stand-in");
const midi = dlopen(CORE_MIDI, {
  MIDIDestinationCreate: { args: ["u32", "u64", "ptr", "ptr", "ptr"], returns: "i32" },
  MIDIEndpointDispose: { args: ["u32"] },
}).symbols;

Object.defineProperty(process, "platform", { value: "darwin" });

globalThis.Worker = class extends Worker {
  constructor(url, options) {
    super(url, { ...options, preload: [import.meta.path] });
  }
};

/** What RtMidi was asked to do on this thread. */
export const rtMidiLog: string[] = [];
let client = 0;

/** The addon for macOS cannot load here. This lists as RtMidi does, and has its abort and its garbled names. */
function rtMidiHandle(direction) {
  const { createClient, withString } = loadClientCalls();
  client ||= createClient().client;
  if (!client) process.abort();
  const endpoint = new Uint32Array(1);
  return {
    getPortCount: () => listed(direction).length,
    getPortName: (index) => listed(direction)[index] ?? "",
    openPort: (index) => rtMidiLog.push(`open ${direction} ${listed(direction)[index]}`),
    openVirtualPort: (name) =>
      withString(Buffer.from(name).toString("latin1"), (garbled) =>
        midi.MIDIDestinationCreate(client, garbled, null, null, endpoint),
      ),
    sendMessage: (bytes) => rtMidiLog.push(`send ${bytes.toString("hex")}`),
    ignoreTypes() {},
    destroy: () => endpoint[0] && midi.MIDIEndpointDispose(endpoint[0]),
  };
}

setAddonLoader(() => ({ createInput: () => rtMidiHandle("source"), createOutput: () => rtMidiHandle("destination") }));
