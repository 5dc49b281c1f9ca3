export { type LatencyOptions, measureLatency } from "./measure";
export type { LatencyReport, LatencySample } from "./tally";
