import { Status, SYSEX_END } from "../../src/message/word.js";

const SLOTS = 256;
/** How soon after it went out a message must be back to count as its own echo. */
const ECHO_WINDOW_MS = 15;
/** An honest beat clock repeats itself every few milliseconds. */
const REALTIME_ECHO_WINDOW_MS = 2;
const SUSPICIOUS_ECHOES = 32;
const SUSPICIOUS_AFTER_MS = 1000;
const PROBE_EVERY_MS = 30_000;
/** The non-commercial SysEx id, which instruments ignore, then "loom". */
const PROBE_HEAD = [Status.sysex, 0x7d, 0x6c, 0x6f, 0x6f, 0x6d];

/**
 * Finds a loop that runs outside the engine, such as a cable from a thru connection's output to its input.
 * The same message going round for a second is only a suspicion: a controller may simply repeat itself.
 * The proof is that a marked SysEx comes back.
 */
export class FeedbackGuard {
  readonly probe: Uint8Array;
  readonly #words = new Int32Array(SLOTS);
  readonly #sentAt = new Float64Array(SLOTS).fill(-Infinity);
  readonly #since = new Float64Array(SLOTS);
  readonly #echoes = new Uint32Array(SLOTS);
  #probedAt = -Infinity;

  constructor() {
    const mark = crypto.getRandomValues(new Uint8Array(6)).map((byte) => byte & 0x7f);
    this.probe = Uint8Array.of(...PROBE_HEAD, ...mark, SYSEX_END);
  }

  isProbe(bytes: Uint8Array, length: number): boolean {
    return length === this.probe.length && Buffer.compare(bytes.subarray(0, length), this.probe) === 0;
  }

  /** Notes that `received` came in at `now` and goes out as `sent` at `sendTime`. True when it is time to probe. */
  shouldProbe(received: number, now: number, sent: number, sendTime: number): boolean {
    const from = slotOf(received);
    const windowMs = received >= Status.clock && received <= Status.reset ? REALTIME_ECHO_WINDOW_MS : ECHO_WINDOW_MS;
    const isEcho = this.#words[from] === received && now - this.#sentAt[from]! < windowMs;
    const echoes = isEcho ? this.#echoes[from]! + 1 : 0;
    const since = isEcho ? this.#since[from]! : now;

    const to = slotOf(sent);
    this.#words[to] = sent;
    this.#sentAt[to] = sendTime;
    this.#since[to] = since;
    this.#echoes[to] = echoes;
    if (echoes < SUSPICIOUS_ECHOES || now - since < SUSPICIOUS_AFTER_MS) return false;
    if (now - this.#probedAt < PROBE_EVERY_MS) return false;
    this.#probedAt = now;
    return true;
  }
}

function slotOf(word: number): number {
  return Math.imul(word, 0x9e3779b1) >>> 24;
}
