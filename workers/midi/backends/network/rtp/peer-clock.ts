import type { Sync } from "./commands.js";
import { TICKS_PER_MS } from "./packet.js";

const SAMPLES_KEPT = 8;
/** How fast two quartz clocks may drift apart, which makes an old sample worth less. */
const DRIFT = 50e-6;
/** An exchange that took longer, or a time stamp that is further from its arrival, is not believed. */
const PLAUSIBLE_MS = 5000;

interface Sample {
  /** The peer's ticks less ours, modulo 2^32. */
  readonly offset: number;
  readonly errorMs: number;
  readonly at: number;
}

export function ticksAt(time: number): number {
  return Math.round(time * TICKS_PER_MS);
}

/** Runs clock exchanges in either role, and turns the peer's time stamps into times on our clock. */
export class PeerClock {
  roundTripMs = 0;
  readonly #ssrc: number;
  readonly #samples: Sample[] = [];
  #best: Sample | undefined;

  constructor(ssrc: number) {
    this.#ssrc = ssrc;
  }

  ask(now: number): Sync {
    return { type: "CK", ssrc: this.#ssrc, count: 0, times: [BigInt(ticksAt(now)), 0n, 0n] };
  }

  /** Learns from a step of an exchange, and gives the next step if there is one. */
  answer({ count, times: [first, second, third] }: Sync, now: number): Sync | undefined {
    const ticks = BigInt(ticksAt(now));
    if (count === 0) return { type: "CK", ssrc: this.#ssrc, count: 1, times: [first, ticks, 0n] };
    if (count === 1) {
      const trip = between(first, ticks);
      this.#learn(between(first, second) - trip / 2, trip, now);
      return { type: "CK", ssrc: this.#ssrc, count: 2, times: [first, second, ticks] };
    }
    const trip = between(first, third);
    if (isPlausible(between(second, ticks))) this.#learn(between(second, first) + trip / 2, trip, now);
    return undefined;
  }

  /** When the peer says that it happened; `now` until the clocks are matched, and for a peer whose clock stands. */
  timeOf(timestamp: number, now: number): number {
    const best = this.#best;
    if (!best) return now;
    const theirNow = now * TICKS_PER_MS + best.offset;
    const aheadMs = (((timestamp - Math.floor(theirNow)) | 0) - (theirNow - Math.floor(theirNow))) / TICKS_PER_MS;
    const onlySeemsAhead = aheadMs > 0 && aheadMs <= best.errorMs;
    return onlySeemsAhead || Math.abs(aheadMs) > PLAUSIBLE_MS ? now : now + aheadMs;
  }

  #learn(offset: number, tripTicks: number, now: number): void {
    if (!isPlausible(tripTicks)) return;
    this.roundTripMs = tripTicks / TICKS_PER_MS;
    const samples = this.#samples;
    if (samples.push({ offset, errorMs: (tripTicks / 2 + 1) / TICKS_PER_MS, at: now }) > SAMPLES_KEPT) samples.shift();
    const errorOf = ({ errorMs, at }: Sample): number => errorMs + (now - at) * DRIFT;
    this.#best = samples.reduce((best, sample) => (errorOf(sample) <= errorOf(best) ? sample : best));
  }
}

/** Some peers keep only the low 32 bits of a time. */
function between(from: bigint, to: bigint): number {
  return Number(BigInt.asIntN(32, to - from));
}

function isPlausible(ticks: number): boolean {
  return ticks >= 0 && ticks <= PLAUSIBLE_MS * TICKS_PER_MS;
}
