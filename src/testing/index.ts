export type { MockFaults } from "./faults";
export { MockDevice, type MockDeviceOptions } from "./mock-device";
export { MockTransport, type SentData } from "./mock-transport";
export type { MockQuirks } from "./quirks";
