import { isUtf8 } from "node:buffer";
import { badArgument } from "../check";
import type { EventTable } from "./event-table";
import { isTextType } from "./meta";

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

/** What the lead bytes of kana and common kanji become in Windows-1252, and Western text has no use for. */
const UNLIKELY_IN_WESTERN = /[\x81\x8d\x8f\x90\x9d‚ƒˆ‰‹†‡˜]/;
/** An accented letter misread as a kanji stands alone, or in the middle of a Latin word. */
const JAPANESE_WORD = /(?<![a-z])[\u3000-\u9fff\uff00-\uffef]{2,}(?![a-z])/i;

function looksJapanese({ longStarts, longBytes }: EventTable): boolean {
  const western = namedTextDecoder("windows-1252");
  const japanese = namedTextDecoder("shift_jis");
  let votes = 0;
  for (let index = 0; index + 1 < longStarts.length; index++) {
    const start = longStarts[index]!;
    if (longBytes[start] !== 0xff || !isTextType(longBytes[start + 1]!)) continue;
    const data = longBytes.subarray(start + 2, longStarts[index + 1]);
    if (isUtf8(data)) continue;
    // A name of fixed width may be cut in the middle of its last character.
    const text = japanese(data).replace(/\ufffd$/, "");
    if (text.includes("\ufffd")) votes--;
    else if (JAPANESE_WORD.test(text) || UNLIKELY_IN_WESTERN.test(western(data))) votes++;
    else if (/[a-z]/i.test(text)) votes--;
  }
  return votes > 0;
}
