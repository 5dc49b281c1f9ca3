import { limits } from "../limits.js";
import { Status, SYSEX_END, shortLength } from "./word.js";

/** Takes whole messages, in order. */
export interface FrameSink {
  short(word: number): void;
  /**
   * The first `length` of `bytes` run from F0 to F7, or to wherever a status byte cut the message off.
   * They are only lent: copy what must outlive the call.
   */
  sysex(bytes: Uint8Array, length: number): void;
  /** If true, a very long SysEx is gathered on shared memory, and given for good, so that it is never copied whole. */
  readonly sharesLongSysex?: boolean;
}

const NO_SCRATCH = new Uint8Array(0);
const FIRST_SCRATCH_BYTES = 256;
const KEPT_SCRATCH_BYTES = 65_536;
const SHARED_FROM_BYTES = 524_288;

/**
 * Cuts a MIDI 1.0 byte stream into messages, however it is split into buffers. Never throws, and
 * allocates only to make room for a SysEx. Every byte ends up in a message or in `skippedBytes`.
 */
export class Framer {
  /** Bytes that belonged to no message, or to a SysEx past the size limit. */
  skippedBytes = 0;

  readonly #sink: FrameSink;
  /** The status that the next data byte belongs to, or 0. */
  #status = 0;
  /** The first data byte of a three-byte message, or -1. */
  #data1 = -1;
  /** Bytes taken in for the unfinished message. A running status is not one of them. */
  #held = 0;
  #scratch: Uint8Array = NO_SCRATCH;

  constructor(sink: FrameSink) {
    this.#sink = sink;
  }

  /** Whether the stream is in the middle of a message. */
  get pending(): boolean {
    return this.#held > 0;
  }

  push(bytes: ArrayLike<number>, length = bytes.length): void {
    for (let i = 0; i < length; i++) {
      const byte = bytes[i];
      if (typeof byte !== "number" || (byte & 0xff) !== byte) this.skippedBytes++;
      else if (byte < 0x80) this.#takeData(byte);
      else if (byte < Status.clock) this.#takeStatus(byte);
      else if (shortLength(byte) === 1) this.#sink.short(byte);
      else this.skippedBytes++;
    }
  }

  /** Forgets the running status, and counts an unfinished message as skipped. */
  reset(): void {
    this.skippedBytes += this.#held;
    this.#status = 0;
    this.#data1 = -1;
    this.#held = 0;
    if (this.#scratch.length > KEPT_SCRATCH_BYTES) this.#scratch = NO_SCRATCH;
  }

  #takeData(byte: number): void {
    const status = this.#status;
    if (status === 0) {
      this.skippedBytes++;
    } else if (status === Status.sysex) {
      this.#append(byte);
      // No room is left for F7. With the status gone, the rest of the message is skipped as stray bytes.
      if (this.#held === limits.sysexBytes) this.reset();
    } else if (shortLength(status) === 2) {
      this.#finishShort(status | (byte << 8));
    } else if (this.#data1 >= 0) {
      this.#finishShort(status | (this.#data1 << 8) | (byte << 16));
    } else {
      this.#data1 = byte;
      this.#held++;
    }
  }

  #takeStatus(status: number): void {
    if (this.#status === Status.sysex) {
      if (status === SYSEX_END) this.#append(status);
      this.#finishSysex();
      if (status === SYSEX_END) return;
    }
    this.reset();
    if (status === Status.sysex) {
      this.#status = status;
      this.#append(status);
    } else if (shortLength(status) > 1) {
      this.#status = status;
      this.#held = 1;
    } else if (status === Status.tuneRequest) {
      this.#sink.short(status);
    } else {
      this.skippedBytes++;
    }
  }

  #finishShort(word: number): void {
    // Only voice messages leave a running status.
    if (this.#status > Status.sysex) this.#status = 0;
    this.#data1 = -1;
    this.#held = 0;
    this.#sink.short(word);
  }

  #finishSysex(): void {
    const bytes = this.#scratch;
    const length = this.#held;
    this.#held = 0;
    this.reset();
    this.#sink.sysex(bytes, length);
  }

  #append(byte: number): void {
    if (this.#held === this.#scratch.length) {
      // The pages that it does not reach cost no memory.
      const larger =
        this.#sink.sharesLongSysex && this.#held >= SHARED_FROM_BYTES
          ? new Uint8Array(new SharedArrayBuffer(limits.sysexBytes))
          : new Uint8Array(Math.max(FIRST_SCRATCH_BYTES, this.#held * 2));
      larger.set(this.#scratch);
      this.#scratch = larger;
    }
    this.#scratch[this.#held++] = byte;
  }
}

/** What a `FrameSink` was lent, as bytes to keep that end with F7. Those on shared memory are not copied. */
export function closedSysex(bytes: Uint8Array, length: number): Uint8Array {
  const isClosed = bytes[length - 1] === SYSEX_END;
  if (isClosed && bytes.buffer instanceof SharedArrayBuffer) return bytes.subarray(0, length);
  const whole = new Uint8Array(isClosed ? length : length + 1).fill(SYSEX_END, -1);
  whole.set(bytes.subarray(0, length));
  return whole;
}
