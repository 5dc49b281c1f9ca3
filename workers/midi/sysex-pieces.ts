import { GROUPS, groupOf, PacketType, packetTypeOf } from "../../src/message/ump/packet.js";
import { Sysex7Joiner } from "../../src/message/ump/sysex7.js";
import { Kind, type Message } from "../../src/ring/message.js";

const SYSEX7_HEAD = PacketType.sysex7 << 28;

export function isSysexPiece({ kind, word }: Message): boolean {
  return kind === Kind.ump && packetTypeOf(word) === PacketType.sysex7;
}

/** Joins SysEx packets for a port of bytes, on which a SysEx that has begun would hold up every other sender. */
export class SysexPieces {
  /** By stream, and then by group. */
  readonly #joiners = new Map<number, (Sysex7Joiner | undefined)[]>();
  readonly #onLoss: (head: number, packets: number) => void;
  #whole: Uint8Array | undefined;

  constructor(onLoss: (head: number, packets: number) => void) {
    this.#onLoss = onLoss;
  }

  /** Gives the SysEx, from F0 to F7, if this packet ends one. */
  join({ stream, word, word1 }: Message): Uint8Array | undefined {
    const joiners = this.#joiners.get(stream) ?? this.#joiners.set(stream, new Array(GROUPS)).get(stream)!;
    joiners[groupOf(word)] ??= new Sysex7Joiner({
      sysex: (bytes, length) => {
        this.#whole = bytes.slice(0, length);
      },
      unfinished: (packets) => this.#onLoss(SYSEX7_HEAD, packets),
    });
    joiners[groupOf(word)]!.push(word, word1);
    const whole = this.#whole;
    this.#whole = undefined;
    return whole;
  }

  /** The rest of what the stream has begun will not come. */
  abandon(stream: number): void {
    for (const joiner of this.#joiners.get(stream) ?? []) joiner?.abandon();
    this.#joiners.delete(stream);
  }
}
