import { MidiError } from "../errors.js";
import { splitSendable } from "../message/sendable.js";
import { wordToBytes } from "../message/word.js";
import type { Node } from "./model/node.js";
import { type Endpoint, endpointOf, nodeOf } from "./model/objects.js";
import { checkDelivered } from "./output.js";
import { Closable } from "./runtime/closable.js";
import type { Handle } from "./runtime/handles.js";
import { Outbox } from "./runtime/outbox.js";
import { Phase, type Scope } from "./runtime/scope.js";

/** A whole message that reached a `ProxyPort`. */
export interface ProxyArrival {
  readonly bytes: Uint8Array;
  readonly group: number;
  readonly source: Endpoint;
  readonly time: number;
}

/**
 * The way of MIDI-CI to its ports: both directions go through the MIDI worker's Comlink proxy, not through the rings.
 * What it sends joins the destination's lane like any other stream, and inputs still hear what it hears.
 * While it is read, it keeps the process alive.
 */
export class ProxyPort extends Closable implements AsyncIterable<ProxyArrival> {
  readonly #scope: Scope;
  readonly #tap: number;
  readonly #sources = new Map<Node, Handle>();
  /** Opened by the first message to each. */
  readonly #outboxes = new Map<Node, Promise<Outbox>>();

  constructor(scope: Scope) {
    super("transport", scope, Phase.sending);
    this.#scope = scope;
    this.#tap = scope.core.newOwner();
    this.#setTap().catch(() => {});
  }

  /** Changes to one source must not overlap. */
  async listenTo(source: Endpoint): Promise<void> {
    const node = nodeOf(source)!;
    if (this.#sources.has(node)) return;
    await this.#scope.acquire([node], ([handle]) => {
      this.checkOpen();
      this.#sources.set(node, handle!);
      return this.#setTap();
    });
  }

  async stopListeningTo(sourceId: string): Promise<void> {
    const handles = [...this.#sources.values()].filter(({ node }) => node.id === sourceId);
    for (const { node } of handles) this.#sources.delete(node);
    if (!this.closed) await Promise.all([this.#setTap(), this.#scope.core.handles.release(handles)]);
  }

  /** Resolves once the messages are written. Calls for one destination keep their order. */
  async send(destination: Endpoint, data: Uint8Array, group = 0): Promise<void> {
    const { core } = this.#scope;
    const messages = splitSendable(data);
    const outbox = await this.#outboxTo(nodeOf(destination)!);
    // What was put on the rings before, such as the port's pace, must not be overtaken.
    await core.flush();
    this.checkOpen();
    if (!this.#outboxes.has(outbox.handle.node)) throw new MidiError("offline", "The destination has gone");
    core.link.checkRoom();
    checkDelivered(await outbox.sendByProxy(messages, group));
  }

  /** Lets go of a destination. The next message opens it again. */
  async release(destinationId: string): Promise<void> {
    await Promise.all(
      [...this.#outboxes.keys()].filter(({ id }) => id === destinationId).map((node) => this.#leave(node)),
    );
  }

  /** For one reader. It ends when the port closes, and throws if the engine fails. */
  async *[Symbol.asyncIterator](): AsyncIterator<ProxyArrival> {
    const { threads, handles } = this.#scope.core;
    while (!this.closed) {
      for (const { endpoint, group, time, data } of await threads.midi.readTap(this.#tap)) {
        const node = handles.find(endpoint)?.node;
        const bytes = typeof data === "number" ? wordToBytes(data) : new Uint8Array(data);
        if (node) yield { bytes, group, source: endpointOf(node), time };
      }
    }
  }

  protected async dispose(): Promise<void> {
    const { threads, handles } = this.#scope.core;
    // Its answer also shows that every send has reached the worker.
    await threads.midi.closeTap(this.#tap);
    await Promise.all([...this.#outboxes.keys()].map((node) => this.#leave(node)));
    await handles.release([...this.#sources.values()]);
    this.#sources.clear();
  }

  async #setTap(): Promise<void> {
    const endpoints = [...this.#sources.values()].map(({ number }) => number);
    if (!this.closed) await this.#scope.core.threads.midi.setTap(this.#tap, endpoints);
  }

  #outboxTo(node: Node): Promise<Outbox> {
    this.checkOpen();
    const known = this.#outboxes.get(node);
    if (known) return known;
    const opening = this.#scope.acquire([node], ([handle]) => new Outbox(this.#scope.core, handle!));
    this.#outboxes.set(node, opening);
    opening.catch(() => this.#outboxes.delete(node));
    return opening;
  }

  async #leave(node: Node): Promise<void> {
    const opening = this.#outboxes.get(node)!;
    this.#outboxes.delete(node);
    const outbox = await opening.catch(() => undefined);
    if (!outbox) return;
    await outbox.close().catch(() => {});
    await this.#scope.core.handles.release([outbox.handle]);
  }
}
