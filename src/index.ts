export * from "./engine/index.js";
export { MidiError, type MidiErrorCode } from "./errors.js";
export * from "./latency/index.js";
export { limits } from "./limits.js";
export * from "./message/index.js";
export * from "./sequence/index.js";
export * from "./time/index.js";
