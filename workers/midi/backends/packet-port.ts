import { packetFromWord, wordCountOf } from "../../../src/message/ump/packet.js";
import { PACKET_BYTES, Sysex7Cutter } from "../../../src/message/ump/sysex7.js";
import { packWord, shortLength } from "../../../src/message/word.js";
import type { OutputPort, PacketPort } from "./backend.js";

const PIECE_BYTES = 32 * PACKET_BYTES;

/** Lets a port that carries only packets take bytes as well, which it packs unchanged. */
export function takingBytes(port: PacketPort): OutputPort {
  const words = new Uint32Array(2);
  const sysex = { time: undefined as number | undefined };
  const writePacket = (word0: number, word1: number, time: number | undefined): void => {
    words[0] = word0;
    words[1] = word1;
    port.writePacket(words, wordCountOf(word0), time);
  };
  const cutter = new Sysex7Cutter({ packet: (word0, word1) => writePacket(word0, word1, sysex.time) });
  return {
    sysexPieceBytes: PIECE_BYTES,
    packets: port,
    hasAllGroups: true,
    busy: port.busy && (() => port.busy!()),
    flush: port.flush && (() => port.flush!()),
    write(bytes, length, time, group = 0) {
      if (shortLength(bytes[0]!) === 0) {
        sysex.time = time;
        cutter.push(bytes, length, group);
      } else {
        const word = packWord(bytes[0]!, length > 1 ? bytes[1] : 0, length > 2 ? bytes[2] : 0);
        writePacket(packetFromWord(group, word), 0, time);
      }
    },
    close: () => port.close(),
  };
}
