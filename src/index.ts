export * from "./engine";
export { MidiError, type MidiErrorCode } from "./errors";
export * from "./latency";
export { limits } from "./limits";
export * from "./message";
export * from "./sequence";
export * from "./time";
