import { badArgument, shown } from "../../check.js";
import { hexNumber } from "../hex.js";
import { isArrayLike } from "../message.js";
import { invalidMessage } from "../wire.js";
import { wordCountOf } from "./packet.js";

/** Words as charts print them: `40903C00 C0000000`. */
export function hexWords(words: ArrayLike<number>): string {
  return Array.from(words, (word) => hexNumber(word >>> 0, 8)).join(" ");
}

/** Throws unless `words` is an array of unsigned 32-bit integers. */
export function checkWords(words: unknown): asserts words is ArrayLike<number> {
  if (words instanceof Uint32Array) return;
  if (!isArrayLike(words)) throw badArgument("words", "an array of 32-bit words", words);
  if (words instanceof Uint8Array) throw invalidMessage("Expected 32-bit words, but a Uint8Array holds bytes");
  for (let i = 0; i < words.length; i++) {
    const word = words[i];
    if (typeof word === "number" && word >>> 0 === word) continue;
    const hint = typeof word === "number" && (word | 0) === word ? " (finish bit operations with >>> 0)" : "";
    throw invalidMessage(`The word at index ${i} must be an integer from 0 to 0xFFFFFFFF, not ${shown(word)}${hint}`);
  }
}

/** Throws unless `words` holds only whole packets. */
export function checkWholePackets(words: unknown): asserts words is ArrayLike<number> {
  checkWords(words);
  for (let at = 0; at < words.length; at += wordCountOf(words[at]!)) {
    const needed = wordCountOf(words[at]!);
    if (at + needed <= words.length) continue;
    const head = hexNumber(words[at]!, 8);
    throw invalidMessage(`The packet ${head} at index ${at} has ${words.length - at} of its ${needed} words`);
  }
}
