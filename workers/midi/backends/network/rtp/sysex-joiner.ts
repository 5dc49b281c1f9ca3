import { limits } from "../../../../../src/limits.js";
import { Status, SYSEX_END } from "../../../../../src/message/word.js";
import { SYSEX_CANCEL } from "./packet.js";

/** Joins the parts of a SysEx. One that lacks a part is never given out. */
export class SysexJoiner {
  readonly #onDropped: () => void;
  #bytes: Buffer | undefined;
  #length = 0;
  /** The parts that come are the rest of a SysEx that has been given up. */
  #skipping = false;

  constructor(onDropped: () => void) {
    this.#onDropped = onDropped;
  }

  /** Gives the whole message, from F0 to F7, after its last part. */
  add(part: Buffer): Buffer | undefined {
    const closing = part.at(-1);
    if (part[0] === Status.sysex) {
      this.drop();
      this.#skipping = false;
      if (closing === SYSEX_END) return part;
      this.#bytes = Buffer.of(Status.sysex);
      this.#length = 1;
    }
    const data = part.subarray(1, -1);
    const length = this.#length + data.length;
    if (closing === SYSEX_CANCEL) this.#bytes = undefined;
    else if (!this.#bytes || length >= limits.sysexBytes) this.#giveUp();
    if (closing !== Status.sysex) this.#skipping = false;
    if (!this.#bytes) return undefined;

    if (length >= this.#bytes.length)
      this.#bytes = Buffer.concat([this.#bytes], Math.min(limits.sysexBytes, 2 * length));
    this.#bytes.set(data, this.#length);
    this.#length = length;
    if (closing === Status.sysex) return undefined;
    const whole = this.#bytes.subarray(0, length + 1).fill(SYSEX_END, length);
    this.#bytes = undefined;
    return whole;
  }

  /** Gives up the SysEx under way, if there is one. */
  drop(): void {
    if (this.#bytes) this.#giveUp();
  }

  #giveUp(): void {
    if (!this.#skipping) this.#onDropped();
    this.#bytes = undefined;
    this.#skipping = true;
  }
}
