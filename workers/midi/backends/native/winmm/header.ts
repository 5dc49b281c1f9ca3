import { type Pointer, toArrayBuffer } from "bun:ffi";
import type { WinmmCalls } from "./calls.js";

/** The size of a MIDIHDR, and where its fields lie, on 64-bit Windows. */
export const HEADER_BYTES = 112;
const LENGTH_AT = 8;
const RECORDED_AT = 12;
const ZEROED = 0x40;

/**
 * A buffer for SysEx, behind its MIDIHDR. It lies outside the heap, because a driver that will not give it back
 * may write to it even after this thread has ended.
 */
export class Header {
  readonly address: Pointer;
  readonly data: Uint8Array;
  readonly #calls: WinmmCalls;
  readonly #fields: DataView;

  constructor(calls: WinmmCalls, capacity: number) {
    const address = calls.LocalAlloc(ZEROED, HEADER_BYTES + capacity) as Pointer | null;
    if (!address) throw new Error("there is no memory for a SysEx buffer");
    const memory = toArrayBuffer(address, 0, HEADER_BYTES + capacity);
    this.address = address;
    this.data = new Uint8Array(memory, HEADER_BYTES);
    this.#calls = calls;
    this.#fields = new DataView(memory);
    this.#fields.setBigUint64(0, BigInt(address + HEADER_BYTES), true);
    this.#fields.setUint32(LENGTH_AT, capacity, true);
  }

  /** How much of `data` is filled. */
  get recordedBytes(): number {
    return this.#fields.getUint32(RECORDED_AT, true);
  }

  set recordedBytes(count: number) {
    this.#fields.setUint32(RECORDED_AT, count, true);
  }

  /** Only once the driver has let go of it. */
  free(): void {
    this.#calls.LocalFree(this.address);
  }
}
