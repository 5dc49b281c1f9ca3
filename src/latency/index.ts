export { type LatencyOptions, measureLatency } from "./measure.js";
export type { LatencyReport, LatencySample } from "./tally.js";
