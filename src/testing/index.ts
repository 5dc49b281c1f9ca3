export type { MockFaults } from "./faults";
export { MockDevice, type MockDeviceOptions } from "./mock-device";
export { MockTransport, type SentMessage } from "./mock-transport";
