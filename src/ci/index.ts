export type { CIAddress, CIDevice, DeviceHandle, DeviceIdentity, DeviceTarget, RequestOptions } from "./core/device.js";
export { CIError, type CIErrorCode, type NakDetails } from "./core/errors.js";
export { type CIMessageInfo, inspectCIMessage } from "./inspect.js";
export { type CIEvents, CIManager } from "./manager.js";
export type { CIManagerOptions } from "./options.js";
export type { PEEncoding } from "./pe/encoding.js";
export { PEError, type PEErrorCode, type PEErrorOptions } from "./pe/errors.js";
export { PEManager, type PEManagerOptions, type WithSchema } from "./pe/initiator/manager.js";
export type { GetOptions, ResourceOptions, SetOptions } from "./pe/initiator/requests.js";
export type { PENotification, PESubscription } from "./pe/initiator/subscriptions.js";
export type { PEHeader, StandardSchema } from "./pe/json.js";
export { applyPartial } from "./pe/partial.js";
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
} from "./pe/responder/resources.js";
export { PEResponder, type PEResponderOptions, type ResourceChange } from "./pe/responder/responder.js";
export type { PEResponse } from "./pe/response.js";
export type { PECapabilities } from "./pe/session.js";
export type { ChannelInfo, DeviceInfo, PELink, ProgramInfo, ResourceInfo } from "./pe/standard-resources.js";
export type { MessageReport, MessageReporter, ReportKind, ReportRequest } from "./process-inquiry.js";
export type { HostedProfile, ProfileDefinition } from "./profiles/profile-host.js";
export type { ProfileChange, ProfileData, ProfileId, ProfileOptions, ProfileState } from "./profiles/profiles.js";
export { EngineTransport, type EngineTransportOptions } from "./transport/engine-transport.js";
export { LoopbackTransport } from "./transport/loopback-transport.js";
export {
  type ReceivedData,
  type Transport,
  type TransportEndpoint,
  TransportError,
  type TransportErrorCode,
} from "./transport/transport.js";
