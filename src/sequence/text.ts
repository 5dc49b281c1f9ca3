import { isUtf8 } from "node:buffer";
import { badArgument } from "../check.js";
import type { EventTable } from "./event-table.js";
import { isTextType } from "./meta.js";

export type DecodeText = (data: Uint8Array) => string;

// Which labels the type of TextDecoder admits depends on the app's type libraries.
const decoderFor = (label: string) => new TextDecoder(label as "utf-8");

/** Old sequencers pad their text with NULs. */
function unpadded(data: Uint8Array): Uint8Array {
  return data.subarray(0, data.findLastIndex((byte) => byte !== 0) + 1);
}

/** Reads text in the encoding of that label. */
export function namedTextDecoder(encoding: string): DecodeText {
  try {
    const decoder = decoderFor(encoding);
    return decoder.encoding.startsWith("utf-16")
      ? (data) => decoder.decode(data)
      : (data) => decoder.decode(unpadded(data));
  } catch {
    throw badArgument("encoding", 'the name of a text encoding, such as "shift_jis"', encoding);
  }
}

/**
 * Reads text as UTF-8 where it is that, and else as Windows-1252 or Shift-JIS. A file does not name
 * its encoding and one syllable says too little, so all of its text decides between those two.
 */
export function guessedTextDecoder(table: EventTable): DecodeText {
  const utf8 = namedTextDecoder("utf-8");
  if (!looksJapanese(table)) {
    const western = namedTextDecoder("windows-1252");
    return (data) => (isUtf8(data) ? utf8 : western)(data);
  }
  const japanese = namedTextDecoder("shift_jis");
  // Two half-width kana can pass for a two-byte UTF-8 character, but hardly for a longer one.
  return (data) => (isUtf8(data) && data.some((byte) => byte >= 0xe0) ? utf8 : japanese)(data);
}

/** The text in the older encoding that `decode` reads, if that is one that can be guessed and has its characters. */
export function encodeAsRead(text: string, decode: DecodeText): Uint8Array | undefined {
  for (const encoding of ["windows-1252", "shift_jis"]) {
    const codes = codesOf(encoding);
    const bytes = Uint8Array.from([...text].flatMap((character) => codes.get(character) ?? []));
    if (decode(bytes) === text) return bytes;
  }
  return undefined;
}

const codeTables = new Map<string, Map<string, number[]>>();

/** `TextEncoder` writes only UTF-8, so the decoder is asked what each code of one or two bytes means. */
function codesOf(encoding: string): Map<string, number[]> {
  const known = codeTables.get(encoding);
  if (known) return known;
  const decoder = decoderFor(encoding);
  const codes = new Map<string, number[]>();
  const learn = (...code: number[]): boolean => {
    const character = decoder.decode(Uint8Array.from(code));
    if (character.includes("\ufffd")) return false;
    if (!codes.has(character)) codes.set(character, code);
    return true;
  };
  for (let first = 0; first <= 0xff; first++) {
    if (!learn(first)) for (let second = 0x40; second <= 0xfc; second++) learn(first, second);
  }
  codeTables.set(encoding, codes);
  return codes;
}

/** What the lead bytes of kana and common kanji become in Windows-1252, and Western text has no use for. */
const UNLIKELY_IN_WESTERN = /[\x81\x8d\x8f\x90\x9d‚ƒˆ‰†‡˜]|‹(?!.*›)/;
/** An accented letter misread as a kanji stands alone, or in the middle of a Latin word. */
const JAPANESE_WORD = /(?<![a-z\u3000-\uffef])[\u3000-\u9fff\uff00-\uffef]{2,}(?![a-z\u3000-\uffef])/gi;
const HALF_WIDTH_KANA = /^[\uff61-\uff9f]+$/;
/** Half-width kana that cannot be spoken are Western signs. */
const UNSPEAKABLE = /^[ｦ-ｰﾞﾟ]|(.)\1\1|[^ｳｶ-ﾄﾊ-ﾎ]ﾞ|[^ﾊ-ﾎ]ﾟ/;
/** Kana that are all signs in Windows-1252, or all capitals of one language: German, Nordic, Spanish or French. */
const LIKELY_WESTERN = /^([｡-ｿ]+|[ﾄﾖﾜ]+|[ﾅﾄﾖﾆﾘ]+|[ﾁﾉﾍﾓﾚﾑ]+|[ﾀﾂﾇﾈﾉﾊﾎﾔﾕﾜ]+)$/;
/** As in the words for sax and kick, which a row of signs does not make. */
const DOUBLED_CONSONANT = /([ｱ-ｿ])ｯ(?!\1)[ｶ-ｿ]/;

/** Rows of one sign or of a few in turn, which decorate many a track name, say nothing of the language. */
function isOrnament(western: string): boolean {
  const signs = western.replace(/[ -~]/g, "");
  const isPattern = /^(.{2,3})\1+.{0,2}$/.test(signs) && !UNLIKELY_IN_WESTERN.test(signs);
  return (isPattern || /^(\P{Cc})\1+$/u.test(signs)) && !/[@-~]/.test(western);
}

function isJapaneseWord(word: string): boolean {
  if (new Set(word).size < 2) return false;
  if (!HALF_WIDTH_KANA.test(word)) return true;
  return !UNSPEAKABLE.test(word) && (!LIKELY_WESTERN.test(word) || DOUBLED_CONSONANT.test(word));
}

function looksJapanese({ longStarts, longBytes }: EventTable): boolean {
  const western = namedTextDecoder("windows-1252");
  const japanese = namedTextDecoder("shift_jis");
  let votes = 0;
  for (let index = 0; index + 1 < longStarts.length; index++) {
    const start = longStarts[index]!;
    if (longBytes[start] !== 0xff || !isTextType(longBytes[start + 1]!)) continue;
    const data = longBytes.subarray(start + 2, longStarts[index + 1]);
    if (isUtf8(data) || isOrnament(western(data))) continue;
    // A name of fixed width may be cut in the middle of its last character.
    const text = japanese(data).replace(/\ufffd$/, "");
    if (text.includes("\ufffd")) votes--;
    else if (text.match(JAPANESE_WORD)?.some(isJapaneseWord) || UNLIKELY_IN_WESTERN.test(western(data))) votes++;
    else if (/[a-z]/i.test(text)) votes--;
  }
  return votes > 0;
}
