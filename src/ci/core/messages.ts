import { chunkData, counted, type Field, fixed, listOf, protocolList, text, u7, u14, u28 } from "./fields.js";

export const BROADCAST = 0x0fffffff;
export const LAST_MUID = 0x0ffffeff;
export const GROUP = 0x7e;
export const FUNCTION_BLOCK = 0x7f;

export const category = { profiles: 0x04, propertyExchange: 0x08, processInquiry: 0x10 } as const;

export const ackCode = { wait: 0x10, sendNext: 0x11 } as const;

export const nakCode = {
  unspecified: 0x00,
  unsupportedMessage: 0x01,
  unsupportedVersion: 0x02,
  addressNotInUse: 0x03,
  unsupportedProfile: 0x04,
  resend: 0x12,
  terminate: 0x20,
  outOfSequence: 0x21,
  retry: 0x40,
  malformed: 0x41,
  timedOut: 0x42,
  busy: 0x43,
} as const;

const identity = {
  manufacturerId: fixed(3),
  familyId: fixed(2),
  modelId: fixed(2),
  versionId: fixed(4),
  categories: u7,
  maxSysEx: u28,
};
const outcome = { originalSubId: u7, statusCode: u7, statusData: u7, details: fixed(5), text };
const protocolOffer = { fields: { authority: u7, protocols: protocolList }, added: { currentProtocol: fixed(5) } };
const protocolTest = { fields: { authority: u7, testData: fixed(48) } };
const profile = fixed(5);
const profileSwitch = { fields: { profile }, added: { channels: u14 } };
const capabilities = { fields: { simultaneousRequests: u7 }, added: { peMajor: u7, peMinor: u7 } };
const reportBits = { system: u7, reserved: u7, channelControllers: u7, noteData: u7 };
const chunk = {
  fields: { requestId: u7, header: counted(u14), chunkCount: u14, chunkNumber: u14, data: chunkData },
};

/**
 * Every MIDI-CI message, with its fields in wire order. `added` fields follow from version 1.2,
 * and a message with `since: 2` does not exist before it. The types and the codec derive from this table.
 */
export const layouts = {
  protocolNegotiation: { subId: 0x10, ...protocolOffer },
  protocolNegotiationReply: { subId: 0x11, ...protocolOffer },
  setProtocol: { subId: 0x12, fields: { authority: u7, protocol: fixed(5) } },
  protocolTest: { subId: 0x13, ...protocolTest },
  protocolTestReply: { subId: 0x14, ...protocolTest },
  protocolConfirmed: { subId: 0x15, fields: { authority: u7 } },
  profileInquiry: { subId: 0x20, fields: {} },
  profileInquiryReply: { subId: 0x21, fields: { enabled: listOf(profile), disabled: listOf(profile) } },
  setProfileOn: { subId: 0x22, ...profileSwitch },
  setProfileOff: { subId: 0x23, ...profileSwitch },
  profileEnabled: { subId: 0x24, ...profileSwitch },
  profileDisabled: { subId: 0x25, ...profileSwitch },
  profileAdded: { subId: 0x26, since: 2, fields: { profile } },
  profileRemoved: { subId: 0x27, since: 2, fields: { profile } },
  profileDetailsInquiry: { subId: 0x28, since: 2, fields: { profile, target: u7 } },
  profileDetailsReply: { subId: 0x29, since: 2, fields: { profile, target: u7, data: counted(u14) } },
  profileSpecificData: { subId: 0x2f, fields: { profile, data: counted(u28) } },
  peCapabilities: { subId: 0x30, ...capabilities },
  peCapabilitiesReply: { subId: 0x31, ...capabilities },
  peGet: { subId: 0x34, ...chunk },
  peGetReply: { subId: 0x35, ...chunk },
  peSet: { subId: 0x36, ...chunk },
  peSetReply: { subId: 0x37, ...chunk },
  peSubscription: { subId: 0x38, ...chunk },
  peSubscriptionReply: { subId: 0x39, ...chunk },
  peNotify: { subId: 0x3f, ...chunk },
  processCapabilities: { subId: 0x40, since: 2, fields: {} },
  processCapabilitiesReply: { subId: 0x41, since: 2, fields: { features: u7 } },
  messageReport: { subId: 0x42, since: 2, fields: { dataControl: u7, ...reportBits } },
  messageReportReply: { subId: 0x43, since: 2, fields: reportBits },
  messageReportEnd: { subId: 0x44, since: 2, fields: {} },
  discovery: { subId: 0x70, fields: identity, added: { outputPathId: u7 } },
  discoveryReply: { subId: 0x71, fields: identity, added: { outputPathId: u7, functionBlock: u7 } },
  endpointInquiry: { subId: 0x72, since: 2, fields: { status: u7 } },
  endpointReply: { subId: 0x73, since: 2, fields: { status: u7, data: counted(u14) } },
  ack: { subId: 0x7d, since: 2, fields: outcome },
  invalidateMuid: { subId: 0x7e, fields: { target: u28 } },
  nak: { subId: 0x7f, fields: {}, added: outcome },
} as const;

type Layouts = typeof layouts;
type Values<Fields> = { readonly [Name in keyof Fields]: Fields[Name] extends Field<infer T> ? T : never };
type Added<Layout> = Layout extends { added: infer Fields } ? Values<Fields> : unknown;

export type MessageType = keyof Layouts;

/** A message to send, without the header that all share. */
export type Body<Type extends MessageType = MessageType> = {
  [T in Type]: { readonly type: T } & Values<Layouts[T]["fields"]> & Added<Layouts[T]>;
}[Type];

export interface Envelope {
  /** A channel, `GROUP` or `FUNCTION_BLOCK`. */
  readonly address: number;
  /** 1 for MIDI-CI 1.1, 2 for 1.2. */
  readonly version: number;
  readonly source: number;
  readonly destination: number;
}

/** A message as received. A device may leave out the fields that version 1.2 added. */
export type Message<Type extends MessageType = MessageType> = {
  [T in Type]: Envelope & { readonly type: T } & Values<Layouts[T]["fields"]> & Partial<Added<Layouts[T]>>;
}[Type];

/** A MIDI-CI message whose header could be read, and whose body could not. */
export interface Unreadable extends Envelope {
  readonly type: "unreadable";
  readonly subId: number;
  /** The NAK that it earns. */
  readonly statusCode: number;
  readonly reason: string;
  /** Set when the message is a Property Exchange chunk. */
  readonly requestId: number | undefined;
}

export function firstVersionOf(type: MessageType): number {
  return "since" in layouts[type] ? 2 : 1;
}

/** The details of an ACK or a NAK about Property Exchange. */
export function chunkDetails(requestId: number, chunkNumber: number): number[] {
  return [requestId, ...Array.from(u14.write(chunkNumber)), 0, 0];
}
