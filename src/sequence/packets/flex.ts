// Flex data is to a clip what meta events are to a Standard MIDI File.

import { decodeUmp } from "../../message/ump/decode.js";
import type { UmpMessage, UmpOf } from "../../message/ump/message.js";
import { LongEvent } from "../event-table.js";
import { isPossibleMeta, MAX_TEMPO_MICROSECONDS, type MetaEvent, MetaType, MICROSECONDS_PER_MINUTE } from "../meta.js";

type TextKind = UmpOf<"text">["kind"];

const TEN_NS_PER_MICROSECOND = 100;

/** The kinds that are not plain text to a meta event. Ruby and the languages would show up among the words of a song. */
const META_TYPES: Readonly<Partial<Record<TextKind, number | null>>> = {
  song: MetaType.trackName,
  clip: MetaType.trackName,
  copyright: MetaType.copyright,
  lyrics: MetaType.lyric,
  lyricsLanguage: null,
  ruby: null,
  rubyLanguage: null,
};

/** The kinds of flex text that stand for a type of meta event. */
export const TEXT_KIND_OF: Readonly<Partial<Record<MetaEvent["type"], TextKind>>> = {
  text: "metadata",
  trackName: "clip",
  copyright: "copyright",
  lyric: "lyrics",
};

/** Microseconds a beat, with their fraction, of the tempo packet at `at`. */
export function flexMicroseconds(packets: Uint32Array, at: number): number {
  return packets[at + 1]! / TEN_NS_PER_MICROSECOND;
}

/** FF, the type and the data of the meta event that says the same as a flex message, if there is one. */
export function metaFromFlex(packets: Uint32Array): Uint8Array | undefined {
  const [type, ...data] = typeAndData(decodeUmp(packets));
  if (type === undefined) return undefined;
  const bytes = Uint8Array.from([LongEvent.meta, type].concat(data));
  return isPossibleMeta(type, bytes, 2, data.length) ? bytes : undefined;
}

function typeAndData(pieces: readonly UmpMessage[]): number[] {
  const message = pieces[0]!;
  switch (message.type) {
    case "tempo": {
      const exact = message.tenNsPerQuarter / TEN_NS_PER_MICROSECOND;
      const microseconds = Math.min(exact < 1 ? Math.ceil(exact) : Math.round(exact), MAX_TEMPO_MICROSECONDS);
      return [MetaType.tempo, microseconds >> 16, (microseconds >> 8) & 0xff, microseconds & 0xff];
    }
    case "timeSignature":
      // Writers disagree about the count of thirty-second notes, so the usual 8 stands in for it.
      return [MetaType.timeSignature, message.numerator, Math.log2(message.denominator), 24, 8];
    case "keySignature":
      return [MetaType.keySignature, message.sharps & 0xff, +(message.tonic === tonicOf(message.sharps, true))];
    case "text": {
      const type = META_TYPES[message.kind];
      if (type === null) return [];
      return [type ?? MetaType.text].concat(pieces.flatMap((piece) => (piece.type === "text" ? [...piece.data] : [])));
    }
    default:
      return [];
  }
}

/** The flex message for a tempo, a time signature or a key. */
export function flexFromMeta(meta: MetaEvent, group: number): UmpMessage | undefined {
  switch (meta.type) {
    case "tempo":
      return { type: "tempo", group, tenNsPerQuarter: tenNsPerQuarterAt(meta.bpm) };
    case "timeSignature":
      return { ...meta, group, thirtySecondsPerQuarter: 8 };
    case "keySignature":
      return { type: "keySignature", group, sharps: meta.sharps, tonic: tonicOf(meta.sharps, meta.minor) };
    default:
      return undefined;
  }
}

function tenNsPerQuarterAt(bpm: number): number {
  return Math.round((MICROSECONDS_PER_MINUTE * TEN_NS_PER_MICROSECOND) / bpm);
}

/** 1-7 for A to G. Each sharp moves the tonic up a fifth, four letters, from C major or A minor. */
function tonicOf(sharps: number, minor: boolean): number {
  return (((minor ? 0 : 2) + 4 * (sharps + 14)) % 7) + 1;
}
