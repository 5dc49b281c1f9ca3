import { frameUmp } from "../message/ump/encode.js";
import { answersTo } from "../message/ump/endpoint-answers.js";
import { EndpointInquiry } from "../message/ump/endpoint-inquiry.js";
import type { UmpMessage } from "../message/ump/message.js";
import { isOffline, type Node, protocolOf } from "./model/node.js";
import { ownEndpoint } from "./own-endpoint.js";
import type { Core } from "./runtime/core.js";
import type { Handle } from "./runtime/handles.js";
import { Outbox } from "./runtime/outbox.js";

/**
 * Endpoint discovery with what is behind one MIDI 2.0 entity of a driver. It asks each time that the entity comes
 * online, shows the answers as properties, and answers the peer's own questions.
 */
export class DriverPeer {
  readonly #core: Core;
  readonly #entity: Node;
  readonly #outbox: Outbox;
  readonly #stopListening: () => void;
  /** Missing while the entity is offline. */
  #inquiry: EndpointInquiry | undefined;

  /** For each entity of a MIDI 2.0 device that has a way there and a way back. */
  static allOf(core: Core, device: Node, handles: readonly Handle[]): DriverPeer[] {
    if (protocolOf(device) !== "midi2") return [];
    return device.children.flatMap((entity) => {
      const [source, destination] = ["source", "destination"].map((kind) =>
        handles.find(({ node }) => node.owner === entity && node.kind === kind),
      );
      return source && destination ? new DriverPeer(core, entity, source, destination) : [];
    });
  }

  private constructor(core: Core, entity: Node, source: Handle, destination: Handle) {
    this.#core = core;
    this.#entity = entity;
    this.#outbox = new Outbox(core, destination);
    this.#stopListening = core.handles.listen(source, {
      hears: () => false,
      discovery: (message) => this.#receive(message),
    });
    core.registry.observers.add(this.#followPresence);
  }

  close(): Promise<void> {
    this.#stopListening();
    this.#core.registry.observers.delete(this.#followPresence);
    return this.#outbox.close();
  }

  readonly #followPresence = (): void => {
    if (isOffline(this.#outbox.handle.node)) {
      this.#inquiry = undefined;
    } else if (!this.#inquiry) {
      this.#inquiry = new EndpointInquiry();
      this.#send([this.#inquiry.question]);
    }
  };

  #receive(message: UmpMessage): void {
    if (!this.#inquiry) return;
    const own = { ...ownEndpoint(this.#entity), protocol: protocolOf(this.#entity) };
    this.#send([...this.#inquiry.feed(message), ...answersTo(message, own)]);
    const { endpoint } = this.#inquiry;
    if (endpoint) this.#core.registry.describe(this.#entity, endpoint);
  }

  #send(messages: readonly UmpMessage[]): void {
    const { link } = this.#core;
    const outbox = this.#outbox;
    frameUmp(messages, {
      packet: (...words) => outbox.post(outbox.batch(), link.message.setPacket(performance.now(), ...words)),
    });
    link.publish();
  }
}
