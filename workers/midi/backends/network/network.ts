import type { MidiError } from "../../../../src/errors.js";
import type {
  Address,
  ClientConfig,
  HostConfig,
  NetworkApi,
  NetworkEvent,
  Peer,
  SessionConfig,
} from "../../../../src/protocol/network-api.js";
import type { PortInfo } from "../../../../src/protocol/ports.js";
import type { Clock } from "../../../../src/time/shared-clock.js";
import type { PresentPort } from "../backend.js";
import { Client } from "./client.js";
import { LiveStation } from "./live-station.js";
import { Midi2Client } from "./midi2/client.js";
import { Midi2Host } from "./midi2/host.js";
import { Midi2Port } from "./midi2/port.js";
import { namePorts } from "./port-names.js";
import { RtpClient } from "./rtp/client.js";
import { RtpHost } from "./rtp/host.js";
import { RtpPort } from "./rtp/port.js";
import type { SessionPort, SessionPortOptions } from "./session-port.js";
import { Sockets } from "./sockets.js";
import type { Owner, Payload, Station } from "./station.js";

type AnyPort = RtpPort | Midi2Port;

interface Member {
  readonly port: AnyPort;
  readonly station: number;
  /** A client keeps its ports, to begin again with them. */
  readonly isClient: boolean;
}

export interface NetworkOptions {
  readonly clock: Clock;
  /** Whether the app holds the port of this id, present or not. */
  isOpen(id: string): boolean;
  /** The ports of these ids may have come or gone, or `isActive` has changed. */
  changed(ids: readonly string[]): void;
  /** All that one datagram held has been delivered. */
  afterInput(): void;
  /** Gives the main thread the list of ports. */
  announcePorts(): void;
  tell(station: number, event: NetworkEvent): void;
  report(error: MidiError): void;
  fail(thrown: unknown): void;
}

/** What there is to know of a protocol, to run it. */
interface Kit<Data extends Payload> {
  readonly sockets: 1 | 2;
  readonly Host: new (config: HostConfig, owner: Owner<Data>) => Station;
  readonly Client: new (config: ClientConfig, owner: Owner<Data>) => Station;
  readonly Port: new (options: SessionPortOptions, config: SessionConfig) => SessionPort<Data> & AnyPort;
}

const RTP: Kit<Uint8Array> = { sockets: 2, Host: RtpHost, Client: RtpClient, Port: RtpPort };
const MIDI2: Kit<Uint32Array> = { sockets: 1, Host: Midi2Host, Client: Midi2Client, Port: Midi2Port };

/** The engine's hosts and clients, and the ports of their sessions. It opens no socket until it is asked to. */
export class Network implements NetworkApi {
  readonly #options: NetworkOptions;
  readonly #stations = new Map<number, LiveStation>();
  readonly #sessions = new Map<number, Member>();
  readonly #present = new Map<string, PresentPort>();
  readonly #questions = new Map<number, (admitted: boolean) => void>();
  /** What the main thread is about to hear. A crowd that leaves together costs one list of ports, not one each. */
  #news: { portsChanged: boolean; readonly events: [station: number, event: NetworkEvent][] } | undefined;
  #lastNumber = 0;
  #aborted = false;

  constructor(options: NetworkOptions) {
    this.#options = options;
  }

  /** True while datagrams may come, which they do through the event loop. */
  get isActive(): boolean {
    return this.#stations.size > 0;
  }

  get ports(): PortInfo[] {
    return [...this.#present.values()].map(({ info }) => info);
  }

  find(id: string): PresentPort | undefined {
    return this.#present.get(id);
  }

  openHost(station: number, config: HostConfig, local: readonly string[], port: number): Promise<number> {
    return config.protocol === "rtp"
      ? this.#open(RTP, station, config, local, port)
      : this.#open(MIDI2, station, config, local, port);
  }

  async openClient(station: number, config: ClientConfig, local: readonly string[]): Promise<void> {
    if (config.protocol === "rtp") await this.#open(RTP, station, config, local, 0);
    else await this.#open(MIDI2, station, config, local, 0);
  }

  retarget(station: number, targets: readonly Address[]): void {
    const client = this.#stations.get(station)?.station;
    if (client instanceof Client) client.targets = targets;
  }

  answer(question: number, admitted: boolean): void {
    this.#questions.get(question)?.(admitted);
    this.#questions.delete(question);
  }

  letInputFlow(session: number): void {
    this.#sessions.get(session)?.port.letInputFlow();
  }

  closeSession(session: number): void {
    this.#sessions.get(session)?.port.close();
  }

  closeStation(station: number): void {
    this.#stations.get(station)?.close();
    this.#stationChanged(station);
  }

  /** Says every goodbye, and closes every socket, before it returns. */
  abort(): void {
    this.#aborted = true;
    for (const live of this.#stations.values()) live.abort();
  }

  async #open<Data extends Payload>(
    kit: Kit<Data>,
    station: number,
    config: HostConfig | ClientConfig,
    local: readonly string[],
    port: number,
  ): Promise<number> {
    const { clock, afterInput, fail, report } = this.#options;
    const tell = (event: NetworkEvent): void => void this.#pendingNews().events.push([station, event]);
    const sockets = new Sockets();
    const boundPort = await sockets.bind(local, port, kit.sockets);
    const onFinished = (): void => {
      this.#stations.delete(station);
      this.#stationChanged(station);
      tell({ type: "finished" });
    };
    const live = new LiveStation({ sockets, clock, afterInput, onFinished, fail });
    const url = "url" in config ? config.url : undefined;
    const newPort = (peer: Peer): SessionPort<Data> => {
      const session = ++this.#lastNumber;
      const others = [...this.#sessions.values()].map((other) => other.port.options);
      const names = namePorts(peer, url, others, this.#options.isOpen);
      const changed = (): void => this.#sessionChanged(session);
      const made = new kit.Port({ session, ...names, clock, changed, tell, report }, config);
      this.#sessions.set(session, { port: made, station, isClient: url !== undefined });
      return made;
    };
    let lastPort: SessionPort<Data> | undefined;
    const owner: Owner<Data> = {
      ...live.services,
      ask: (peer, answer) => {
        this.#questions.set(++this.#lastNumber, answer);
        tell({ type: "asked", question: this.#lastNumber, peer });
      },
      listenerFor(peer) {
        lastPort = url !== undefined && lastPort ? lastPort : newPort(peer);
        lastPort.peer = peer;
        return lastPort;
      },
      failed: (code, reason) => tell({ type: "failed", code, reason }),
    };
    this.#stations.set(station, live);
    this.#stationChanged(station);
    live.run("url" in config ? new kit.Client(config, owner) : new kit.Host(config, owner));
    if (this.#aborted) live.abort();
    return boundPort;
  }

  #stationChanged(station: number): void {
    for (const [session, member] of this.#sessions) if (member.station === station) this.#sessionChanged(session);
    this.#options.changed([]);
  }

  #sessionChanged(session: number): void {
    const member = this.#sessions.get(session);
    if (!member || this.#aborted) return;
    const { port, station, isClient } = member;
    const ids = [port.options.source.id, port.options.destination.id];
    for (const id of ids) this.#present.delete(id);
    for (const info of port.present) {
      this.#present.set(info.id, { info, system: { ...info, address: `session ${session}` }, backend: port });
    }
    if (port.isOver && !(isClient && this.#stations.has(station))) this.#sessions.delete(session);
    this.#pendingNews().portsChanged = true;
    this.#options.changed(ids);
  }

  #pendingNews() {
    if (this.#news) return this.#news;
    setImmediate(() => {
      const { portsChanged, events } = this.#news!;
      this.#news = undefined;
      if (portsChanged) this.#options.announcePorts();
      for (const [station, event] of events) this.#options.tell(station, event);
    });
    this.#news = { portsChanged: false, events: [] };
    return this.#news;
  }
}
