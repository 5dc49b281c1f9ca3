import {
  Form,
  groupOf,
  opcodeOf,
  PacketType,
  packetTypeOf,
  wordCountOf,
} from "../../../../../src/message/ump/packet.js";
import type { Listener } from "../station.js";
import { HeldNotes } from "./held-notes.js";

const ALL_GROUPS = 0xffff;

/** Passes on a peer's packets, and knows what to do if they break off: end its notes, and drop the rest of a SysEx. */
export class PeerStream {
  readonly #listener: Listener<Uint32Array>;
  readonly #packet = new Uint32Array(4);
  readonly #notes = new HeldNotes();
  /** One bit for each group whose SysEx may lack a part. At first, its start may have come in an earlier session. */
  #brokenGroups = ALL_GROUPS;

  constructor(listener: Listener<Uint32Array>) {
    this.#listener = listener;
  }

  deliver(words: readonly number[], time: number): void {
    const packet = this.#packet;
    for (let at = 0; at < words.length; ) {
      const head = words[at]!;
      const count = wordCountOf(head);
      for (let index = 0; index < 4; index++) packet[index] = index < count ? words[at++]! : 0;
      if (packetTypeOf(head) === PacketType.sysex7 && this.#isBroken(head)) continue;
      this.#notes.follow(packet);
      this.#listener.deliver(packet, count, time);
    }
  }

  /** The message that would have ended a note may be among those that will never come. */
  breakOff(time: number): void {
    this.#brokenGroups = ALL_GROUPS;
    for (const end of this.#notes.takeEnds()) this.deliver(end, time);
  }

  #isBroken(head: number): boolean {
    const bit = 1 << groupOf(head);
    if (opcodeOf(head) <= Form.start) this.#brokenGroups &= ~bit;
    return (this.#brokenGroups & bit) !== 0;
  }
}
