export type { MIDIAccess, MIDIInputMap, MIDIOutputMap } from "./access";
export type { MIDIInput } from "./input";
export type { MIDIMessageEvent } from "./message-event";
export type { MIDIOutput } from "./output";
export type { MIDIConnectionEvent, MIDIPort } from "./port";
export { type MIDIOptions, requestMIDIAccess } from "./request";
