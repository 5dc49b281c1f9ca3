import { limits } from "../../limits.js";
import { Form, groupOf, opcodeOf, PacketType, packetTypeOf, type UmpSink } from "./packet.js";
import { cutSysex7, PACKET_BYTES, Sysex7Joiner } from "./sysex7.js";

const MOST_PACKETS = Math.floor((limits.sysexBytes - 2) / PACKET_BYTES);

export interface GatheredSink extends UmpSink {
  /** The first `length` of `bytes` run from F0 to F7. They are only lent. */
  sysex(bytes: Uint8Array, length: number, group: number): void;
}

/**
 * Passes packets on, but makes one message of a run that is a whole SysEx, so that it is paced as one and nothing can
 * come between its packets. It does so only where cutting the SysEx again gives the same words.
 */
export class SysexGatherer implements UmpSink {
  readonly #sink: GatheredSink;
  readonly #joiner: Sysex7Joiner;
  #group = 0;
  #packets = 0;

  constructor(sink: GatheredSink) {
    this.#sink = sink;
    this.#joiner = new Sysex7Joiner({
      sysex: (bytes, length) => sink.sysex(bytes, length, this.#group),
      unfinished: (_, bytes, length) => cutSysex7(this.#group, bytes, length, sink),
    });
  }

  packet(word0: number, word1: number, word2: number, word3: number): void {
    const form = isUsualPiece(word0, word1) ? opcodeOf(word0) : Form.whole;
    const continues = form > Form.start && this.#joiner.pending && groupOf(word0) === this.#group;
    if (continues && ++this.#packets <= MOST_PACKETS) {
      this.#joiner.push(word0, word1);
      return;
    }
    this.flush();
    if (form === Form.start) {
      this.#group = groupOf(word0);
      this.#packets = 1;
      this.#joiner.push(word0, word1);
    } else {
      this.#sink.packet(word0, word1, word2, word3);
    }
  }

  /** Passes on the packets of a SysEx that has not ended. */
  flush(): void {
    this.#joiner.abandon();
  }
}

/** Seven-bit data, in a packet that is full unless it is the last, and has zeros after its data. */
function isUsualPiece(word0: number, word1: number): boolean {
  if (packetTypeOf(word0) !== PacketType.sysex7 || word0 & 0x8080 || word1 & 0x8080_8080) return false;
  const count = (word0 >>> 16) & 15;
  if (opcodeOf(word0) !== Form.end) return opcodeOf(word0) < Form.end && count === PACKET_BYTES;
  if (count === 0 || count > PACKET_BYTES) return false;
  return ((word0 & 0xffff) * 2 ** 32 + (word1 >>> 0)) % 256 ** (PACKET_BYTES - count) === 0;
}
