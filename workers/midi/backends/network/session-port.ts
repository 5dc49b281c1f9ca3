import { MidiError } from "../../../../src/errors.js";
import type { Protocol } from "../../../../src/message/ump/packet.js";
import { addTo } from "../../../../src/protocol/counters.js";
import { allocateTallies, type NetworkEvent, type Peer, Tally } from "../../../../src/protocol/network-api.js";
import type { PortInfo } from "../../../../src/protocol/ports.js";
import type { Clock } from "../../../../src/time/shared-clock.js";
import type { OpenPort, OutputPort, PacketPort, PacketReceiver, Receiver, SystemPort } from "../backend.js";
import type { Channel, Listener, Payload } from "./station.js";

/** How long, and how much of it, a new session's input is kept for an app that has yet to open the source. */
const EARLY_INPUT_MS = 10_000;
const EARLY_INPUT_BYTES = 256 * 1024;
const GAP_REPORT_EVERY_MS = 1000;

export interface SessionPortOptions {
  readonly session: number;
  readonly source: PortInfo;
  readonly destination: PortInfo;
  readonly clock: Clock;
  /** `present` has changed. Ports that are wanted are opened or closed before it returns. */
  changed(): void;
  tell(event: NetworkEvent): void;
  report(error: MidiError): void;
}

/** A session as a source and a destination. That of a client lasts through its reconnections. */
export abstract class SessionPort<Data extends Payload> implements Listener<Data> {
  readonly tallies = allocateTallies();
  /** Set before each beginning. */
  peer!: Peer;
  readonly options: SessionPortOptions;
  protected channel: Channel<Data> | undefined;
  protected protocol: Protocol = "midi1";
  #receive: ((data: Data, length: number, time: number) => void) | undefined;
  #online = false;
  /** A peer plays from the moment that it is let in, which is before the app can have opened its source. */
  #early: { readonly data: Data; readonly time: number }[] | undefined;
  #earlyBytes = 0;
  #awaitsApp = true;
  #earlyTimer: ReturnType<typeof setTimeout> | undefined;
  #endReason: string | undefined;
  #gapReportedAt = -Infinity;

  constructor(options: SessionPortOptions) {
    this.options = options;
  }

  /** The source outlasts the destination, until all that the peer sent has been delivered. */
  get present(): PortInfo[] {
    const { source, destination } = this.#infos;
    return !this.#online ? [] : this.channel?.closing === false ? [source, destination] : [source];
  }

  isConnected(): boolean {
    return true;
  }

  abstract openOutput(): OutputPort | PacketPort;

  openInput(_: SystemPort, bytes: Receiver, packets: PacketReceiver): OpenPort {
    this.#receive = this.receiverFrom(bytes, packets);
    return {
      close: () => {
        this.#receive = undefined;
      },
    };
  }

  began(channel: Channel<Data>): void {
    this.channel = channel;
    this.#endReason = undefined;
    this.#early ??= [];
  }

  deliver(data: Data, length: number, time: number): void {
    if (!this.#early) {
      this.#receive?.(data, length, time);
      return;
    }
    this.#early.push({ data: this.copyOf(data, length), time });
    this.#earlyBytes += Math.max(16, length);
    if (this.#earlyBytes > EARLY_INPUT_BYTES) this.letInputFlow();
  }

  gap(): void {
    const { clock, source, report } = this.options;
    addTo(this.tallies, Tally.gaps);
    if (clock.now() - this.#gapReportedAt < GAP_REPORT_EVERY_MS) return;
    this.#gapReportedAt = clock.now();
    report(new MidiError("input-dropped", `The network lost messages from "${source.name}" beyond repair`));
  }

  ended(reason: string): void {
    this.goOnline();
    this.channel = undefined;
    this.#endReason = reason;
    if (this.#early) this.options.changed();
    else this.#goOffline(reason);
  }

  letInputFlow(): void {
    const early = this.#early ?? [];
    clearTimeout(this.#earlyTimer);
    this.#awaitsApp = false;
    this.#early = undefined;
    this.#earlyBytes = 0;
    for (const { data, time } of early) this.#receive?.(data, data.length, time);
    if (this.#endReason !== undefined) this.#goOffline(this.#endReason);
  }

  /** Whether nothing more will come of it, unless it is a client's and begins again. */
  get isOver(): boolean {
    return !this.#online && !this.channel;
  }

  close(): void {
    this.channel?.close(this.options.clock.now());
    this.options.changed();
  }

  protected abstract receiverFrom(
    bytes: Receiver,
    packets: PacketReceiver,
  ): (data: Data, length: number, time: number) => void;
  protected abstract copyOf(data: Data, length: number): Data;

  protected goOnline(): void {
    const { session, changed, tell } = this.options;
    const wasOnline = this.#online;
    this.#online = true;
    changed();
    if (wasOnline) return;
    tell({ type: "online", session, peer: this.peer, ...this.#infos, tallies: this.tallies });
    if (this.#awaitsApp) this.#earlyTimer = setTimeout(() => this.letInputFlow(), EARLY_INPUT_MS);
    else this.letInputFlow();
  }

  protected readonly flush = (): void => this.channel?.flush(this.options.clock.now());

  get #infos(): { readonly source: PortInfo; readonly destination: PortInfo } {
    const { protocol, options } = this;
    return { source: { ...options.source, protocol }, destination: { ...options.destination, protocol } };
  }

  #goOffline(reason: string): void {
    this.#online = false;
    this.#endReason = undefined;
    this.options.changed();
    this.options.tell({ type: "offline", session: this.options.session, reason });
  }
}
