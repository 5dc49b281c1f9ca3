// The one table of UMP 1.1. Decoding, encoding, the constructors and the text forms all derive from it.

import { limits } from "../../limits.js";
import {
  byte,
  choice,
  type DataField,
  data,
  type Field,
  flag,
  flagged,
  flexChannel,
  fourteenBits,
  list,
  orElse,
  powerOfTwo,
  record,
  shortMessage,
  signed,
  unsigned,
} from "./fields.js";
import { TEXT_KINDS, type UmpOf, type UmpType } from "./message.js";
import { DEFAULT_RELEASE_VELOCITY_16, Form, PacketType } from "./packet.js";

export type KnownType = Exclude<UmpType, "unknown">;

type FieldsOf<Message> = { readonly [Name in Exclude<keyof Message, "type">]-?: Field<Message[Name]> };

/** The first word in hex, with a dot for each digit that varies; the fields; the most bytes in a long message. */
type Row<Type extends KnownType> = readonly [head: string, fields: FieldsOf<UmpOf<Type>>, maxBytes?: number];

const group = orElse(byte(0, 4), 0);
const voice = { group, channel: byte(1, 4) };
const key = { ...voice, note: byte(2, 7) };
const value = unsigned(32, 32);
const velocity = unsigned(32, 16);
const attribute = { attributeType: orElse(byte(3), 0), attribute: orElse(unsigned(48, 16), 0) };
const parameter = { ...voice, bank: byte(2, 7), index: byte(3, 7) };
const perNoteController = { ...key, index: byte(3), value };
const sixteenBits = (index: number) => unsigned(8 * index, 16);

const form = (bits: Field<number>) => orElse(choice(bits, Form), "whole");
// The two bits after a stream packet's form are the top of its status, and zero in every status that is defined.
const streamForm = orElse(choice(byte(0, 4), { whole: 0, start: 4, middle: 8, end: 12 }), "whole");

const flex = { group, channel: flexChannel(8) };
const alterations = (first: number, count: number) =>
  orElse(
    list(count, (i) => record({ change: unsigned(8 * (first + i), 4), degree: byte(first + i, 4) })),
    Array.from({ length: count }, () => ({ change: 0, degree: 0 })),
  );
const bytes = (first: number, count: number, width = 8) => list(count, (i) => byte(first + i, width));

const version = { versionMajor: orElse(byte(2), 1), versionMinor: orElse(byte(3), 1) };
const configuration = { protocol: choice(byte(2), { midi1: 1, midi2: 2 }), receiveJr: flag(3, 2), sendJr: flag(3, 1) };
const direction = (bit: number) => choice(unsigned(bit, 2), { unknown: 0, receives: 1, sends: 2, both: 3 });

const TABLE: { readonly [Type in KnownType]: Row<Type> } = {
  noop: ["0.0.....", {}],
  jrClock: ["0.1.....", { time: sixteenBits(2) }],
  jrTimestamp: ["0.2.....", { time: sixteenBits(2) }],
  ticksPerQuarter: ["0.3.....", { ticks: sixteenBits(2) }],
  deltaClockstamp: ["0.4.....", { ticks: unsigned(12, 20) }],

  system: ["1.......", { group, message: shortMessage(PacketType.system, "a system common or realtime message") }],
  midi1: ["2.......", { group, message: shortMessage(PacketType.midi1Voice, "a MIDI 1.0 channel message") }],

  registeredPerNoteController: ["4.0.....", perNoteController],
  assignablePerNoteController: ["4.1.....", perNoteController],
  rpn: ["4.2.....", { ...parameter, value }],
  nrpn: ["4.3.....", { ...parameter, value }],
  relativeRpn: ["4.4.....", { ...parameter, change: signed(32, 32) }],
  relativeNrpn: ["4.5.....", { ...parameter, change: signed(32, 32) }],
  perNotePitchBend: ["4.6.....", { ...key, value }],
  noteOff: ["4.8.....", { ...key, velocity: orElse(velocity, DEFAULT_RELEASE_VELOCITY_16), ...attribute }],
  noteOn: ["4.9.....", { ...key, velocity, ...attribute }],
  polyPressure: ["4.A.....", { ...key, pressure: value }],
  controlChange: ["4.B.....", { ...voice, controller: byte(2, 7), value }],
  programChange: [
    "4.C.....",
    { ...voice, program: byte(4, 7), bank: flagged(flag(3, 1), record({ msb: byte(6, 7), lsb: byte(7, 7) })) },
  ],
  channelPressure: ["4.D.....", { ...voice, pressure: value }],
  pitchBend: ["4.E.....", { ...voice, value }],
  perNoteManagement: ["4.F.....", { ...key, detach: flag(3, 2), reset: flag(3, 1) }],

  sysex7: ["3.......", { group, form: form(unsigned(8, 4)), data: data(2, 6, "counted", { maxByte: 127 }) }],
  sysex8: [
    "5.......",
    {
      group,
      stream: orElse(byte(2), 0),
      form: form(unsigned(8, 4)),
      data: data(3, 13, "counted", { countedBefore: 1 }),
    },
  ],
  sysex8Abort: ["5.3F....", { group, stream: orElse(byte(2), 0) }],
  mixedDataHeader: [
    "5.8.....",
    {
      group,
      id: byte(1, 4),
      validBytes: sixteenBits(2),
      chunks: sixteenBits(4),
      chunk: sixteenBits(6),
      manufacturer: sixteenBits(8),
      device: sixteenBits(10),
      subId1: sixteenBits(12),
      subId2: sixteenBits(14),
    },
  ],
  mixedDataPayload: ["5.9.....", { group, id: byte(1, 4), data: data(2, 14, "full") }],

  tempo: ["D...0000", { ...flex, tenNsPerQuarter: value }],
  timeSignature: [
    "D...0001",
    { ...flex, numerator: byte(4), denominator: powerOfTwo(5), thirtySecondsPerQuarter: orElse(byte(6), 8) },
  ],
  metronome: [
    "D...0002",
    { ...flex, clocksPerClick: byte(4), accents: bytes(5, 3), subdivisions: orElse(bytes(8, 2), [0, 0]) },
  ],
  keySignature: ["D...0005", { ...flex, sharps: signed(32, 4), tonic: orElse(byte(4, 4), 0) }],
  chord: [
    "D...0006",
    {
      ...flex,
      sharps: orElse(signed(32, 4), 0),
      tonic: byte(4, 4),
      chordType: byte(5),
      alterations: alterations(6, 4),
      bassSharps: orElse(signed(96, 4), -8),
      bassNote: orElse(byte(12, 4), 0),
      bassChordType: orElse(byte(13), 0),
      bassAlterations: alterations(14, 2),
    },
  ],
  text: [
    "D.......",
    {
      group,
      channel: flexChannel(6),
      kind: choice(sixteenBits(2), TEXT_KINDS),
      form: form(unsigned(8, 2)),
      data: data(4, 12, "padded"),
    },
  ],

  endpointDiscovery: ["F000....", { ...version, filter: orElse(byte(7), 0x1f) }],
  endpointInfo: [
    "F001....",
    {
      ...version,
      staticBlocks: flag(4, 0x80),
      blocks: byte(4, 7),
      midi2: flag(6, 2),
      midi1: flag(6, 1),
      receivesJr: flag(7, 2),
      sendsJr: flag(7, 1),
    },
  ],
  deviceIdentity: [
    "F002....",
    { manufacturer: bytes(5, 3, 7), family: fourteenBits(8), model: fourteenBits(10), revision: bytes(12, 4, 7) },
  ],
  endpointName: ["F.03....", { form: streamForm, data: data(2, 14, "padded") }, 98],
  productInstanceId: ["F.04....", { form: streamForm, data: data(2, 14, "padded") }, 42],
  configurationRequest: ["F005....", configuration],
  configurationNotice: ["F006....", configuration],
  functionBlockDiscovery: ["F010....", { block: orElse(byte(2), 0xff), filter: orElse(byte(3), 3) }],
  functionBlockInfo: [
    "F011....",
    {
      block: byte(2, 7),
      active: orElse(flag(2, 0x80), true),
      direction: direction(30),
      hint: orElse(direction(26), "unknown"),
      midi1Port: orElse(choice(unsigned(28, 2), { no: 0, yes: 1, slow: 2 }), "no"),
      firstGroup: byte(4, 4),
      groups: byte(5),
      ciVersion: orElse(byte(6), 0),
      sysex8Streams: orElse(byte(7), 0),
    },
  ],
  functionBlockName: ["F.12....", { block: byte(2, 7), form: streamForm, data: data(3, 13, "padded") }, 91],
  startOfClip: ["F020....", {}],
  endOfClip: ["F021....", {}],
};

/** What a message that may take several packets has besides. */
export interface LongLayout {
  readonly data: DataField;
  readonly maxBytes: number;
}

export interface Layout {
  readonly type: KnownType;
  /** A packet may have this layout if its first word has the bits of `head` wherever `mask` is set. */
  readonly head: number;
  readonly mask: number;
  readonly fields: readonly { readonly name: string; readonly field: Field }[];
  readonly long: LongLayout | undefined;
}

export const LAYOUTS: readonly Layout[] = Object.entries(TABLE).map(([type, [head, fields, maxBytes]]) => ({
  type: type as KnownType,
  head: Number.parseInt(head.replaceAll(".", "0"), 16) | 0,
  mask: Number.parseInt(head.replace(/\w/g, "F").replaceAll(".", "0"), 16) | 0,
  fields: Object.entries<Field>(fields).map(([name, field]) => ({ name, field })),
  long: "form" in fields ? { data: fields.data as DataField, maxBytes: maxBytes ?? limits.sysexBytes - 2 } : undefined,
}));

const BY_TYPE = new Map<unknown, Layout>(LAYOUTS.map((layout) => [layout.type, layout]));

export function layoutOf(type: unknown): Layout | undefined {
  return BY_TYPE.get(type);
}

/** Whether the `data` of this type is UTF-8. */
export function isText(type: UmpType): boolean {
  return type === "text" || type === "endpointName" || type === "productInstanceId" || type === "functionBlockName";
}
