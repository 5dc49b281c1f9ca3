import { MidiError } from "../../src/errors.js";
import type { PortInfo, Publication } from "../../src/protocol/ports.js";
import type { OpenPort, OutputPort, PacketReceiver, PresentPort, Receiver } from "./backends/backend.js";
import type { LoopbackBackend } from "./backends/loopback.js";
import type { NativeBackend } from "./backends/native/native.js";
import { takingBytes } from "./backends/packet-port.js";
import type { Dispatcher } from "./dispatcher.js";
import type { Lane } from "./lane.js";
import { publishedSource, widening } from "./publishing.js";

/** A system port that someone wants open, whether or not it is there now. */
interface WantedPort {
  readonly id: string;
  readonly lane: Lane | undefined;
  open?: { readonly port: PresentPort; readonly handle: OpenPort } | undefined;
  /** Failed attempts in a row to reopen it. */
  failures?: number;
  justTried?: boolean;
}

interface Cable {
  readonly lane: Lane;
  readonly output: OutputPort;
  readonly input: OpenPort;
  published?: OpenPort | undefined;
}

export interface EndpointsOptions {
  readonly dispatcher: Dispatcher;
  readonly loopback: LoopbackBackend;
  readonly native: NativeBackend | undefined;
  findPort(id: string): PresentPort | undefined;
  report(error: MidiError): void;
  fail(thrown: unknown): void;
}

/** The open endpoints, by the number that packets carry. Each has one native handle, however many use it. */
export class Endpoints {
  readonly #options: EndpointsOptions;
  readonly #ports = new Map<number, WantedPort>();
  readonly #cables = new Map<number, Cable>();

  constructor(options: EndpointsOptions) {
    this.#options = options;
  }

  isWanted(id: string): boolean {
    return this.#ports.values().some((wanted) => wanted.id === id);
  }

  openPort(endpoint: number, { id, direction, name }: PortInfo): void {
    const { dispatcher, findPort } = this.#options;
    const wanted = { id, lane: direction === "destination" ? dispatcher.addLane(endpoint, name) : undefined };
    this.#ports.set(endpoint, wanted);
    const present = findPort(id);
    if (present) this.#orClose(endpoint, () => this.#attach(endpoint, wanted, present));
  }

  openCable(endpoint: number, label: string, publication: Publication | undefined): void {
    const { dispatcher, loopback } = this.#options;
    const address = { address: `cable ${endpoint}` };
    this.#cables.set(endpoint, {
      lane: dispatcher.addLane(endpoint, label),
      output: loopback.openOutput(address),
      input: loopback.openInput(address, ...this.#receivers(endpoint, false)),
    });
    this.#orClose(endpoint, () => this.publish(endpoint, publication));
  }

  /** Shows a cable to other programs, where the system allows it, or hides it. */
  publish(endpoint: number, publication: Publication | undefined): void {
    const { native } = this.#options;
    const cable = this.#cables.get(endpoint);
    if (!cable) return;
    cable.lane.setPort(cable.output);
    cable.published?.close();
    cable.published = undefined;
    if (!publication || !native?.hasVirtualPorts) return;
    if (publication.direction === "destination") {
      cable.published = native.createDestination(publication.name, this.#receiverFromOthers(endpoint, cable.lane));
    } else {
      const source = native.createSource(publication.name);
      cable.published = source;
      cable.lane.setPort(publishedSource(source, cable.output, cable.lane.untranslated));
    }
  }

  /** Resolves once its notes are released, at its pace, and its port is closed. */
  close(endpoint: number): Promise<void> {
    const cable = this.#cables.get(endpoint);
    const handles = [this.#ports.get(endpoint)?.open?.handle, cable?.published, cable?.output, cable?.input];
    const { promise, resolve } = Promise.withResolvers<void>();
    this.#ports.delete(endpoint);
    this.#cables.delete(endpoint);
    this.#options.dispatcher.removeLane(endpoint, () => {
      for (const handle of handles) this.#guard(() => handle?.close());
      resolve();
    });
    return promise;
  }

  /** Releases every note and closes every port, whatever is thrown on the way. It blocks the thread with `sleep`. */
  closeAll(sleep: (durationMs: number) => void): void {
    const destinations = [...this.#ports].filter(([, { lane }]) => lane);
    for (const [endpoint] of [...this.#cables, ...destinations]) this.#guard(() => this.close(endpoint));
    this.#guard(() => this.#options.dispatcher.finish(sleep));
    this.#options.dispatcher.giveUp();
    // Sources go last, so that the note-offs are heard.
    for (const [endpoint] of [...this.#ports]) void this.close(endpoint);
  }

  /**
   * After a scan: lets go of ports that have left, and opens those that are back. Opening a port is announced and so
   * brings another scan: one that was just tried is tried again only with `retry`. False while there is such a port.
   */
  async heal(beforeStep: () => Promise<void>, retry: boolean): Promise<boolean> {
    for (const [endpoint, wanted] of this.#ports) {
      const present = this.#options.findPort(wanted.id);
      if (!present) wanted.failures = 0;
      if (wanted.justTried && !retry) continue;
      const { open } = wanted;
      const unchanged = open?.port.system.address === present?.system.address;
      wanted.justTried = !unchanged || (present !== undefined && !present.backend.isConnected(present.system));
      if (!wanted.justTried) continue;
      await beforeStep();
      this.#detach(endpoint, wanted);
      try {
        if (present) this.#reattach(endpoint, wanted, present);
        wanted.failures = 0;
      } catch (thrown) {
        if (!(thrown instanceof MidiError)) throw thrown;
        // The first may only mean that it was being plugged in or out just then.
        wanted.failures = (wanted.failures ?? 0) + 1;
        if (wanted.failures === 2) this.#options.report(thrown);
      }
    }
    return ![...this.#ports.values()].some(({ justTried }) => justTried);
  }

  /** The same, at once, for ports whose coming and going is known without a scan and which open in no time. */
  follow(ids: readonly string[]): void {
    for (const [endpoint, wanted] of this.#ports) {
      if (!ids.includes(wanted.id)) continue;
      const present = this.#options.findPort(wanted.id);
      if (wanted.open?.port.backend === present?.backend) continue;
      this.#detach(endpoint, wanted);
      if (present) this.#reattach(endpoint, wanted, present);
    }
  }

  #attach(endpoint: number, wanted: WantedPort, port: PresentPort): void {
    const { dispatcher, loopback } = this.#options;
    const { backend, system } = port;
    if (!wanted.lane) {
      wanted.open = { port, handle: backend.openInput(system, ...this.#receivers(endpoint, backend !== loopback)) };
      return;
    }
    const handle = backend.openOutput(system);
    wanted.open = { port, handle };
    wanted.lane.reconnected("write" in handle ? handle : takingBytes(handle));
    dispatcher.watch(wanted.lane);
  }

  #reattach(endpoint: number, wanted: WantedPort, port: PresentPort): void {
    this.#attach(endpoint, wanted, port);
    if (wanted.lane) this.#options.dispatcher.inbox.destinationBack(endpoint);
  }

  #detach(endpoint: number, wanted: WantedPort): void {
    if (!wanted.open) return;
    if (wanted.lane) {
      wanted.lane.disconnected();
    } else {
      this.#options.dispatcher.inbox.sourceLost(endpoint);
    }
    wanted.open.handle.close();
    wanted.open = undefined;
  }

  #guard(step: () => unknown): void {
    try {
      step();
    } catch (thrown) {
      this.#options.fail(thrown);
    }
  }

  #orClose(endpoint: number, open: () => void): void {
    try {
      open();
    } catch (thrown) {
      void this.close(endpoint);
      throw thrown;
    }
  }

  /** Native and network input arrives between the dispatcher's turns, so it `publishes` for itself. */
  #receivers(endpoint: number, publishes: boolean): [Receiver, PacketReceiver] {
    const { inbox } = this.#options.dispatcher;
    const [bytes, packets] = [inbox.receiver(endpoint), inbox.packetReceiver(endpoint)];
    if (!publishes) return [bytes, packets];
    return [
      (data, length, time) => {
        bytes(data, length, time);
        inbox.ring.publish();
      },
      (words, length, time) => {
        packets(words, length, time);
        inbox.ring.publish();
      },
    ];
  }

  /** For what other programs send to a virtual destination. */
  #receiverFromOthers(endpoint: number, lane: Lane): Receiver {
    const [bytes, packets] = this.#receivers(endpoint, true);
    const widened = widening(bytes, packets, lane.untranslated, this.#options.dispatcher.inbox.countStray);
    return (data, length, time) => (lane.carries === "midi2" ? widened : bytes)(data, length, time);
  }
}
