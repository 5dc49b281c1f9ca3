import { badArgument, checkInteger, shown } from "../../check.js";
import { MidiError, reasonOf } from "../../errors.js";
import { limits } from "../../limits.js";
import { emitOrPrint, emitterWithErrors } from "./events.js";
import { SharedStream } from "./shared-stream.js";
import { type ReceivedData, type Transport, type TransportEndpoint, TransportError } from "./transport.js";

const BACKLOG = 1024;

/** A checked copy, so that the caller may reuse its buffer. */
export function copyBytes(name: string, data: ArrayLike<number>, max = 0xff): Uint8Array {
  if (typeof data !== "object" || typeof data?.length !== "number") throw badArgument(name, "a list of bytes", data);
  if (data instanceof Uint8Array && max === 0xff) return new Uint8Array(data);
  return Uint8Array.from(data, (byte, index) => checkInteger(`${name}[${index}]`, byte, 0, max));
}

/** The streams, checks and errors that all transports share. A subclass lists endpoints and moves bytes. */
export abstract class BaseTransport implements Transport {
  readonly #events = emitterWithErrors<{ error: MidiError<string> }>(["error"]);
  readonly #received = new SharedStream<ReceivedData>(() => {
    const message = `A loop over "received" fell ${limits.unreadMessages} messages behind and is losing the oldest`;
    this.report(new MidiError("input-dropped", message));
  }, BACKLOG);
  // One notice says as much as many, so an overflow loses nothing.
  readonly #setupChanged = new SharedStream<void>(() => {});
  readonly #disconnected = new Set<string>();
  #shutdown: Promise<void> | undefined;

  abstract readonly sources: readonly TransportEndpoint[];
  abstract readonly destinations: readonly TransportEndpoint[];
  abstract findMatchingDestination(sourceId: string): string | undefined;
  protected abstract write(data: Uint8Array, destinationId: string): void | Promise<void>;

  get received(): AsyncIterable<ReceivedData> {
    return this.#received;
  }

  get setupChanged(): AsyncIterable<void> {
    return this.#setupChanged;
  }

  async send(data: ArrayLike<number>, destinationId: string): Promise<void> {
    const { name } = this.#find("destination", destinationId);
    const bytes = copyBytes("data", data);
    if (bytes.length === 0) throw new MidiError("invalid-argument", "data must hold a MIDI message, but is empty");
    try {
      await this.write(bytes, destinationId);
    } catch (cause) {
      throw new TransportError("send-failed", `Could not send to ${shown(name)}: ${reasonOf(cause)}`, { cause });
    }
  }

  async connect(sourceId: string): Promise<void> {
    const { name } = this.#find("source", sourceId);
    this.#disconnected.delete(sourceId);
    try {
      await this.openSource(sourceId);
    } catch (cause) {
      const message = `Could not listen to ${shown(name)}: ${reasonOf(cause)}`;
      throw new TransportError("connection-failed", message, { cause });
    }
  }

  async disconnect(sourceId: string): Promise<void> {
    this.#find("source", sourceId);
    this.#disconnected.add(sourceId);
    await this.closeSource(sourceId);
  }

  async connectToAllSources(): Promise<void> {
    this.#checkOpen();
    this.#disconnected.clear();
    await Promise.all(this.sources.map(({ id }) => this.connect(id)));
  }

  on(name: "error", listener: (error: MidiError<string>) => void): () => void {
    return this.#events.on(name, listener);
  }

  shutdown(): Promise<void> {
    this.#shutdown ??= this.release();
    this.#received.end();
    this.#setupChanged.end();
    return this.#shutdown;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.shutdown();
  }

  protected async openSource(_sourceId: string): Promise<void> {}

  protected async closeSource(_sourceId: string): Promise<void> {}

  protected async release(): Promise<void> {}

  protected isWanted(sourceId: string): boolean {
    return this.#shutdown === undefined && !this.#disconnected.has(sourceId);
  }

  protected deliver(received: ReceivedData): void {
    if (this.isWanted(received.sourceId)) this.#received.push(received);
  }

  protected announceSetup(): void {
    this.#setupChanged.push();
  }

  protected report(error: MidiError<string>): void {
    emitOrPrint(this.#events, error);
  }

  #checkOpen(): void {
    if (this.#shutdown) throw new TransportError("not-initialized", "The transport has been shut down");
  }

  #find(kind: "source" | "destination", id: string): TransportEndpoint {
    this.#checkOpen();
    const endpoints = kind === "source" ? this.sources : this.destinations;
    const found = endpoints.find((endpoint) => endpoint.id === id);
    if (found) return found;
    const known = endpoints.map((endpoint) => shown(endpoint.id)).join(", ") || "none";
    throw new TransportError(`${kind}-not-found`, `No ${kind} has the id ${shown(id)}. Online: ${known}`);
  }
}
