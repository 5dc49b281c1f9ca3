import { MidiError } from "../../src/errors";
import type { PortInfo, Publication } from "../../src/protocol/midi-api";
import { Kind } from "../../src/ring/packet";
import type { OpenPort, OutputPort, Receiver } from "./backends/backend";
import type { LoopbackBackend } from "./backends/loopback";
import type { NativeBackend } from "./backends/native/native";
import type { Dispatcher } from "./dispatcher";
import type { Lane } from "./lane";
import type { PortWatcher, PresentPort } from "./port-watcher";

/** A system port that someone wants open, whether or not it is there now. */
interface WantedPort {
  readonly id: string;
  readonly lane: Lane | undefined;
  open?: { readonly port: PresentPort; readonly handle: OpenPort } | undefined;
  /** Failed attempts in a row to reopen it. */
  failures?: number;
}

interface Cable {
  readonly lane: Lane;
  readonly output: OutputPort;
  readonly input: OpenPort;
  published?: OpenPort | undefined;
}

export interface EndpointsOptions {
  readonly dispatcher: Dispatcher;
  readonly watcher: PortWatcher;
  readonly loopback: LoopbackBackend;
  readonly native: NativeBackend | undefined;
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

  openPort(endpoint: number, { id, direction, name }: PortInfo): void {
    const { dispatcher, watcher } = this.#options;
    const wanted = { id, lane: direction === "destination" ? dispatcher.addLane(endpoint, name) : undefined };
    this.#ports.set(endpoint, wanted);
    const present = watcher.find(id);
    if (present) this.#orClose(endpoint, () => this.#attach(endpoint, wanted, present));
  }

  openCable(endpoint: number, label: string, publication: Publication | undefined): void {
    const { dispatcher, loopback } = this.#options;
    const address = { address: `cable ${endpoint}` };
    this.#cables.set(endpoint, {
      lane: dispatcher.addLane(endpoint, label),
      output: loopback.openOutput(address),
      input: loopback.openInput(address, dispatcher.inbox.receiver(endpoint)),
    });
    this.#orClose(endpoint, () => this.publish(endpoint, publication));
  }

  /** Shows a cable to other programs, where the system allows it, or hides it. */
  publish(endpoint: number, publication: Publication | undefined): void {
    const { native } = this.#options;
    const cable = this.#cables.get(endpoint);
    if (!cable) return;
    cable.lane.interrupt();
    cable.lane.wire.port = cable.output;
    cable.published?.close();
    cable.published = undefined;
    if (!publication || !native?.hasVirtualPorts) return;
    if (publication.direction === "destination") {
      cable.published = native.createDestination(publication.name, this.#nativeReceiver(endpoint));
    } else {
      const source = native.createSource(publication.name);
      cable.published = source;
      cable.lane.wire.port = {
        ...source,
        write(bytes, length, time) {
          source.write(bytes, length, time);
          cable.output.write(bytes, length, time);
        },
      };
    }
  }

  close(endpoint: number): void {
    const cable = this.#cables.get(endpoint);
    const handles = [this.#ports.get(endpoint)?.open?.handle, cable?.published, cable?.output, cable?.input];
    this.#ports.delete(endpoint);
    this.#cables.delete(endpoint);
    try {
      this.#options.dispatcher.removeLane(endpoint);
    } finally {
      for (const handle of handles) handle?.close();
    }
  }

  /** Releases every note and closes every port, whatever is thrown on the way. */
  closeAll(): void {
    const senders = [...this.#ports].sort(([, one], [, other]) => Number(!one.lane) - Number(!other.lane));
    for (const [endpoint] of [...this.#cables, ...senders]) {
      try {
        this.close(endpoint);
      } catch (thrown) {
        this.#options.fail(thrown);
      }
    }
  }

  /** After a scan: lets go of ports that have left, and opens those that are back. */
  async heal(beforeStep: () => Promise<void>): Promise<void> {
    for (const [endpoint, wanted] of this.#ports) {
      const present = this.#options.watcher.find(wanted.id);
      const { open } = wanted;
      const unchanged = open?.port.system.address === present?.system.address;
      if (unchanged && (!present || present.backend.isConnected(present.system))) continue;
      await beforeStep();
      this.#detach(endpoint, wanted);
      try {
        if (present) this.#attach(endpoint, wanted, present);
        wanted.failures = 0;
      } catch (thrown) {
        if (!(thrown instanceof MidiError)) throw thrown;
        // The first may only mean that it was being plugged in or out just then.
        wanted.failures = (wanted.failures ?? 0) + 1;
        if (wanted.failures === 2) this.#options.report(thrown);
      }
    }
  }

  #attach(endpoint: number, wanted: WantedPort, port: PresentPort): void {
    const { dispatcher, native } = this.#options;
    const { backend, system } = port;
    if (!wanted.lane) {
      const receive = backend === native ? this.#nativeReceiver(endpoint) : dispatcher.inbox.receiver(endpoint);
      wanted.open = { port, handle: backend.openInput(system, receive) };
      return;
    }
    const handle = backend.openOutput(system);
    wanted.open = { port, handle };
    wanted.lane.wire.port = handle;
    wanted.lane.reconnected();
    dispatcher.watch(wanted.lane);
  }

  #detach(endpoint: number, wanted: WantedPort): void {
    if (!wanted.open) return;
    if (wanted.lane) {
      wanted.lane.wire.port = undefined;
      wanted.lane.interrupt();
    } else {
      this.#options.dispatcher.inbox.tell(Kind.sourceLost, endpoint, 0, 0);
    }
    wanted.open.handle.close();
    wanted.open = undefined;
  }

  #orClose(endpoint: number, open: () => void): void {
    try {
      open();
    } catch (thrown) {
      this.close(endpoint);
      throw thrown;
    }
  }

  /** Native input arrives between the dispatcher's turns, so it publishes for itself. */
  #nativeReceiver(endpoint: number): Receiver {
    const { inbox } = this.#options.dispatcher;
    const receive = inbox.receiver(endpoint);
    return (bytes, length, time) => {
      receive(bytes, length, time);
      inbox.ring.publish();
    };
  }
}
