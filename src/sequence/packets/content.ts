import { Framer } from "../../message/framer.js";
import { forEachPacket, PacketType, packetTypeOf } from "../../message/ump/packet.js";
import { ToMidi1 } from "../../message/ump/to-midi1.js";
import { wordToBytes } from "../../message/word.js";
import { type Content, isLong, LongEvent, voiceHeadOf } from "../event-table.js";
import { metaFromFlex } from "./flex.js";

const NO_BYTES = new Uint8Array(0);

let shorts: number[] = [];
let sysex: Uint8Array | undefined;
const translator = new ToMidi1({
  short: (word) => shorts.push(word),
  sysex(bytes, length) {
    sysex = bytes.slice(0, length);
  },
  untranslated() {},
});

/** The event that is made of the packets of one whole message, with its MIDI 1.0 form. */
export function contentOfPackets(packets: Uint32Array): Content {
  const meta = packetTypeOf(packets[0]!) === PacketType.flex && metaFromFlex(packets);
  if (meta) return { word: LongEvent.meta, bytes: meta, packets };
  shorts = [];
  sysex = undefined;
  forEachPacket(packets, translator);
  translator.end();
  if (sysex) return { word: LongEvent.sysex, bytes: sysex, packets };
  if (shorts.length === 1 && !isLong(shorts[0]!)) return { word: shorts[0]!, packets };
  const bytes = shorts.length === 0 ? NO_BYTES : Buffer.concat(shorts.map(wordToBytes));
  return { word: LongEvent.escape, bytes, packets };
}

/** The events that stand for this one in a Standard MIDI File: for packets there may be none, or several. */
export function midi1ContentsOf(content: Content): Content[] {
  const { word, bytes, packets } = content;
  if (packets && bytes?.length === 0) return [];
  if (!bytes || voiceHeadOf(content) === 0) return [{ word, bytes }];
  const contents: Content[] = [];
  new Framer({ short: (short) => contents.push({ word: short }), sysex() {} }).push(bytes);
  return contents;
}
