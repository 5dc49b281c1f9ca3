import { badArgument, checkText, shown } from "../../check.js";
import { type Client, scopeOf } from "../../engine/client.js";
import type { Engine } from "../../engine/engine.js";
import { type Endpoint, endpointOf } from "../../engine/model/objects.js";
import { select } from "../../engine/model/select.js";
import { ProxyPort } from "../../engine/proxy-port.js";
import { type MidiError, reasonOf } from "../../errors.js";
import { warnOfUnknownKeys } from "../../unknown-keys.js";
import { BaseTransport } from "./base-transport.js";
import { Groups } from "./groups.js";
import { type TransportEndpoint, TransportError, type TransportErrorCode } from "./transport.js";

/** Options of `EngineTransport.open`. */
export interface EngineTransportOptions {
  /**
   * Makes a virtual source and destination of this name, and uses only those. Other programs then see your app as
   * a device. Windows has no virtual ports, so there only this engine can reach it.
   */
  readonly virtualPort?: string | undefined;
}

/** The two halves of a virtual port, named as the transport uses them: it hears on the one that others write to. */
interface VirtualPort {
  readonly heardOn: Endpoint;
  readonly sentOn: Endpoint;
}

/**
 * A transport over the engine's ports. Its bytes merge safely with notes and keep each port's pace, and open inputs
 * hear what it hears. Like an open input, it keeps the process alive until it is shut down.
 *
 * @example
 * await using transport = await EngineTransport.open(midi);
 */
export class EngineTransport extends BaseTransport {
  readonly #client: Client;
  readonly #port: ProxyPort;
  readonly #groups = new Groups();
  readonly #virtual: VirtualPort | undefined;
  #sources: readonly TransportEndpoint[] = [];
  #destinations: readonly TransportEndpoint[] = [];
  /** The end of the line of changes to the sources that it hears. It never rejects. */
  #connecting: Promise<unknown> = Promise.resolve();

  /** Resolves once it is listening. A source that will not open is reported, and does not stop the others. */
  static async open(midi: Engine, options: EngineTransportOptions = {}): Promise<EngineTransport> {
    warnOfUnknownKeys("EngineTransport.open", options, { virtualPort: true });
    const { virtualPort } = options;
    if (typeof midi?.createClient !== "function") throw badArgument("The first argument", "an open engine", midi);
    const name = virtualPort === undefined ? undefined : checkText("virtualPort", virtualPort);
    const client = await attempt("client-creation-failed", "a client", () => midi.createClient(name ?? "MIDI-CI"));
    try {
      return await attempt("port-creation-failed", name ? `the port ${shown(name)}` : "an input", async () => {
        const output = name === undefined ? undefined : await client.createSource(name);
        const destination = name === undefined ? undefined : await client.createDestination(name);
        const virtual = output && destination && { heardOn: destination.endpoint, sentOn: output.endpoint };
        const transport = new EngineTransport(client, virtual);
        if (virtual) await transport.#port.listenTo(virtual.heardOn);
        await transport.#connecting;
        return transport;
      });
    } catch (thrown) {
      await client.close();
      throw thrown;
    }
  }

  private constructor(client: Client, virtual: VirtualPort | undefined) {
    super();
    this.#client = client;
    this.#port = new ProxyPort(scopeOf(client));
    this.#virtual = virtual;
    void this.#listen();
    if (virtual) {
      this.#sources = [describe(virtual.heardOn)];
      this.#destinations = [describe(virtual.sentOn)];
    } else {
      client.on("setupChanged", () => this.#followSetup());
      this.#followSetup();
    }
  }

  get sources(): readonly TransportEndpoint[] {
    return this.#sources;
  }

  get destinations(): readonly TransportEndpoint[] {
    return this.#destinations;
  }

  /** The destination of the same entity. A virtual source has no entity, and is paired by its name. */
  findMatchingDestination(sourceId: string): string | undefined {
    if (this.#virtual) return sourceId === this.#virtual.heardOn.id ? this.#virtual.sentOn.id : undefined;
    const { sources, destinations } = this.#client;
    const source = sources.find(({ id }) => id === sourceId);
    if (!source) return undefined;
    const isKin = ({ entity, name }: Endpoint) => entity === source.entity && (entity || name === source.name);
    const candidates = destinations.filter(isKin);
    return (candidates[sources.filter(isKin).indexOf(source)] ?? candidates[0])?.id;
  }

  protected async write(data: Uint8Array, destinationId: string): Promise<void> {
    // A device that has just been plugged in must not answer before we listen to it.
    await this.#connecting;
    const destination = this.#virtual?.sentOn ?? this.#endpoint("destination", destinationId);
    const groups = this.#groups.choose(data, destination.id, destination.getProperty("umpEndpoint"));
    await Promise.all(groups.map((group) => this.#port.send(destination, data, group)));
  }

  protected override openSource(sourceId: string): Promise<void> {
    return this.#changeInput(() => this.#port.listenTo(this.#endpoint("source", sourceId)));
  }

  protected override closeSource(sourceId: string): Promise<void> {
    return this.#changeInput(() => this.#port.stopListeningTo(sourceId));
  }

  protected override release(): Promise<void> {
    return this.#client.close();
  }

  /** The port ends when the engine closes or fails, and the transport with it. */
  async #listen(): Promise<void> {
    try {
      for await (const { bytes, group, source, time } of this.#port) {
        this.#groups.heard(bytes, group);
        this.deliver({ data: bytes, sourceId: source.id, time });
      }
    } catch {
      // The engine reports its own failure.
    }
    await this.shutdown();
  }

  #changeInput(change: () => Promise<void>): Promise<void> {
    if (this.#virtual) return Promise.resolve();
    const changed = this.#connecting.then(change);
    this.#connecting = changed.catch(() => {});
    return changed;
  }

  #endpoint(direction: "source" | "destination", id: string): Endpoint {
    return endpointOf(select(scopeOf(this.#client), direction, id));
  }

  #followSetup(): void {
    const [sources, destinations] = [this.#sources, this.#destinations];
    this.#sources = this.#client.sources.map(describe);
    this.#destinations = this.#client.destinations.map(describe);
    if (Bun.deepEquals([sources, destinations], [this.#sources, this.#destinations])) return;

    // A port that has gone, or whose engine is closing, has nothing left to report.
    const report = (id: string) => (error: MidiError<string>) => {
      if (!this.#client.closed && this.#sources.some((source) => source.id === id)) this.report(error);
    };
    for (const id of missingFrom(this.#sources, sources)) this.closeSource(id).catch(report(id));
    for (const id of missingFrom(sources, this.#sources)) if (this.isWanted(id)) this.connect(id).catch(report(id));
    for (const id of missingFrom(this.#destinations, destinations)) void this.#port.release(id);
    this.announceSetup();
  }
}

function describe(endpoint: Endpoint): TransportEndpoint {
  return { id: endpoint.id, name: endpoint.displayName, manufacturer: endpoint.getProperty("manufacturer") };
}

/** The ids of those `endpoints` that `list` lacks. */
function missingFrom(list: readonly TransportEndpoint[], endpoints: readonly TransportEndpoint[]): string[] {
  return endpoints.map(({ id }) => id).filter((id) => !list.some((other) => other.id === id));
}

async function attempt<T>(code: TransportErrorCode, what: string, create: () => T | Promise<T>): Promise<T> {
  try {
    return await create();
  } catch (cause) {
    throw new TransportError(code, `Could not create ${what}: ${reasonOf(cause)}`, { cause });
  }
}
