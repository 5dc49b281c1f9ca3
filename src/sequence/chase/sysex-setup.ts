import { SYSEX_END } from "../../message/word";

const NON_REALTIME = 0x7e;
const REALTIME = 0x7f;
const ROLAND = 0x41;
const YAMAHA = 0x43;
const ROLAND_GS = 0x42;
const ROLAND_REQUEST = 0x11;
const ROLAND_SET = 0x12;
const YAMAHA_XG = 0x4c;
const DRUM_CHANNEL = 9;

/** Far more than any song's set-up. It bounds a stream of messages that all differ; the oldest give way. */
const MAX_SETTINGS = 16_384;

/** A SysEx whose effect lasts. */
interface Setting {
  readonly bytes: Uint8Array;
  /** Settings of one family may act on each other, so their order counts. */
  readonly family: string;
  /** Whether it may have overwritten any earlier setting of its family, and not only the one at its address. */
  readonly mayOverlap: boolean;
}

/** GM and GM2 System On, GM System Off, GS Reset, System Mode Set, XG System On and All Parameter Reset. */
export function isReset(bytes: Uint8Array): boolean {
  const holds = (...rest: number[]) => rest.every((byte, i) => bytes[3 + i] === byte);
  switch (bytes[1]) {
    case NON_REALTIME:
      return bytes.length === 6 && holds(0x09);
    case ROLAND:
      return holds(ROLAND_GS, ROLAND_SET, 0x40, 0, 0x7f) || holds(ROLAND_GS, ROLAND_SET, 0, 0, 0x7f);
    case YAMAHA:
      return bytes[2]! >> 4 === 1 && (holds(YAMAHA_XG, 0, 0, 0x7e) || holds(YAMAHA_XG, 0, 0, 0x7f));
    default:
      return false;
  }
}

/** The bank MSB that a reset leaves. Under GM2 and XG, bank 0 would turn the drums into a piano. */
export function defaultBankMsb(reset: Uint8Array | undefined, channel: number): number {
  if (reset?.[1] === NON_REALTIME && reset[4] === 0x03) return channel === DRUM_CHANNEL ? 120 : 121;
  return reset?.[1] === YAMAHA && channel === DRUM_CHANNEL ? 127 : 0;
}

/** Commands, requests and transfers: machine and show control, time code, MIDI-CI, dumps and their like. */
function isOneShot(bytes: Uint8Array): boolean {
  const [, maker, device = 0, subId, subId2] = bytes;
  switch (maker) {
    case NON_REALTIME:
      // Tuning, other than its two requests, and downloadable sounds last.
      return subId === 0x08 ? subId2 === 0x00 || subId2 === 0x03 : subId !== 0x0a;
    case REALTIME:
      // Device control, tuning, controller destinations and key-based control last.
      return subId !== 0x04 && subId !== 0x08 && subId !== 0x09 && subId !== 0x0a;
    case ROLAND:
      // A model's id is any number of zeros and then one other byte. The command follows it.
      return bytes[bytes.findIndex((byte, at) => at >= 3 && byte !== 0) + 1] === ROLAND_REQUEST;
    case YAMAHA:
      return device >> 4 === 2 || device >> 4 === 3;
    default:
      return false;
  }
}

function isDeviceControl(bytes: Uint8Array): boolean {
  return bytes[1] === REALTIME && bytes[3] === 0x04 && bytes.length === 8;
}

/** Twelve offsets from equal temperament, of one or two bytes each, for a set of channels. */
function isScaleTuning(bytes: Uint8Array): boolean {
  const isWhole = (bytes[4] === 0x08 && bytes.length === 21) || (bytes[4] === 0x09 && bytes.length === 33);
  return bytes[1]! >= NON_REALTIME && bytes[3] === 0x08 && isWhole;
}

/** How many leading bytes name the parameter, or 0 where the layout is not known. */
function addressLength(bytes: Uint8Array): number {
  if (isDeviceControl(bytes)) return 5;
  if (isScaleTuning(bytes)) return 8;
  if (bytes[1] === ROLAND && bytes[3] === ROLAND_GS && bytes[4] === ROLAND_SET) return 8;
  return bytes[1] === YAMAHA && bytes[2]! >> 4 === 1 && bytes[3] === YAMAHA_XG ? 7 : 0;
}

function familyOf(bytes: Uint8Array): string {
  if (bytes[1]! >= NON_REALTIME && !isDeviceControl(bytes)) return `universal ${bytes[3]}`;
  // A block of addresses, such as one part or the effects, or else all that one maker sends.
  return bytes.subarray(0, isDeviceControl(bytes) ? 5 : Math.max(addressLength(bytes) - 1, 2)).join();
}

/** Master volume back to full; balance and tunings back to the centre. */
function undoingOf(bytes: Uint8Array): Uint8Array | undefined {
  if (isScaleTuning(bytes)) {
    const isLowByte = (at: number) => bytes[4] === 0x09 && at % 2 === 1;
    return Uint8Array.from(bytes, (byte, at) => (at < 8 || byte === SYSEX_END ? byte : isLowByte(at) ? 0 : 0x40));
  }
  if (!isDeviceControl(bytes) || bytes[4]! < 1 || bytes[4]! > 4) return undefined;
  return Uint8Array.of(...bytes.subarray(0, 5), ...(bytes[4] === 1 ? [0x7f, 0x7f] : [0, 0x40]), SYSEX_END);
}

export function isSame(a: Uint8Array | undefined, b: Uint8Array | undefined): boolean {
  return a === b || (a !== undefined && b !== undefined && Buffer.compare(a, b) === 0);
}

/** The SysEx settings that a synth has had since its last reset, oldest first. A repeat takes the old one's place. */
export class SysexSetup {
  #settings = new Map<string, Setting>();

  apply(bytes: Uint8Array): void {
    if (isOneShot(bytes)) return;
    const length = addressLength(bytes);
    const key = `${bytes.length}:${length > 0 ? bytes.subarray(0, length).join() : Bun.hash(bytes)}`;
    this.#settings.delete(key);
    this.#settings.set(key, { bytes, family: familyOf(bytes), mayOverlap: length === 0 || isScaleTuning(bytes) });
    if (this.#settings.size > MAX_SETTINGS) this.#settings.delete(this.#settings.keys().next().value!);
  }

  clear(): void {
    this.#settings.clear();
  }

  copyFrom(other: SysexSetup): void {
    this.#settings = new Map(other.#settings);
  }

  /** Whether a setting that `to` lacks can be taken back only by a reset. */
  needsReset(to: SysexSetup): boolean {
    for (const [key, { bytes }] of this.#settings) if (!to.#settings.has(key) && !undoingOf(bytes)) return true;
    return false;
  }

  /** The messages that bring these settings to those of `to`: in each family, all from the first that is not in force. */
  chase(to: SysexSetup, resetUnset: boolean): Uint8Array[] {
    const messages: Uint8Array[] = [];
    const positions = new Map<string, number>();
    /** For each family, the position after which a setting must lie to be in force. */
    const thresholds = new Map<string, number>();
    for (const [key, { bytes, family, mayOverlap }] of this.#settings) {
      const position = positions.size;
      positions.set(key, position);
      if (!resetUnset || to.#settings.has(key)) continue;
      const undoing = undoingOf(bytes);
      const isUndone = undoing !== undefined && !isSame(undoing, bytes);
      if (isUndone) messages.push(undoing);
      if (mayOverlap) thresholds.set(family, isUndone ? Infinity : Math.max(position, thresholds.get(family) ?? -1));
    }
    for (const [key, { bytes, family }] of to.#settings) {
      const position = positions.get(key) ?? -1;
      const isInForce = position > (thresholds.get(family) ?? -1) && isSame(this.#settings.get(key)?.bytes, bytes);
      thresholds.set(family, isInForce ? position : Infinity);
      if (!isInForce) messages.push(bytes);
    }
    return messages;
  }
}
