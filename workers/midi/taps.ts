import { limits } from "../../src/limits.js";
import { ToMidi1 } from "../../src/message/ump/to-midi1.js";
import { addTo, Counter } from "../../src/protocol/counters.js";
import type { TappedMessage } from "../../src/protocol/midi-api.js";
import { Flag, Kind, type Message, weightOfSysex } from "../../src/ring/message.js";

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
  /** By endpoint, for those from which packets have come. */
  readonly #translators = new Map<number, ToMidi1>();
  #taps: Tap[] = [];
  #arrivedAt = 0;

  constructor(counters: Float64Array) {
    this.#counters = counters;
  }

  set(id: number, endpoints: readonly number[]): void {
    const tap = this.#find(id);
    if (tap) tap.endpoints = endpoints;
    else this.#taps.push({ id, endpoints, collected: [], weight: 0 });
    this.#forgetUntapped();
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
    this.#forgetUntapped();
  }

  collect(message: Message): void {
    if (!this.#isTapped(message.endpoint)) return;
    const { kind, flags, endpoint, word, bytes } = message;
    this.#arrivedAt = message.time;
    if (kind === Kind.ump) this.#translatorFor(endpoint).packet(word, message.word1);
    else this.#add(endpoint, message.group, kind === Kind.short ? word : flags & Flag.shared ? bytes : bytes.slice());
  }

  #add(endpoint: number, group: number, data: number | Uint8Array): void {
    for (const tap of this.#taps) {
      if (!tap.endpoints.includes(endpoint)) continue;
      if (tap.weight >= limits.unreadMessages) {
        addTo(this.#counters, Counter.droppedInMidiWorker);
        continue;
      }
      tap.collected.push({ endpoint, group, time: this.#arrivedAt, data });
      tap.weight += typeof data === "number" ? 1 : weightOfSysex(data.length);
      tap.wake?.();
      tap.wake = undefined;
    }
  }

  #translatorFor(endpoint: number): ToMidi1 {
    const known = this.#translators.get(endpoint);
    if (known) return known;
    const translator = new ToMidi1({
      short: (word, group) => this.#add(endpoint, group, word),
      sysex: (bytes, length, group) => this.#add(endpoint, group, bytes.slice(0, length)),
      // MIDI-CI has no use for them, and inputs get every packet.
      untranslated() {},
    });
    this.#translators.set(endpoint, translator);
    return translator;
  }

  #isTapped(endpoint: number): boolean {
    const taps = this.#taps;
    for (let index = 0; index < taps.length; index++) if (taps[index]!.endpoints.includes(endpoint)) return true;
    return false;
  }

  #forgetUntapped(): void {
    for (const endpoint of this.#translators.keys()) if (!this.#isTapped(endpoint)) this.#translators.delete(endpoint);
  }

  #find(id: number): Tap | undefined {
    return this.#taps.find((tap) => tap.id === id);
  }
}
