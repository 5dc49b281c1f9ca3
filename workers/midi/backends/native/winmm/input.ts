import { SYSEX_END, shortLength } from "../../../../../src/message/word.js";
import type { Clock } from "../../../../../src/time/shared-clock.js";
import type { Receiver } from "../../backend.js";
import { ArrivalEstimator } from "../arrival.js";
import { meansGone, type WinmmCalls } from "./calls.js";
import { HEADER_BYTES, Header } from "./header.js";

const MIM_CLOSE = 0x3c2;
const MIM_DATA = 0x3c3;
const MIM_LONGDATA = 0x3c4;
const MIM_LONGERROR = 0x3c6;
/** Each SysEx takes a buffer, however short, until this thread has read it. With none left, the driver drops bytes. */
const BUFFERS = 128;
const BUFFER_BYTES = 2048;

/**
 * An open WinMM source. The driver's thread only leaves notice of each message for this one, so closing has no lock
 * to share with it.
 */
export class WinmmInput {
  readonly #calls: WinmmCalls;
  readonly #clock: Clock;
  readonly #handle: bigint;
  readonly #receive: Receiver;
  readonly #headers = new Map<number, Header>();
  readonly #arrival = new ArrivalEstimator();
  readonly #short = new Uint8Array(3);
  #previousStampMs = Infinity;
  #gone = false;

  constructor(calls: WinmmCalls, clock: Clock, handle: bigint, receive: Receiver) {
    this.#calls = calls;
    this.#clock = clock;
    this.#handle = handle;
    this.#receive = receive;
  }

  /** Gives WinMM's result. Close the input if that is not 0. */
  start(): number {
    const { midiInPrepareHeader, midiInAddBuffer, midiInStart } = this.#calls;
    while (this.#headers.size < BUFFERS) {
      const header = new Header(this.#calls, BUFFER_BYTES);
      this.#headers.set(header.address, header);
      const result =
        midiInPrepareHeader(this.#handle, header.address, HEADER_BYTES) ||
        midiInAddBuffer(this.#handle, header.address, HEADER_BYTES);
      if (result !== 0) return result;
    }
    return midiInStart(this.#handle);
  }

  /** False once the device has been unplugged, even if it is back. Starting a working input again does nothing. */
  works(): boolean {
    this.#gone ||= meansGone(this.#calls.midiInStart(this.#handle));
    return !this.#gone;
  }

  /** Takes what the driver told its callback. `parameter` is a packed message or a header's address. */
  handle(notice: number, parameter: number, stampMs: number): void {
    if (notice === MIM_DATA) this.#takeShort(parameter, stampMs);
    else if (notice === MIM_LONGDATA || notice === MIM_LONGERROR) this.#takeBuffer(notice, parameter, stampMs);
    else if (notice === MIM_CLOSE) this.#gone = true;
  }

  close(): void {
    const { midiInReset, midiInUnprepareHeader, midiInClose } = this.#calls;
    midiInReset(this.#handle);
    for (const header of this.#headers.values()) {
      if (midiInUnprepareHeader(this.#handle, header.address, HEADER_BYTES) === 0) header.free();
    }
    midiInClose(this.#handle);
  }

  #takeShort(word: number, stampMs: number): void {
    const bytes = this.#short;
    bytes[0] = word;
    bytes[1] = word >> 8;
    bytes[2] = word >> 16;
    this.#pass(bytes, shortLength(bytes[0]!) || 1, stampMs);
  }

  #takeBuffer(notice: number, address: number, stampMs: number): void {
    const header = this.#headers.get(address);
    if (!header) return;
    const { data, recordedBytes } = header;
    // A damaged SysEx must not pass for a whole one. Without its end, the framer counts its bytes as stray.
    const damagedEnd = notice === MIM_LONGERROR && data[recordedBytes - 1] === SYSEX_END;
    if (recordedBytes > 0) this.#pass(data, recordedBytes - Number(damagedEnd), stampMs);
    // An empty buffer comes back from a driver that is shutting down, and would come back for ever.
    if (recordedBytes === 0 && notice === MIM_LONGDATA) {
      this.#gone = true;
      return;
    }
    header.recordedBytes = 0;
    if (this.#calls.midiInAddBuffer(this.#handle, header.address, HEADER_BYTES) !== 0) this.#gone = true;
  }

  #pass(bytes: Uint8Array, length: number, stampMs: number): void {
    const time = this.#arrival.arrivalTime(this.#clock.now(), stampMs - this.#previousStampMs);
    this.#previousStampMs = stampMs;
    this.#receive(bytes, length, time);
  }
}
