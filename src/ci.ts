export type { CIAddress, CIDevice, DeviceHandle, DeviceIdentity, DeviceTarget, RequestOptions } from "./ci/device";
export { CIError, type CIErrorCode, type NakDetails } from "./ci/errors";
export { type CIEvents, CIManager } from "./ci/manager";
export type { CIManagerOptions } from "./ci/options";
export type { MessageReport, MessageReporter, ReportKind, ReportRequest } from "./ci/process-inquiry";
export type { HostedProfile, ProfileDefinition } from "./ci/profile-host";
export type { ProfileChange, ProfileData, ProfileId, ProfileOptions, ProfileState } from "./ci/profiles";
export type { PEEncoding } from "./pe/encoding";
export { PEError, type PEErrorCode, type PEErrorOptions } from "./pe/errors";
export type { PEHeader, StandardSchema } from "./pe/json";
export { PEManager, type PEManagerOptions, type WithSchema } from "./pe/manager";
export { applyPartial } from "./pe/partial";
export type { GetOptions, ResourceOptions, SetOptions } from "./pe/requests";
export {
  ComputedResource,
  InMemoryResource,
  ListResource,
  type PEResource,
  type ResourceReader,
  type ResourceRequest,
  type ResourceSettings,
  StaticResource,
  type WritableSettings,
} from "./pe/resources";
export { PEResponder, type PEResponderOptions, type ResourceChange } from "./pe/responder";
export type { PEResponse } from "./pe/response";
export type { PECapabilities } from "./pe/session";
export type { ChannelInfo, DeviceInfo, PELink, ProgramInfo, ResourceInfo } from "./pe/standard-resources";
export type { PENotification, PESubscription } from "./pe/subscriptions";
export { EngineTransport, type EngineTransportOptions } from "./transport/engine-transport";
export { LoopbackTransport } from "./transport/loopback-transport";
export {
  type ReceivedData,
  type Transport,
  type TransportEndpoint,
  TransportError,
  type TransportErrorCode,
} from "./transport/transport";
