import { join } from "node:path";
import { Framer } from "../../../src/message/framer";
import { hexBytes } from "../../../src/message/hex";
import { WordCollector } from "../../../src/message/ump/encode";
import { forEachPacket } from "../../../src/message/ump/packet";
import { ToMidi1 } from "../../../src/message/ump/to-midi1";
import { ToMidi2 } from "../../../src/message/ump/to-midi2";
import { hexWords } from "../../../src/message/ump/words";
import { wordToBytes } from "../../../src/message/word";
import { fromHex } from "../../support/hex";
import { need, shared } from "../../support/needs";

export { hexWords };

export const words = (hex: string) => Uint32Array.from(hex.match(/\w+/g) ?? [], (word) => Number.parseInt(word, 16));

const vectorFile = join(shared, "facts/ump-vectors.json");
export const needsVectors = [need.path(vectorFile)];
const sets = needsVectors[0].present ? (await Bun.file(vectorFile).json()).sets : [];

/** What other implementations printed. Where `sheet` is present, it is what the default rules give instead. */
export const vectors = (kind: string) => sets.filter((set) => set.kind === kind).flatMap((set) => set.vectors);

/** MIDI 1.0 bytes through a fresh translator, in hex. */
export function up(hex: string, { group = 0, flush = false } = {}) {
  const collector = new WordCollector();
  const translator = new ToMidi2(collector);
  new Framer({
    short: (word) => translator.short(word, group),
    sysex: (bytes, length) => translator.sysex(bytes, length, group),
  }).push(fromHex(hex));
  if (flush) translator.flush();
  return { words: hexWords(collector.words), untranslated: translator.untranslated, holding: translator.holding };
}

/** Packets through a fresh translator, in hex. */
export function down(packets: string | ArrayLike<number>) {
  const bytes = [];
  let untranslated = 0;
  const translator = new ToMidi1({
    short: (word) => bytes.push(...wordToBytes(word)),
    sysex: (sysex, length) => bytes.push(...sysex.subarray(0, length)),
    untranslated: (_, count) => {
      untranslated += count;
    },
  });
  forEachPacket(typeof packets === "string" ? words(packets) : packets, translator);
  translator.end();
  return { bytes: hexBytes(bytes), untranslated };
}
