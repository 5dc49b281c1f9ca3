import { checkText, shown } from "../../check.js";
import { reasonOf } from "../../errors.js";
import type { ReceivedData, Transport } from "../transport/transport.js";
import { decodeMessage } from "./codec.js";
import { Copies } from "./copies.js";
import { type DeviceTarget, muidOf } from "./device.js";
import { Discovery } from "./discovery.js";
import { CIError, deviceName } from "./errors.js";
import { Link, type NodeSettings } from "./link.js";
import {
  type Body,
  BROADCAST,
  FUNCTION_BLOCK,
  firstVersionOf,
  LAST_MUID,
  layouts,
  type Message,
  type MessageType,
  nakCode,
  type Unreadable,
} from "./messages.js";
import type { Peer } from "./peers.js";

/** The messages that ask for something. One that nobody serves earns a NAK. */
const requests = new Set<string>([
  "protocolNegotiation",
  "setProtocol",
  "protocolTest",
  "profileInquiry",
  "setProfileOn",
  "setProfileOff",
  "profileDetailsInquiry",
  "peCapabilities",
  "peGet",
  "peSet",
  "peSubscription",
  "processCapabilities",
  "messageReport",
  "endpointInquiry",
] satisfies MessageType[]);

/** One MUID on one transport: it sorts what arrives, and finds the way to each peer. The rest is built on it. */
export class CINode extends Link {
  readonly discovery = new Discovery(this);
  readonly #copies = new Copies(this.settings.timers);
  readonly #handlers = new Map<string, (message: never, peer: Peer) => void | Promise<void>>();

  constructor(transport: Transport, settings: NodeSettings) {
    super(transport, settings);
    this.#follow(transport.received, (received) => this.#receive(received));
    this.#follow(transport.setupChanged, () => this.#forgetUnplugged());
  }

  /** Returns the function that stops serving. */
  serve<Type extends MessageType>(
    types: readonly Type[],
    handler: (message: Message<Type>, peer: Peer) => void | Promise<void>,
  ): () => void {
    for (const type of types) this.#handlers.set(type, handler);
    return () => {
      for (const type of types) this.#handlers.delete(type);
    };
  }

  peerFor(target: DeviceTarget): Peer {
    const muid = muidOf(target);
    this.closed.throwIfAborted();
    const known = this.peers.get(muid);
    if (typeof target === "object" && "destinationId" in target) {
      const destinationId = checkText("destinationId", target.destinationId);
      if (!this.transport.destinations.some(({ id }) => id === destinationId)) {
        throw new CIError("device-not-found", `The handle's destination ${shown(destinationId)} is not online`);
      }
      return Object.assign(known ?? this.peers.add(muid), { destinationId, routeProven: true });
    }
    if (known) return known;
    throw new CIError("device-not-found", `${deviceName(muid)} has not been discovered, or has been lost`);
  }

  /** Resolves once the message is written. */
  async send(peer: Peer, body: Body, address = FUNCTION_BLOCK): Promise<void> {
    if (firstVersionOf(body.type) >= 2 && !this.sharesVersion2(peer)) {
      throw new CIError("unsupported", `${body.type} needs MIDI-CI 1.2 on both sides`);
    }
    if (peer.destinationId === undefined) await this.discovery.locate(peer);
    peer.gone.throwIfAborted();
    if (peer.destinationId === undefined) {
      throw new CIError("device-not-found", `${deviceName(peer.muid)} answers on none of the destinations`);
    }
    await this.write(peer.destinationId, body, { destination: peer.muid, address });
  }

  /** Sends without waiting. A failure is reported, unless the peer has gone. */
  post(peer: Peer, body: Body, address = FUNCTION_BLOCK): void {
    this.send(peer, body, address).catch((thrown) => peer.gone.aborted || this.report(thrown));
  }

  override refuse(
    message: Message | Unreadable,
    sourceId: string | undefined,
    statusCode: number,
    reason: string,
  ): void {
    const peer = this.peers.get(message.source);
    const send = () => super.refuse(message, sourceId, statusCode, reason);
    if (peer && peer.destinationId === undefined) void this.discovery.locate(peer).then(send);
    else send();
  }

  async close(): Promise<void> {
    if (this.closed.aborted) return;
    this.end(new CIError("closed", "The CIManager has been closed"));
    await this.broadcast({ type: "invalidateMuid", target: this.own.muid });
  }

  async #follow<T>(stream: AsyncIterable<T>, handle: (value: T) => void): Promise<void> {
    const reader = stream[Symbol.asyncIterator]();
    this.closed.addEventListener("abort", () => void reader.return?.());
    try {
      for (let next = await reader.next(); !next.done && !this.closed.aborted; next = await reader.next()) {
        handle(next.value);
      }
      this.end(new CIError("transport-error", "The transport has been shut down"));
    } catch (cause) {
      this.end(new CIError("transport-error", `The transport failed: ${reasonOf(cause)}`, { cause }));
    }
  }

  #receive(received: ReceivedData): void {
    const message = decodeMessage(received.data);
    if (!message) this.events.emit("midi", received);
    else if (message.type === "invalidateMuid") this.discovery.invalidated(message.target);
    else if (this.own.collidesWith(message)) this.discovery.collided();
    else if (this.own.isOurs(message.source) || message.source > LAST_MUID) return;
    else if (message.destination !== this.own.muid && message.destination !== BROADCAST) return;
    else if (message.type === "discovery" || message.type === "discoveryReply") {
      this.discovery.receive(message, received.sourceId);
    } else if (!this.#isCopy(received)) this.#dispatch(message, received.sourceId);
  }

  #isCopy({ data, sourceId }: ReceivedData): boolean {
    return this.transport.sources.length > 1 && this.#copies.isCopy(Bun.hash(data), sourceId);
  }

  #dispatch(message: Message | Unreadable, sourceId: string): void {
    const forUsAlone = message.destination !== BROADCAST;
    const isRequest = requests.has(message.type);
    if (isRequest && !forUsAlone) return;
    const peer = isRequest || this.peers.get(message.source) ? this.discovery.admit(message, sourceId) : undefined;
    if (peer && forUsAlone) this.discovery.replies.stopTrying(peer);

    if (message.type === "unreadable") {
      if (!forUsAlone && message.subId !== layouts.discovery.subId) return;
      this.refuse(message, sourceId, message.statusCode, message.reason);
      const what = `${deviceName(message.source)} sent a message that cannot be read: ${message.reason}`;
      this.report(new CIError("invalid-response", what));
    } else if (isRequest) {
      const handler = firstVersionOf(message.type) <= this.settings.version && this.#handlers.get(message.type);
      if (!peer) this.refuse(message, sourceId, nakCode.busy, "too many devices");
      else if (!handler) this.refuse(message, sourceId, nakCode.unsupportedMessage, `${message.type} is not supported`);
      else void this.#run(() => handler(message as never, peer), message, peer);
      return;
    } else if (peer && forUsAlone) peer.routeProven = true;

    if (!peer) return;
    this.events.emit("message", { message, peer });
    peer.unanswered.receive(message, this.settings.timers.now());
  }

  async #run(handle: () => void | Promise<void>, message: Message, peer: Peer): Promise<void> {
    try {
      await handle();
    } catch (thrown) {
      if (peer.gone.aborted) return;
      this.refuse(message, peer.sourceId, nakCode.unspecified, "the request could not be served");
      this.report(thrown);
    }
  }

  #forgetUnplugged(): void {
    const { sources, destinations } = this.transport;
    const missing = (id: string | undefined, online: typeof sources) => id && !online.some((port) => port.id === id);
    for (const peer of this.peers) {
      if (missing(peer.sourceId, sources) || missing(peer.destinationId, destinations)) {
        this.forget(peer, "has been unplugged");
      }
    }
  }
}
