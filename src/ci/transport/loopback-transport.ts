import { BaseTransport } from "./base-transport.js";
import type { TransportEndpoint } from "./transport.js";

const source: TransportEndpoint = Object.freeze({ id: "loopback-source", name: "Loopback" });
const destination: TransportEndpoint = Object.freeze({ id: "loopback-destination", name: "Loopback" });

/**
 * One end of an in-process cable, with one source and one destination. It needs no engine.
 *
 * @example
 * const [host, synth] = LoopbackTransport.createPair();
 */
export class LoopbackTransport extends BaseTransport {
  #other: LoopbackTransport | undefined;

  /** What one end sends, the other receives. Shutting one down unplugs the other's endpoints. */
  static createPair(): [LoopbackTransport, LoopbackTransport] {
    const [left, right] = [new LoopbackTransport(), new LoopbackTransport()];
    left.#other = right;
    right.#other = left;
    return [left, right];
  }

  private constructor() {
    super();
  }

  get sources(): readonly TransportEndpoint[] {
    return this.#other ? [source] : [];
  }

  get destinations(): readonly TransportEndpoint[] {
    return this.#other ? [destination] : [];
  }

  findMatchingDestination(sourceId: string): string | undefined {
    return this.#other && sourceId === source.id ? destination.id : undefined;
  }

  protected write(data: Uint8Array): void {
    this.#other?.deliver({ data, sourceId: source.id, time: performance.now() });
  }

  protected override async release(): Promise<void> {
    const other = this.#other;
    if (!other) return;
    this.#other = undefined;
    other.#other = undefined;
    other.announceSetup();
  }
}
