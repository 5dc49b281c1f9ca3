import { Status, SYSEX_END } from "../../../../../src/message/word.js";
import type { Clock } from "../../../../../src/time/shared-clock.js";
import { explain, meansGone, STILL_PLAYING, type WinmmCalls } from "./calls.js";
import { HEADER_BYTES, Header } from "./header.js";

/** A cable takes a piece in under 80 ms. A driver that keeps one for this long has hung. */
const HUNG_AFTER_MS = 1000;

/** An open WinMM destination. It hands a piece of SysEx to the driver, and does not wait for it to be sent. */
export class WinmmOutput {
  readonly #calls: WinmmCalls;
  readonly #clock: Clock;
  readonly #handle: bigint;
  /** The piece that the driver has. */
  #sending: Header | undefined;
  #sendingSince = 0;
  #gone = false;
  #lastWriteFailed = false;

  constructor(calls: WinmmCalls, clock: Clock, handle: bigint) {
    this.#calls = calls;
    this.#clock = clock;
    this.#handle = handle;
  }

  /** False once the device has been unplugged, even if it is back: the handle stays dead. */
  works(): boolean {
    // Drivers differ in what they answer for a dead handle.
    if (this.#gone || this.#lastWriteFailed) return false;
    const { midiOutPrepareHeader, midiOutUnprepareHeader } = this.#calls;
    const probe = new Header(this.#calls, 1);
    const result = midiOutPrepareHeader(this.#handle, probe.address, HEADER_BYTES);
    if (result === 0) midiOutUnprepareHeader(this.#handle, probe.address, HEADER_BYTES);
    probe.free();
    this.#gone = meansGone(result);
    return !this.#gone;
  }

  /** True while the driver is sending a piece, which a short message could overtake. */
  busy(): boolean {
    this.#reclaim();
    if (!this.#sending) return false;
    this.#gone ||= this.#clock.now() - this.#sendingSince > HUNG_AFTER_MS;
    return !this.#gone;
  }

  write(bytes: Uint8Array, length: number): void {
    this.#waitForDriver();
    if (this.#gone) throw new Error("it has gone, or its driver has stopped");
    const first = bytes[0]!;
    const isSysex = first < Status.noteOff || first === Status.sysex || first === SYSEX_END;
    const word = first | (length > 1 ? bytes[1]! << 8 : 0) | (length > 2 ? bytes[2]! << 16 : 0);
    const result = isSysex ? this.#sendPiece(bytes, length) : this.#calls.midiOutShortMsg(this.#handle, word);
    this.#lastWriteFailed = result !== 0;
    if (result !== 0) throw new Error(explain(result));
  }

  close(): void {
    this.#waitForDriver();
    // Only as a last resort: a reset also sends controllers on every channel.
    if (this.#sending) this.#calls.helpful?.midiOutReset(this.#handle);
    this.#reclaim();
    this.#calls.midiOutClose(this.#handle);
  }

  /** For a caller that cannot come back later, as when the engine closes amid a SysEx. */
  #waitForDriver(): void {
    while (this.busy()) Bun.sleepSync(1);
  }

  #sendPiece(bytes: Uint8Array, length: number): number {
    const { midiOutPrepareHeader, midiOutLongMsg } = this.#calls;
    const header = new Header(this.#calls, length);
    header.data.set(bytes.subarray(0, length));
    header.recordedBytes = length;
    const prepared = midiOutPrepareHeader(this.#handle, header.address, HEADER_BYTES);
    if (prepared !== 0) {
      header.free();
      return prepared;
    }
    this.#sending = header;
    this.#sendingSince = this.#clock.now();
    return midiOutLongMsg(this.#handle, header.address, HEADER_BYTES);
  }

  /** Takes the piece back if it has been sent. */
  #reclaim(): void {
    if (!this.#sending) return;
    const result = this.#calls.midiOutUnprepareHeader(this.#handle, this.#sending.address, HEADER_BYTES);
    if (result === 0) this.#sending.free();
    if (result !== STILL_PLAYING) this.#sending = undefined;
  }
}
