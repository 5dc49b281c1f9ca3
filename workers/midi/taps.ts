import { limits } from "../../src/limits";
import { addTo, Counter } from "../../src/protocol/counters";
import type { TappedMessage } from "../../src/protocol/midi-api";
import { Flag, Kind, type Message } from "../../src/ring/message";

interface Tap {
  readonly id: number;
  endpoints: readonly number[];
  collected: TappedMessage[];
  weight: number;
  wake?: (() => void) | undefined;
}

/**
 * Collects input for MIDI-CI, which fetches it through Comlink. Only one call is ever under way for a tap, so a
 * flood of input makes larger answers rather than more of them.
 */
export class Taps {
  readonly #counters: Float64Array;
  #taps: Tap[] = [];

  constructor(counters: Float64Array) {
    this.#counters = counters;
  }

  set(id: number, endpoints: readonly number[]): void {
    const tap = this.#find(id);
    if (tap) tap.endpoints = endpoints;
    else this.#taps.push({ id, endpoints, collected: [], weight: 0 });
  }

  async read(id: number): Promise<readonly TappedMessage[]> {
    const tap = this.#find(id);
    if (!tap) return [];
    if (tap.collected.length === 0) {
      await new Promise<void>((resolve) => {
        tap.wake = resolve;
      });
    }
    tap.weight = 0;
    return tap.collected.splice(0);
  }

  close(id: number): void {
    this.#find(id)?.wake?.();
    this.#taps = this.#taps.filter((tap) => tap.id !== id);
  }

  collect(message: Message): void {
    for (let index = 0; index < this.#taps.length; index++) {
      const tap = this.#taps[index]!;
      if (!tap.endpoints.includes(message.endpoint)) continue;
      if (tap.weight >= limits.unreadMessages) {
        addTo(this.#counters, Counter.droppedInMidiWorker);
        continue;
      }
      const { kind, flags, endpoint, time, word, bytes } = message;
      const data = kind !== Kind.sysex ? word : flags & Flag.shared ? bytes : bytes.slice();
      tap.collected.push({ endpoint, time, data });
      tap.weight += message.weight;
      tap.wake?.();
      tap.wake = undefined;
    }
  }

  #find(id: number): Tap | undefined {
    return this.#taps.find((tap) => tap.id === id);
  }
}
