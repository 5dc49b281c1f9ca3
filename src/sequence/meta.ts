import { badArgument, checkChoice, checkInteger, checkNumber } from "../check.js";
import { fits, isArrayLike } from "../message/message.js";
import { FRAME_RATES, type FrameRate } from "../time/timecode.js";
import { warnOfUnknownKeys } from "../unknown-keys.js";
import { LongEvent } from "./event-table.js";

const TEXT_TYPES = [
  "text",
  "copyright",
  "trackName",
  "instrumentName",
  "lyric",
  "marker",
  "cuePoint",
  "programName",
  "deviceName",
] as const;

type TextType = (typeof TEXT_TYPES)[number];

/** What a sequence holds besides messages. One of no known type, or with impossible values, is `"unknown"`. */
export type MetaEvent = Readonly<
  | { [Type in TextType]: { type: Type; text: string } }[TextType]
  | { type: "sequenceNumber"; number: number }
  | { type: "channelPrefix"; channel: number }
  | { type: "port"; port: number }
  | { type: "endOfTrack" }
  | { type: "tempo"; bpm: number }
  | {
      type: "smpteOffset";
      frameRate: FrameRate;
      hours: number;
      minutes: number;
      seconds: number;
      frames: number;
      /** Hundredths of a frame. */
      subframes: number;
    }
  | { type: "timeSignature"; numerator: number; denominator: number }
  | {
      type: "keySignature";
      /** Negative for flats. */
      sharps: number;
      minor: boolean;
    }
  | { type: "sequencerSpecific"; data: Uint8Array }
  | { type: "unknown"; metaType: number; data: Uint8Array }
>;

export const MetaType = {
  sequenceNumber: 0x00,
  text: 0x01,
  copyright: 0x02,
  trackName: 0x03,
  instrumentName: 0x04,
  lyric: 0x05,
  marker: 0x06,
  cuePoint: 0x07,
  programName: 0x08,
  deviceName: 0x09,
  channelPrefix: 0x20,
  port: 0x21,
  endOfTrack: 0x2f,
  tempo: 0x51,
  smpteOffset: 0x54,
  timeSignature: 0x58,
  keySignature: 0x59,
  sequencerSpecific: 0x7f,
} as const;

/** Of each meta event that is not a text. */
const FIELDS: { readonly [Event in MetaEvent as Event["type"]]?: readonly (keyof Event)[] } = {
  sequenceNumber: ["number"],
  channelPrefix: ["channel"],
  port: ["port"],
  endOfTrack: [],
  tempo: ["bpm"],
  smpteOffset: ["frameRate", "hours", "minutes", "seconds", "frames", "subframes"],
  timeSignature: ["numerator", "denominator"],
  keySignature: ["sharps", "minor"],
  sequencerSpecific: ["data"],
  unknown: ["metaType", "data"],
};

export const MICROSECONDS_PER_MINUTE = 60_000_000;
/** A meta event has three bytes for the length of a beat. */
export const MAX_TEMPO_MICROSECONDS = 0xff_ffff;
const DENOMINATORS = [1, 2, 4, 8, 16, 32, 64, 128];

export function isTextType(metaType: number): boolean {
  return metaType >= MetaType.text && metaType <= MetaType.deviceName;
}

/** Microseconds a beat, from the three bytes at `at`. */
export function tempoAt(bytes: Uint8Array, at: number): number {
  return (bytes[at]! << 16) | (bytes[at + 1]! << 8) | bytes[at + 2]!;
}

/** Whether the `length` bytes at `at` make sense for the type. Bytes beyond those that it needs are allowed. */
export function isPossibleMeta(metaType: number, bytes: Uint8Array, at: number, length: number): boolean {
  switch (metaType) {
    case MetaType.channelPrefix:
      return length >= 1 && bytes[at]! < 16;
    case MetaType.port:
      return length >= 1;
    case MetaType.tempo:
      return length >= 3 && tempoAt(bytes, at) > 0;
    case MetaType.timeSignature:
      return length >= 2 && bytes[at]! > 0 && bytes[at + 1]! < DENOMINATORS.length;
    case MetaType.keySignature:
      return length >= 2 && Math.abs(signed(bytes[at]!)) <= 7 && bytes[at + 1]! <= 1;
    case MetaType.smpteOffset: {
      const [rateAndHours = 0, minutes = 0, seconds = 0, frames = 0, subframes = 0] = bytes.subarray(at, at + 5);
      const framesFit = frames < (FRAME_RATES[rateAndHours >> 5] ?? 0) && subframes < 100;
      return length >= 5 && (rateAndHours & 31) < 24 && minutes < 60 && seconds < 60 && framesFit;
    }
    default:
      return true;
  }
}

function signed(byte: number): number {
  return (byte << 24) >> 24;
}

/** `bytes` are FF, the type, then the data. */
export function decodeMeta(bytes: Uint8Array, decodeText: (data: Uint8Array) => string): MetaEvent {
  const metaType = bytes[1]!;
  const data = bytes.subarray(2);
  if (isTextType(metaType)) return { type: TEXT_TYPES[metaType - MetaType.text]!, text: decodeText(data) };
  const [first = 0, second = 0, third = 0, fourth = 0, fifth = 0] = data;
  switch (isPossibleMeta(metaType, data, 0, data.length) && metaType) {
    case MetaType.sequenceNumber:
      return { type: "sequenceNumber", number: (first << 8) | second };
    case MetaType.channelPrefix:
      return { type: "channelPrefix", channel: first };
    case MetaType.port:
      return { type: "port", port: first };
    case MetaType.endOfTrack:
      return { type: "endOfTrack" };
    case MetaType.tempo:
      return { type: "tempo", bpm: MICROSECONDS_PER_MINUTE / tempoAt(data, 0) };
    case MetaType.smpteOffset: {
      const time = { hours: first & 31, minutes: second, seconds: third, frames: fourth, subframes: fifth };
      return { type: "smpteOffset", frameRate: FRAME_RATES[first >> 5]!, ...time };
    }
    case MetaType.timeSignature:
      return { type: "timeSignature", numerator: first, denominator: DENOMINATORS[second]! };
    case MetaType.keySignature:
      return { type: "keySignature", sharps: signed(first), minor: second === 1 };
    case MetaType.sequencerSpecific:
      return { type: "sequencerSpecific", data };
    default:
      return { type: "unknown", metaType, data };
  }
}

/** The reverse of `decodeMeta`, with every field checked. Text becomes UTF-8. */
export function encodeMeta(meta: MetaEvent): Uint8Array {
  checkChoice("The type of a meta event", meta?.type, [...Object.keys(MetaType), "unknown"]);
  const keys = Object.fromEntries(["type", ...(FIELDS[meta.type] ?? ["text"])].map((key) => [key, true] as const));
  warnOfUnknownKeys<object>(`The ${meta.type} meta event`, meta, keys);
  const metaType = meta.type === "unknown" ? checkInteger("metaType", meta.metaType, 0, 255) : MetaType[meta.type];
  const data = dataOf(meta);
  const bytes = new Uint8Array(2 + data.length);
  bytes.set([LongEvent.meta, metaType]);
  bytes.set(data, 2);
  return bytes;
}

function dataOf(meta: MetaEvent): ArrayLike<number> {
  switch (meta.type) {
    case "sequenceNumber":
      return [checkInteger("number", meta.number, 0, 0xffff) >> 8, meta.number & 0xff];
    case "channelPrefix":
      return [checkInteger("channel", meta.channel, 0, 15)];
    case "port":
      return [checkInteger("port", meta.port, 0, 255)];
    case "endOfTrack":
      return [];
    case "tempo": {
      const bpm = checkNumber(
        "bpm",
        meta.bpm,
        MICROSECONDS_PER_MINUTE / MAX_TEMPO_MICROSECONDS,
        MICROSECONDS_PER_MINUTE,
      );
      const microseconds = Math.round(MICROSECONDS_PER_MINUTE / bpm);
      return [microseconds >> 16, (microseconds >> 8) & 0xff, microseconds & 0xff];
    }
    case "smpteOffset": {
      const rate = checkChoice("frameRate", meta.frameRate, FRAME_RATES);
      return [
        (FRAME_RATES.indexOf(rate) << 5) | checkInteger("hours", meta.hours, 0, 23),
        checkInteger("minutes", meta.minutes, 0, 59),
        checkInteger("seconds", meta.seconds, 0, 59),
        checkInteger("frames", meta.frames, 0, Math.ceil(rate) - 1),
        checkInteger("subframes", meta.subframes, 0, 99),
      ];
    }
    case "timeSignature": {
      const power = DENOMINATORS.indexOf(checkChoice("denominator", meta.denominator, DENOMINATORS));
      // A click every 24 MIDI clocks, and 8 thirty-second notes to the quarter.
      return [checkInteger("numerator", meta.numerator, 1, 255), power, 24, 8];
    }
    case "keySignature":
      return [checkInteger("sharps", meta.sharps, -7, 7) & 0xff, +checkChoice("minor", meta.minor, [false, true])];
    case "sequencerSpecific":
    case "unknown":
      if (isArrayLike(meta.data) && Array.from(meta.data).every((byte) => fits(byte, 0xff))) return meta.data;
      throw badArgument("data", "an array of bytes", meta.data);
    default:
      if (typeof meta.text !== "string") throw badArgument("text", "a string", meta.text);
      return new TextEncoder().encode(meta.text);
  }
}
