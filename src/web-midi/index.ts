export type { MIDIAccess, MIDIInputMap, MIDIOutputMap } from "./access";
export type { MIDIConnectionEvent, MIDIMessageEvent } from "./events";
export type { MIDIInput } from "./input";
export type { MIDIOutput } from "./output";
export type { MIDIPort } from "./port";
export { type MIDIOptions, requestMIDIAccess } from "./request";
