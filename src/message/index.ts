export { decodeMessage, encodeMessage, messagesEqual } from "./codec";
export { type AssembledChange, ControllerAssembler } from "./controls/controller-assembler";
export { controlChange14, nrpn, type ParameterChange, rpn } from "./controls/controllers";
export type { ControlKind, EncoderEncoding, Mapping, MappingItem } from "./controls/mapping";
export type { MappedControl } from "./controls/match-control";
export { type MpeEvent, type MpeNote, MpeReader } from "./controls/mpe/reader";
export { type MpeVoice, MpeWriter } from "./controls/mpe/writer";
export type { MpeZone } from "./controls/mpe/zone";
export { parseMapping } from "./controls/parse-mapping";
export { type CustomMessageType, defineMessageType } from "./custom";
export { controllerName, drumName, programName } from "./general-midi";
export {
  activeSensing,
  channelPressure,
  clock,
  clockContinue,
  clockStart,
  clockStop,
  controlChange,
  type MessageOf,
  type MessageType,
  type MidiMessage,
  noteOff,
  noteOn,
  pitchBend,
  polyPressure,
  programChange,
  quarterFrame,
  songPosition,
  songSelect,
  sysex,
  systemReset,
  tuneRequest,
} from "./message";
export { noteName, noteNumber } from "./note-name";
export { type Packet, PacketList } from "./packet-list";
export { MessageParser } from "./parser";
export type { Sendable } from "./sendable";
export { describeMessage, parseMessageText } from "./text";
export { type AssembledUmp, UmpAssembler } from "./ump/assembler";
export { ump } from "./ump/constructors";
export { decodeUmp } from "./ump/decode";
export { encodeUmp, type UmpSendable } from "./ump/encode";
export type { UmpEndpoint } from "./ump/endpoint-description";
export type { UmpMessage, UmpOf } from "./ump/message";
export type { Protocol } from "./ump/packet";
export { describeUmp } from "./ump/text";
