import { checkText, shown } from "../../check";
import { Emitter } from "../../emitter";
import { type MidiError, reasonOf } from "../../errors";
import type { ReceivedData, Transport } from "../transport/transport";
import { decodeMessage, encodeMessage } from "./codec";
import { type CIDevice, type DeviceIdentity, type DeviceTarget, muidOf } from "./device";
import { Discovery } from "./discovery";
import { CIError, deviceName } from "./errors";
import { ciLimits } from "./limits";
import {
  type Body,
  BROADCAST,
  type Envelope,
  FUNCTION_BLOCK,
  firstVersionOf,
  LAST_MUID,
  layouts,
  type Message,
  type MessageType,
  nakCode,
  type Unreadable,
} from "./messages";
import { OwnMuid } from "./own-muid";
import { type Peer, PeerTable } from "./peers";
import { shortenText } from "./text";
import type { Timers } from "./timers";

export interface NodeSettings {
  readonly identity: DeviceIdentity;
  readonly version: number;
  readonly maxSysexBytes: number;
  readonly timeoutMs: number;
  readonly timers: Timers;
  readonly drawMuid: () => number;
}

interface NodeEvents {
  /** Every message for us but those of Discovery. */
  message: { readonly message: Message | Unreadable; readonly peer: Peer };
  /** MIDI that is not MIDI-CI. */
  midi: ReceivedData;
  deviceFound: CIDevice;
  deviceLost: CIDevice;
  muidChanged: number;
  error: MidiError<string>;
}

/** The messages that ask for something. One that nobody serves earns a NAK. */
const requests = new Set<string>([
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

/** With its other fields, a NAK of this much text fits the smallest size that a peer may declare. */
const NAK_TEXT_BYTES = 103;

/** One MUID on one transport: it sends, sorts what arrives and keeps track of peers. The rest is built on it. */
export class CINode {
  readonly transport: Transport;
  readonly settings: NodeSettings;
  readonly peers = new PeerTable();
  readonly own: OwnMuid;
  readonly discovery = new Discovery(this);
  readonly events: Emitter<NodeEvents> = new Emitter(
    ["message", "midi", "deviceFound", "deviceLost", "muidChanged", "error"],
    (thrown) => this.report(thrown),
  );
  /** The category bits of what we offer as a responder. */
  categories = 0;
  readonly #handlers = new Map<string, (message: never, peer: Peer) => void | Promise<void>>();
  readonly #writtenTo = new Set<string>();
  readonly #readers: AsyncIterator<unknown>[] = [];
  readonly #closed = new AbortController();

  constructor(transport: Transport, settings: NodeSettings) {
    this.transport = transport;
    this.settings = settings;
    this.own = new OwnMuid(settings);
    this.#follow(transport.received, (received) => this.#receive(received));
    this.#follow(transport.setupChanged, () => this.#forgetUnplugged());
  }

  /** Aborts on closing, with the `CIError` that later calls get. */
  get closed(): AbortSignal {
    return this.#closed.signal;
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

  /** Whether both sides speak MIDI-CI 1.2. A peer that has not spoken yet is taken to. */
  sharesVersion2(peer: Peer): boolean {
    return this.settings.version >= 2 && (peer.version ?? 2) >= 2;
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

  /** Tells everyone who may know us. Never rejects. */
  async broadcast(body: Body, address = FUNCTION_BLOCK): Promise<void> {
    const reached = this.transport.destinations.filter(({ id }) => this.#writtenTo.has(id));
    await Promise.all(reached.map(({ id }) => this.write(id, body, { address }).catch((error) => this.report(error))));
  }

  async write(destinationId: string, body: Body, envelope: Partial<Envelope> = {}): Promise<void> {
    const { address = FUNCTION_BLOCK, destination = BROADCAST } = envelope;
    const { version } = this.settings;
    const bytes = encodeMessage({ ...body, address, version, source: this.own.muid, destination });
    const room = this.peers.get(destination)?.maxSysexBytes ?? Infinity;
    if (bytes.length > room) {
      const message = `${deviceName(destination)} accepts ${room} bytes, and this ${body.type} has ${bytes.length}`;
      throw new CIError("limit-exceeded", message);
    }
    this.own.noteSent(body.type);
    this.#writtenTo.add(destinationId);
    try {
      await this.transport.send(bytes, destinationId);
    } catch (cause) {
      throw new CIError("transport-error", reasonOf(cause), { cause });
    }
  }

  /** Answers a message with a NAK. */
  refuse(message: Message | Unreadable, sourceId: string | undefined, statusCode: number, reason: string): void {
    const originalSubId = message.type === "unreadable" ? message.subId : layouts[message.type].subId;
    if (originalSubId === layouts.nak.subId) return;
    const details =
      "profile" in message ? message.profile : [("requestId" in message && message.requestId) || 0, 0, 0, 0, 0];
    const text = shortenText(reason, NAK_TEXT_BYTES);
    const destinationId =
      this.peers.get(message.source)?.destinationId ?? (sourceId && this.transport.findMatchingDestination(sourceId));
    if (!destinationId) return;
    const body = { type: "nak", originalSubId, statusCode, statusData: 0, details, text } as const;
    const envelope = { destination: message.source, address: message.address };
    this.write(destinationId, body, envelope).catch((thrown) => this.report(thrown));
  }

  /** Finds or adds the peer that sent a message. Returns undefined when its source has too many. */
  admit(message: Envelope, sourceId: string): Peer | undefined {
    let peer = this.peers.get(message.source);
    if (!peer && this.peers.countOn(sourceId) >= ciLimits.devicesPerSource) {
      this.discovery.sweepCrowded(sourceId);
      return undefined;
    }
    peer ??= this.peers.add(message.source, sourceId);
    peer.sourceId = sourceId;
    peer.version ??= message.version;
    peer.heardInRound = this.discovery.round;
    peer.destinationId ??= this.transport.findMatchingDestination(sourceId);
    return peer;
  }

  /** Drops the peer and fails all that waits on it. */
  forget(peer: Peer, why: string | CIError): void {
    if (!this.peers.delete(peer)) return;
    peer.end(typeof why === "string" ? new CIError("device-not-found", `${deviceName(peer.muid)} ${why}`) : why);
    if (peer.device) this.events.emit("deviceLost", peer.device);
  }

  report(thrown: unknown): void {
    if (!this.closed.aborted) this.events.emit("error", thrown as MidiError<string>);
  }

  async close(): Promise<void> {
    if (this.closed.aborted) return;
    this.#end(new CIError("closed", "The CIManager has been closed"));
    await this.broadcast({ type: "invalidateMuid", target: this.own.muid });
  }

  #end(reason: CIError): void {
    this.#closed.abort(reason);
    for (const reader of this.#readers) void reader.return?.();
    for (const peer of this.peers) this.forget(peer, reason);
  }

  async #follow<T>(stream: AsyncIterable<T>, handle: (value: T) => void): Promise<void> {
    const reader = stream[Symbol.asyncIterator]();
    this.#readers.push(reader);
    try {
      for (let next = await reader.next(); !next.done && !this.closed.aborted; next = await reader.next()) {
        handle(next.value);
      }
      this.#end(new CIError("transport-error", "The transport has been shut down"));
    } catch (cause) {
      this.#end(new CIError("transport-error", `The transport failed: ${reasonOf(cause)}`, { cause }));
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
    } else this.#dispatch(message, received.sourceId);
  }

  #dispatch(message: Message | Unreadable, sourceId: string): void {
    const forUsAlone = message.destination !== BROADCAST;
    const isRequest = requests.has(message.type);
    if (isRequest && !forUsAlone) return;
    const peer = isRequest || this.peers.get(message.source) ? this.admit(message, sourceId) : undefined;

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

    if (peer) this.events.emit("message", { message, peer });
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
