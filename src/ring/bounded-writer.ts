import { Message } from "./message.js";
import type { Incoming } from "./packet.js";
import { type RingEnd, RingWriter } from "./ring.js";

/** Writes input for a reader that may be blocked, and refuses messages once too many wait. */
export class BoundedWriter extends RingWriter<Incoming> {
  readonly #maxWeight: number;
  /** Each unread SysEx: its place in the ring, and what it weighs beyond the slots that it takes. */
  readonly #sysex: { readonly bookmark: number; readonly weight: number }[] = [];
  #sysexWeight = 0;

  constructor(end: RingEnd, maxWeight: number) {
    super(end);
    this.#maxWeight = maxWeight;
  }

  /** False if it wrote nothing. */
  offer(packet: Incoming): boolean {
    if (!this.#hasRoom()) return false;
    const before = this.bookmark;
    this.write(packet);
    const weight = packet instanceof Message ? packet.weight - ((this.bookmark - before) | 0) : 0;
    if (weight > 0) {
      this.#sysex.push({ bookmark: this.bookmark, weight });
      this.#sysexWeight += weight;
    }
    return true;
  }

  #hasRoom(): boolean {
    const sysex = this.#sysex;
    while (sysex.length > 0 && this.wasRead(sysex[0]!.bookmark)) this.#sysexWeight -= sysex.shift()!.weight;
    return this.hasFewerUnread(this.#maxWeight - this.#sysexWeight);
  }
}
