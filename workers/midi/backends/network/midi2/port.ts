import { isDiscovery, wordCountOf } from "../../../../../src/message/ump/packet.js";
import type { SessionConfig } from "../../../../../src/protocol/network-api.js";
import type { PacketPort, PacketReceiver, Receiver } from "../../backend.js";
import { SessionPort, type SessionPortOptions } from "../session-port.js";
import type { Channel } from "../station.js";
import { Negotiation } from "./negotiation.js";

/** How long a peer has to name its protocol before the session goes online without. */
const NEGOTIATION_MS = 200;
/** Its answers come in a burst, of which the main thread hears once. */
const DESCRIBE_AFTER_MS = 5;

export class Midi2Port extends SessionPort<Uint32Array> {
  readonly #config: SessionConfig;
  #negotiation!: Negotiation;
  /** Set until the session is online. */
  #negotiating: ReturnType<typeof setTimeout> | undefined;
  #describing: ReturnType<typeof setTimeout> | undefined;

  constructor(options: SessionPortOptions, config: SessionConfig) {
    super(options);
    this.#config = config;
  }

  override began(channel: Channel<Uint32Array>): void {
    super.began(channel);
    this.#negotiation = new Negotiation(this.#config, this.peer, (words) => {
      for (let at = 0; at < words.length; at += wordCountOf(words[at]!)) {
        channel.write(words.subarray(at), wordCountOf(words[at]!), 0);
      }
      this.flush();
    });
    this.#negotiating = setTimeout(() => this.goOnline(), NEGOTIATION_MS);
    this.#negotiation.begin();
  }

  override deliver(packet: Uint32Array, length: number, time: number): void {
    if (!isDiscovery(packet[0]!)) {
      super.deliver(packet, length, time);
      return;
    }
    if (this.#negotiation.receive(packet, time)) super.deliver(packet, length, time);
    if (!this.#negotiating) this.#describing ??= setTimeout(() => this.#describe(), DESCRIBE_AFTER_MS);
    else if (this.#negotiation.settled) this.goOnline();
  }

  openOutput(): PacketPort {
    const translation = () => this.#negotiation.translation;
    return {
      get protocol() {
        return translation();
      },
      writePacket: (packet, length) => {
        if (isDiscovery(packet[0]!)) this.#negotiation.appAsked();
        this.channel?.write(packet, length, 0);
      },
      flush: this.flush,
      close() {},
    };
  }

  protected override goOnline(): void {
    const wasNegotiating = this.#negotiating !== undefined;
    clearTimeout(this.#negotiating);
    this.#negotiating = undefined;
    this.protocol = this.#negotiation.protocol;
    super.goOnline();
    if (wasNegotiating) this.#describe();
  }

  protected receiverFrom(_: Receiver, packets: PacketReceiver): PacketReceiver {
    return packets;
  }

  protected copyOf(packet: Uint32Array, length: number): Uint32Array {
    return packet.slice(0, length);
  }

  #describe(): void {
    const { peerEndpoint: endpoint, protocol } = this.#negotiation;
    this.#describing = undefined;
    if (endpoint) this.options.tell({ type: "described", session: this.options.session, endpoint });
    if (protocol === this.protocol) return;
    this.protocol = protocol;
    this.options.changed();
  }
}
