import { checkSysexSize } from "../../message/message.js";
import { Form, opcodeOf, PacketType, packetTypeOf } from "../../message/ump/packet.js";

/** The words of the longest SysEx7 run to six bytes for every two. */
const BYTES_PER_WORD = 3;

/**
 * Gathers the packets of each SysEx7, SysEx8 and flex text as they were, so that a message is one event of a sequence.
 * `Mark` is whatever tells where a packet was found.
 */
export class PacketSeries<Mark> {
  readonly #open = new Map<number, { readonly mark: Mark; readonly words: number[] }>();
  readonly #onBroken: (mark: Mark, problem: string) => void;

  /** `onBroken` hears of packets that make no whole message, as in "A SysEx has no end". */
  constructor(onBroken: (mark: Mark, problem: string) => void) {
    this.#onBroken = onBroken;
  }

  /** Takes any one packet, and returns all the packets of the message that it completes. */
  push(packet: Uint32Array, mark: Mark): Uint32Array | undefined {
    const head = packet[0]!;
    const isFlex = packetTypeOf(head) === PacketType.flex;
    const form = isFlex ? opcodeOf(head) >> 2 : opcodeOf(head);
    const key = keyOf(head);
    if (key === 0 || form > Form.end) return packet;
    if (form === Form.whole || form === Form.start) this.#giveUp(key);
    if (form === Form.whole) return packet;
    if (form === Form.start) this.#open.set(key, { mark, words: [] });
    const words = this.#open.get(key)?.words;
    if (!words) {
      this.#onBroken(mark, `${nameOf(head)} has no start`);
      return undefined;
    }
    checkSysexSize(words.length * BYTES_PER_WORD);
    words.push(...packet);
    if (form !== Form.end) return undefined;
    this.#open.delete(key);
    return Uint32Array.from(words);
  }

  /** No more packets come. */
  end(): void {
    for (const key of this.#open.keys()) this.#giveUp(key);
  }

  #giveUp(key: number): void {
    const open = this.#open.get(key);
    this.#open.delete(key);
    if (open) this.#onBroken(open.mark, `${nameOf(key)} has no end`);
  }
}

/** The bits that the packets of one message share: the type and group, a stream, and a text's address and kind. */
function keyOf(head: number): number {
  switch (packetTypeOf(head)) {
    case PacketType.sysex7:
      return head & 0xff00_0000;
    case PacketType.data:
      return head & 0xff00_ff00;
    case PacketType.flex:
      return head & 0xff3f_ffff;
    default:
      return 0;
  }
}

function nameOf(head: number): string {
  return packetTypeOf(head) === PacketType.flex ? "A text" : "A SysEx";
}
