import { type EventTable, longBytesOf, metaTypeOf } from "./event-table.js";
import { MetaType } from "./meta.js";
import type { DecodeText } from "./text.js";

/** Indexes of the events that a player announces. */
export interface Cues {
  readonly markers: Uint32Array;
  readonly lyrics: Uint32Array;
}

/** What a sequence's text events say about it. */
export interface Labels {
  readonly title: string | undefined;
  readonly trackNames: readonly string[];
  readonly cues: Cues;
}

/** A .kar file keeps its words in text events, after headers such as "@KMIDI KARAOKE FILE" and "@T" with the title. */
const KARAOKE_HEADER = /^@[KVILTW]/;

export function readLabels(table: EventTable, decodeText: DecodeText): Labels {
  const textAt = (index: number) => decodeText(longBytesOf(table, table.words[index]!).subarray(2));
  const trackNames = new Array<string>(table.trackCount).fill("");
  const markers: number[] = [];
  const lyrics: number[] = [];
  const headers: number[] = [];
  const texts: number[] = [];
  for (let index = 0; index < table.count; index++) {
    const type = metaTypeOf(table, table.words[index]!);
    if (type === MetaType.marker) markers.push(index);
    else if (type === MetaType.lyric) lyrics.push(index);
    else if (type === MetaType.text) (KARAOKE_HEADER.test(textAt(index)) ? headers : texts).push(index);
    else if (type === MetaType.trackName) trackNames[table.tracks[index]!] ||= textAt(index).trim();
  }
  const karaokeTitle = headers.map(textAt).find((header) => header.startsWith("@T"));
  const syllables = headers.length > 0 ? syllablesAmong(texts, headers, table) : [];
  return {
    title: karaokeTitle?.slice(2).trim() || trackNames[0] || undefined,
    trackNames: Object.freeze(trackNames),
    cues: {
      markers: Uint32Array.from(markers),
      // Some files carry the words both ways, and others a lone credit as their only lyric event.
      lyrics: Uint32Array.from(syllables.length > lyrics.length * 2 ? syllables : lyrics),
    },
  };
}

/** The words are on the track with the most text, after its first header. Text elsewhere is comment. */
function syllablesAmong(texts: readonly number[], headers: readonly number[], { tracks }: EventTable): number[] {
  let words: number[] = [];
  const byTrack = new Map<number, number[]>();
  for (const index of texts) {
    const own = byTrack.get(tracks[index]!) ?? [];
    byTrack.set(tracks[index]!, own);
    if (own.push(index) > words.length) words = own;
  }
  const firstHeader = headers.find((index) => tracks[index] === tracks[words[0]!]) ?? -1;
  return words.filter((index) => index > firstHeader);
}
