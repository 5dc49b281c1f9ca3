export type { MIDIAccess, MIDIInputMap, MIDIOutputMap } from "./access.js";
export type { MIDIInput } from "./input.js";
export type { MIDIMessageEvent } from "./message-event.js";
export type { MIDIOutput } from "./output.js";
export type { MIDIConnectionEvent, MIDIPort } from "./port.js";
export { type MIDIOptions, requestMIDIAccess } from "./request.js";
