export type { CIAddress, CIDevice, DeviceHandle, DeviceIdentity, DeviceTarget, RequestOptions } from "./core/device";
export { CIError, type CIErrorCode, type NakDetails } from "./core/errors";
export { type CIMessageInfo, inspectCIMessage } from "./inspect";
export { type CIEvents, CIManager } from "./manager";
export type { CIManagerOptions } from "./options";
export type { PEEncoding } from "./pe/encoding";
export { PEError, type PEErrorCode, type PEErrorOptions } from "./pe/errors";
export { PEManager, type PEManagerOptions, type WithSchema } from "./pe/initiator/manager";
export type { GetOptions, ResourceOptions, SetOptions } from "./pe/initiator/requests";
export type { PENotification, PESubscription } from "./pe/initiator/subscriptions";
export type { PEHeader, StandardSchema } from "./pe/json";
export { applyPartial } from "./pe/partial";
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
} from "./pe/responder/resources";
export { PEResponder, type PEResponderOptions, type ResourceChange } from "./pe/responder/responder";
export type { PEResponse } from "./pe/response";
export type { PECapabilities } from "./pe/session";
export type { ChannelInfo, DeviceInfo, PELink, ProgramInfo, ResourceInfo } from "./pe/standard-resources";
export type { MessageReport, MessageReporter, ReportKind, ReportRequest } from "./process-inquiry";
export type { HostedProfile, ProfileDefinition } from "./profiles/profile-host";
export type { ProfileChange, ProfileData, ProfileId, ProfileOptions, ProfileState } from "./profiles/profiles";
export { EngineTransport, type EngineTransportOptions } from "./transport/engine-transport";
export { LoopbackTransport } from "./transport/loopback-transport";
export {
  type ReceivedData,
  type Transport,
  type TransportEndpoint,
  TransportError,
  type TransportErrorCode,
} from "./transport/transport";
