export { decodeMessage, encodeMessage, messagesEqual } from "./codec.js";
export { type AssembledChange, ControllerAssembler } from "./controls/controller-assembler.js";
export { controlChange14, nrpn, type ParameterChange, rpn } from "./controls/controllers.js";
export type { ControlKind, EncoderEncoding, Mapping, MappingItem } from "./controls/mapping.js";
export type { MappedControl } from "./controls/match-control.js";
export { type MpeEvent, type MpeNote, MpeReader } from "./controls/mpe/reader.js";
export { type MpeVoice, MpeWriter } from "./controls/mpe/writer.js";
export type { MpeZone } from "./controls/mpe/zone.js";
export { parseMapping } from "./controls/parse-mapping.js";
export { type CustomMessageType, defineMessageType } from "./custom.js";
export { controllerName, drumName, programName } from "./general-midi.js";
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
} from "./message.js";
export { noteName, noteNumber } from "./note-name.js";
export { type Packet, PacketList } from "./packet-list.js";
export { MessageParser } from "./parser.js";
export type { Sendable } from "./sendable.js";
export { describeMessage, parseMessageText } from "./text.js";
export { type AssembledUmp, UmpAssembler } from "./ump/assembler.js";
export { ump } from "./ump/constructors.js";
export { decodeUmp } from "./ump/decode.js";
export { encodeUmp, type UmpSendable } from "./ump/encode.js";
export type { UmpEndpoint } from "./ump/endpoint-description.js";
export type { UmpMessage, UmpOf } from "./ump/message.js";
export type { Protocol } from "./ump/packet.js";
export { describeUmp } from "./ump/text.js";
