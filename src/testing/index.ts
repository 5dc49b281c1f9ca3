export type { MockFaults } from "./faults.js";
export { MockDevice, type MockDeviceOptions } from "./mock-device.js";
export { MockTransport, type SentData } from "./mock-transport.js";
export type { MockQuirks } from "./quirks.js";
