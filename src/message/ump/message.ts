import type { MidiMessage } from "../message.js";
import type { Protocol } from "./packet.js";

/** A long message travels as a `"start"` packet, any number of `"middle"` ones and an `"end"`. */
type Piece = {
  form: "whole" | "start" | "middle" | "end";
  /** What this packet carries. A `"whole"` message may hold more than fits, and is then encoded as several. */
  data: Uint8Array;
};

type Voice = { group: number; channel: number };

type Note = Voice & {
  note: number;
  /** 0-65535. A note-on with velocity 0 starts a note. */
  velocity: number;
  /** 0 for none, 1 the manufacturer's, 2 a profile's, 3 the pitch. */
  attributeType: number;
  /** 0-65535. For type 3, the pitch in semitones times 512. */
  attribute: number;
};

/** Without a channel, it is for the whole group. */
type Flex = { group: number; channel?: number };

/** `change` is 0 for none, 1 to add, 2 to omit, 3 to raise and 4 to lower the chord's `degree`. */
type Alteration = Readonly<{ change: number; degree: number }>;

type Version = { versionMajor: number; versionMinor: number };

type Configuration = { protocol: Protocol; receiveJr: boolean; sendJr: boolean };

/** The bank and status of each kind of flex text. */
export const TEXT_KINDS = {
  metadata: 0x0100,
  project: 0x0101,
  song: 0x0102,
  clip: 0x0103,
  copyright: 0x0104,
  composer: 0x0105,
  lyricist: 0x0106,
  arranger: 0x0107,
  publisher: 0x0108,
  performer: 0x0109,
  accompanist: 0x010a,
  date: 0x010b,
  place: 0x010c,
  performance: 0x0200,
  lyrics: 0x0201,
  lyricsLanguage: 0x0202,
  ruby: 0x0203,
  rubyLanguage: 0x0204,
} as const;

/**
 * What one Universal MIDI Packet says, as plain data; `type` tells which. Groups and channels are 0-15, and notes,
 * controllers, banks and programs 0-127. A `value` or `pressure` has 32 bits, and bends rest on 0x80000000.
 */
export type UmpMessage = Readonly<
  | { type: "noop" }
  | { type: "jrClock" /** The sender's time, in units of 32 µs. */; time: number }
  | { type: "jrTimestamp" /** The sender's time for what follows, in units of 32 µs. */; time: number }
  | { type: "ticksPerQuarter"; ticks: number }
  | { type: "deltaClockstamp"; ticks: number }
  | { type: "system"; group: number /** A system common or realtime message. */; message: MidiMessage }
  | { type: "midi1"; group: number /** A MIDI 1.0 channel message. */; message: MidiMessage }
  | ({ type: "noteOff" } & Note)
  | ({ type: "noteOn" } & Note)
  | ({ type: "polyPressure"; note: number; pressure: number } & Voice)
  | ({ type: "controlChange"; controller: number; value: number } & Voice)
  | ({ type: "programChange"; program: number; bank?: Readonly<{ msb: number; lsb: number }> } & Voice)
  | ({ type: "channelPressure"; pressure: number } & Voice)
  | ({ type: "pitchBend"; value: number } & Voice)
  | ({ type: "rpn"; bank: number; index: number; value: number } & Voice)
  | ({ type: "nrpn"; bank: number; index: number; value: number } & Voice)
  | ({ type: "relativeRpn"; bank: number; index: number; change: number } & Voice)
  | ({ type: "relativeNrpn"; bank: number; index: number; change: number } & Voice)
  | ({ type: "perNotePitchBend"; note: number; value: number } & Voice)
  | ({ type: "registeredPerNoteController"; note: number; index: number; value: number } & Voice)
  | ({ type: "assignablePerNoteController"; note: number; index: number; value: number } & Voice)
  | ({ type: "perNoteManagement"; note: number; detach: boolean; reset: boolean } & Voice)
  | ({ type: "sysex7"; group: number } & Piece)
  | ({ type: "sysex8"; group: number; stream: number } & Piece)
  | { type: "sysex8Abort"; group: number; stream: number }
  | {
      type: "mixedDataHeader";
      group: number;
      id: number;
      validBytes: number;
      chunks: number;
      chunk: number;
      manufacturer: number;
      device: number;
      subId1: number;
      subId2: number;
    }
  | { type: "mixedDataPayload"; group: number; id: number /** Always 14 bytes. */; data: Uint8Array }
  | ({ type: "tempo" /** 50,000,000 is 120 BPM. */; tenNsPerQuarter: number } & Flex)
  | ({ type: "timeSignature"; numerator: number; denominator: number; thirtySecondsPerQuarter: number } & Flex)
  | ({
      type: "metronome";
      clocksPerClick: number;
      /** The clicks in each of the three parts of a bar. */
      accents: readonly number[];
      /** Two counts of lesser clicks to a click. */
      subdivisions: readonly number[];
    } & Flex)
  | ({
      type: "keySignature";
      /** Flats are negative, and -8 is unknown. */
      sharps: number;
      /** 1-7 for A to G, and 0 for unknown. */
      tonic: number;
    } & Flex)
  | ({
      type: "chord";
      sharps: number;
      tonic: number;
      chordType: number;
      alterations: readonly Alteration[];
      bassSharps: number;
      bassNote: number;
      bassChordType: number;
      bassAlterations: readonly Alteration[];
    } & Flex)
  | ({ type: "text"; kind: keyof typeof TEXT_KINDS } & Flex & Piece)
  | ({
      type: "endpointDiscovery";
      /** The sum of what is asked for: 1 info, 2 identity, 4 name, 8 instance id, 16 configuration. */
      filter: number;
    } & Version)
  | ({
      type: "endpointInfo";
      staticBlocks: boolean;
      blocks: number;
      midi2: boolean;
      midi1: boolean;
      receivesJr: boolean;
      sendsJr: boolean;
    } & Version)
  | {
      type: "deviceIdentity";
      /** Three bytes. A one-byte id comes first, followed by zeros. */
      manufacturer: readonly number[];
      family: number;
      model: number;
      /** Four bytes. */
      revision: readonly number[];
    }
  | ({ type: "endpointName" } & Piece)
  | ({ type: "productInstanceId" } & Piece)
  | ({ type: "configurationRequest" } & Configuration)
  | ({ type: "configurationNotice" } & Configuration)
  | {
      type: "functionBlockDiscovery";
      /** 255 asks about all. */
      block: number;
      /** The sum of what is asked for: 1 info, 2 name. */
      filter: number;
    }
  | {
      type: "functionBlockInfo";
      block: number;
      active: boolean;
      /** As the block sees it. */
      direction: "unknown" | "receives" | "sends" | "both";
      /** How to show it to a user. */
      hint: "unknown" | "receives" | "sends" | "both";
      /** Whether it stands for a MIDI 1.0 port, and if so whether that is held to 31,250 bits a second. */
      midi1Port: "no" | "yes" | "slow";
      firstGroup: number;
      groups: number;
      ciVersion: number;
      sysex8Streams: number;
    }
  | ({ type: "functionBlockName"; block: number } & Piece)
  | { type: "startOfClip" }
  | { type: "endOfClip" }
  | {
      type: "unknown";
      /** A packet that UMP 1.1 does not define, as it came. */
      words: Uint32Array;
      /** Present when the words ran out before the packet's end. */
      truncated?: true;
    }
>;

export type UmpType = UmpMessage["type"];

/** The MIDI 2.0 message of one type, such as `UmpOf<"noteOn">`. */
export type UmpOf<Type extends UmpType> = Extract<UmpMessage, { type: Type }>;

/** A message that may take several packets. */
export type LongUmp = Extract<UmpMessage, Piece>;
