import { Emitter } from "../../emitter.js";
import { type MidiError, reasonOf } from "../../errors.js";
import type { ReceivedData, Transport } from "../transport/transport.js";
import { encodeMessage } from "./codec.js";
import type { CIDevice, DeviceIdentity } from "./device.js";
import { CIError, deviceName } from "./errors.js";
import {
  type Body,
  BROADCAST,
  chunkDetails,
  type Envelope,
  FUNCTION_BLOCK,
  layouts,
  type Message,
  type Unreadable,
} from "./messages.js";
import { OwnMuid } from "./own-muid.js";
import { type Peer, PeerTable } from "./peers.js";
import { shortenText } from "./text.js";
import type { Timers } from "./timers.js";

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

/** With its other fields, a NAK of this much text fits the smallest size that a peer may declare. */
const NAK_TEXT_BYTES = 103;

/** The lowest layer of a node: who we are, whom we know, and writing a message to a port. */
export class Link {
  readonly transport: Transport;
  readonly settings: NodeSettings;
  readonly peers = new PeerTable();
  readonly own: OwnMuid;
  readonly events: Emitter<NodeEvents> = new Emitter(
    ["message", "midi", "deviceFound", "deviceLost", "muidChanged", "error"],
    (thrown) => this.report(thrown),
  );
  /** The category bits of what we offer as a responder. */
  categories = 0;
  readonly #writtenTo = new Set<string>();
  readonly #closed = new AbortController();

  constructor(transport: Transport, settings: NodeSettings) {
    this.transport = transport;
    this.settings = settings;
    this.own = new OwnMuid(settings);
  }

  /** Aborts on closing, with the `CIError` that later calls get. */
  get closed(): AbortSignal {
    return this.#closed.signal;
  }

  get destinationIds(): string[] {
    return this.transport.destinations.map(({ id }) => id);
  }

  /** The destination that most likely leads back to whatever is behind a source. */
  routeFrom(sourceId: string): string | undefined {
    const { destinations } = this.transport;
    return (
      this.transport.findMatchingDestination(sourceId) ?? (destinations.length === 1 ? destinations[0]!.id : undefined)
    );
  }

  /** Whether both sides speak MIDI-CI 1.2. A peer that has not spoken yet is taken to. */
  sharesVersion2(peer: Peer): boolean {
    return this.settings.version >= 2 && (peer.version ?? 2) >= 2;
  }

  /** Tells everyone who may know us. Never rejects. */
  async broadcast(body: Body, address = FUNCTION_BLOCK): Promise<void> {
    const routes = new Set([...this.peers].map(({ destinationId }) => destinationId));
    // A peer whose port is not known could be behind any.
    const reached = this.destinationIds.filter(
      (id) => this.#writtenTo.has(id) || routes.has(id) || routes.has(undefined),
    );
    await Promise.all(reached.map((id) => this.write(id, body, { address }).catch((error) => this.report(error))));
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
    const text = shortenText(reason, NAK_TEXT_BYTES);
    const destinationId = this.peers.get(message.source)?.destinationId ?? (sourceId && this.routeFrom(sourceId));
    if (!destinationId) return;
    const body = { type: "nak", originalSubId, statusCode, statusData: 0, details: detailsOf(message), text } as const;
    const envelope = { destination: message.source, address: message.address };
    this.write(destinationId, body, envelope).catch((thrown) => this.report(thrown));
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

  protected end(reason: CIError): void {
    this.#closed.abort(reason);
    for (const peer of this.peers) this.forget(peer, reason);
  }
}

/** The five bytes by which a NAK names the message that it refuses. */
function detailsOf(message: Message | Unreadable): readonly number[] {
  if ("profile" in message) return message.profile;
  if ("protocol" in message) return message.protocol;
  if ("chunkNumber" in message) return chunkDetails(message.requestId, message.chunkNumber);
  return chunkDetails((message.type === "unreadable" && message.requestId) || 0, 0);
}
