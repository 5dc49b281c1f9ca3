import { checkText, shown } from "../check.js";
import { BaseTransport, copyBytes } from "../ci/transport/base-transport.js";
import { type TransportEndpoint, TransportError } from "../ci/transport/transport.js";
import { MidiError } from "../errors.js";

/** A message that a `MockTransport` was asked to send. */
export interface SentData {
  readonly data: Uint8Array;
  readonly destinationId: string;
}

/**
 * A transport whose far side is your test. It starts with no endpoints; a source matches the destination of its name.
 *
 * @example
 * const transport = new MockTransport();
 * transport.addMockSource({ id: "in", name: "Synth" });
 * transport.simulateReceive([0x90, 60, 100], "in");
 */
export class MockTransport extends BaseTransport {
  /** While this is set, `send` fails with it as the cause. */
  sendFailure: Error | undefined;
  /** Called with each message as it is sent, so that a test can answer it. */
  onSend: ((message: SentData) => void | Promise<void>) | undefined;
  #sources: readonly TransportEndpoint[] = [];
  #destinations: readonly TransportEndpoint[] = [];
  #sent: SentData[] = [];

  get sources(): readonly TransportEndpoint[] {
    return this.#sources;
  }

  get destinations(): readonly TransportEndpoint[] {
    return this.#destinations;
  }

  /** Everything sent so far, oldest first. */
  get sentMessages(): readonly SentData[] {
    return [...this.#sent];
  }

  clearSentMessages(): void {
    this.#sent = [];
  }

  /** Plugs in a source, and announces it on `setupChanged`. */
  addMockSource(source: TransportEndpoint): void {
    this.#sources = added(this.#sources, source);
    this.announceSetup();
  }

  /** Plugs in a destination, and announces it on `setupChanged`. */
  addMockDestination(destination: TransportEndpoint): void {
    this.#destinations = added(this.#destinations, destination);
    this.announceSetup();
  }

  /** Unplugs a source, and announces it on `setupChanged`. */
  removeMockSource(sourceId: string): void {
    this.#sources = removed(this.#sources, "source", sourceId);
    this.announceSetup();
  }

  /** Unplugs a destination, and announces it on `setupChanged`. */
  removeMockDestination(destinationId: string): void {
    this.#destinations = removed(this.#destinations, "destination", destinationId);
    this.announceSetup();
  }

  /** Delivers one message as if the source had sent it. */
  simulateReceive(data: ArrayLike<number>, sourceId: string): void {
    checkListed(this.#sources, "source", sourceId);
    this.deliver({ data: copyBytes("data", data), sourceId, time: performance.now() });
  }

  findMatchingDestination(sourceId: string): string | undefined {
    const source = this.#sources.find(({ id }) => id === sourceId);
    return this.#destinations.find(({ name }) => name === source?.name)?.id;
  }

  protected write(data: Uint8Array, destinationId: string): void | Promise<void> {
    if (this.sendFailure) throw this.sendFailure;
    this.#sent.push({ data, destinationId });
    return this.onSend?.({ data, destinationId });
  }
}

function added(endpoints: readonly TransportEndpoint[], endpoint: TransportEndpoint): TransportEndpoint[] {
  checkText("id", endpoint?.id);
  checkText("name", endpoint.name);
  if (endpoints.some(({ id }) => id === endpoint.id)) {
    throw new MidiError("duplicate-id", `The id ${shown(endpoint.id)} is taken`);
  }
  return [...endpoints, { ...endpoint }];
}

function removed(endpoints: readonly TransportEndpoint[], kind: "source" | "destination", id: string) {
  checkListed(endpoints, kind, id);
  return endpoints.filter((endpoint) => endpoint.id !== id);
}

function checkListed(endpoints: readonly TransportEndpoint[], kind: "source" | "destination", id: string): void {
  if (endpoints.some((endpoint) => endpoint.id === id)) return;
  throw new TransportError(`${kind}-not-found`, `No mock ${kind} has the id ${shown(id)}`);
}
