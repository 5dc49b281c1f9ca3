import { badArgument } from "../check.js";
import { Emitter } from "../emitter.js";
import { MidiError } from "../errors.js";
import { limits } from "../limits.js";
import { MappedControls } from "../message/controls/mapped-controls.js";
import type { ControlKind, Mapping, MappingItem } from "../message/controls/mapping.js";
import { parseMapping } from "../message/controls/parse-mapping.js";
import type { CustomMessageType } from "../message/custom.js";
import { BufferedReader } from "../stream.js";
import { warnOfExtraArgument } from "../unknown-keys.js";
import type { ReceivedMessage, ReceivedUmp } from "./events.js";
import { displayNameOf, type Node } from "./model/node.js";
import { type Endpoint, endpointOf } from "./model/objects.js";
import { type EndpointSelector, select } from "./model/select.js";
import { abortedError, checkOptions, checkSignal, HOW_TO_STOP_LISTENING } from "./options.js";
import { Closable } from "./runtime/closable.js";
import type { Handle } from "./runtime/handles.js";
import { Phase, type Scope } from "./runtime/scope.js";

/** Options of `openInput` and `Input.connect`. */
export interface InputOptions {
  /** Comes back with each message from these sources. */
  readonly context?: unknown;
}

interface InputInside {
  readonly scope: Scope;
  /** Called when a source has come or gone, and when it closes. */
  readonly observers: Set<() => void>;
  handles(): Handle[];
  /** Hears each arrival once: bytes as a message, and a packet as a packet. Returns the function that stops. */
  onArrival(listener: (event: ReceivedMessage | ReceivedUmp) => void): () => void;
}

const insides = new WeakMap<object, InputInside>();

/** The endpoints that an input of this engine listens to. */
export function nodesOfInput(name: string, input: unknown, scope: Scope): Node[] {
  const handles = insideInput(name, input, scope).handles();
  return handles.map(({ node }) => node);
}

export function insideInput(name: string, input: unknown, scope: Scope): InputInside {
  const inside = insides.get(input as object);
  if (!inside || inside.scope.core !== scope.core) throw badArgument(name, "an input of this engine", input);
  if ((input as Input).closed) throw new MidiError("closed", `${name} is closed`);
  return inside;
}

/**
 * A port that receives from any number of sources. While it is open it keeps the process alive.
 *
 * @example for await (const { message, time } of await midi.openInput("keystage")) console.log(time, message);
 */
export class Input extends Closable implements AsyncIterable<ReceivedMessage> {
  readonly #scope: Scope;
  readonly #events: Emitter<{ message: ReceivedMessage; ump: ReceivedUmp }>;
  readonly #arrivals: Emitter<{ arrival: ReceivedMessage | ReceivedUmp }>;
  /** Each connection, with the function that stops listening to it. */
  readonly #connections = new Map<Handle, () => void>();
  readonly #readers = new Set<BufferedReader<ReceivedMessage>>();
  readonly #observers = new Set<() => void>();
  readonly #releaseProcess: () => void;
  readonly #controls = new MappedControls();

  constructor(scope: Scope, handles: readonly Handle[], { context }: InputOptions) {
    super("input", scope, Phase.receiving);
    this.#scope = scope;
    this.#events = new Emitter(["message", "ump"], scope.core.notifier.listenerThrew);
    this.#arrivals = new Emitter(["arrival"], scope.core.notifier.listenerThrew);
    this.#releaseProcess = scope.core.threads.hold();
    for (const handle of handles) this.#listen(handle, context);
    insides.set(this, {
      scope,
      observers: this.#observers,
      handles: () => [...this.#connections.keys()],
      onArrival: (listener) => this.#arrivals.on("arrival", listener),
    });
  }

  /** The sources that it is connected to, online or not. */
  get sources(): readonly Endpoint[] {
    return this.#nodes.filter(({ kind }) => kind === "source").map(endpointOf);
  }

  /** Messages from the controls that it names arrive with `control` set. */
  get mapping(): Mapping | undefined {
    return this.#controls.mapping;
  }

  set mapping(mapping: Mapping | undefined) {
    this.#controls.mapping = mapping === undefined ? undefined : parseMapping(mapping);
  }

  /** Adds a source. Adding one again only replaces its context. */
  async connect(source: EndpointSelector, options: InputOptions = {}): Promise<void> {
    this.checkOpen();
    const { context } = checkOptions("connect", options, { context: true });
    const { handles } = this.#scope.core;
    await handles.acquire([select(this.#scope, "source", source)], (acquired) => {
      this.checkOpen();
      const stopEarlier = this.#connections.get(acquired[0]!);
      this.#listen(acquired[0]!, context);
      stopEarlier?.();
      return stopEarlier && handles.release(acquired);
    });
  }

  /** Stops listening to a source. */
  async disconnect(source: EndpointSelector): Promise<void> {
    this.checkOpen();
    const node = select(this.#scope, "source", source, this.#nodes);
    const handles = [...this.#connections.keys()].filter((handle) => handle.node === node);
    if (handles.length === 0)
      throw new MidiError("not-connected", `The input is not connected to "${displayNameOf(node)}"`);
    await this.#leave(handles);
  }

  /** Listens for every message, or for those of a type from `defineMessageType`. Returns the function that stops. */
  on(event: "message", listener: (event: ReceivedMessage) => void): () => void;
  /** Listens for every packet, as it arrived. MIDI 1.0 bytes come as the packets that carry them unchanged. */
  on(event: "ump", listener: (event: ReceivedUmp) => void): () => void;
  on<Value>(
    type: CustomMessageType<Value>,
    listener: (event: ReceivedMessage & { readonly value: Value }) => void,
  ): () => void;
  on(event: "message" | "ump" | CustomMessageType<unknown>, listener: (event: never) => void): () => void {
    this.checkOpen();
    warnOfExtraArgument("on", arguments, 2, HOW_TO_STOP_LISTENING);
    if (typeof event !== "object" || typeof event?.decode !== "function" || typeof listener !== "function") {
      return this.#events.on(event as "message", listener as (event: ReceivedMessage) => void);
    }
    return this.#events.on("message", (received) => {
      const value = event.decode(received.bytes);
      return value === undefined ? undefined : listener({ ...received, value } as never);
    });
  }

  /** Waits for a control to move, and adds it to `mapping` under `name`, in place of any other use of either. */
  async learn(
    name: string,
    options: { readonly kind?: ControlKind; readonly signal?: AbortSignal } = {},
  ): Promise<MappingItem> {
    using lesson = this.#controls.learn(name, checkOptions("learn", options, { kind: true, signal: true }).kind);
    const signal = checkSignal(options.signal);
    if (signal?.aborted) throw abortedError("Learning", signal);
    const reader = this[Symbol.asyncIterator]();
    const stop = (): unknown => reader.return?.();
    signal?.addEventListener("abort", stop);
    try {
      for await (const _ of reader) if (lesson.item) break;
    } finally {
      signal?.removeEventListener("abort", stop);
    }
    if (lesson.item) return lesson.item;
    throw signal?.aborted
      ? abortedError("Learning", signal)
      : new MidiError("closed", "The input was closed while learning");
  }

  /** Each loop gets all that arrives from its start until the input closes. One that falls behind loses the oldest. */
  [Symbol.asyncIterator](): AsyncIterableIterator<ReceivedMessage> {
    this.checkOpen();
    const { core } = this.#scope;
    const reader = new BufferedReader<ReceivedMessage>(limits.unreadMessages, () => {
      unsubscribe();
      this.#readers.delete(reader);
    });
    const unsubscribe = this.#events.on("message", (event) => {
      if (!reader.push(event)) core.droppedByReaders++;
    });
    this.#readers.add(reader);
    return reader;
  }

  protected async dispose(): Promise<void> {
    for (const reader of this.#readers) reader.end(this.#scope.core.failure);
    this.#events.clear();
    this.#arrivals.clear();
    this.#releaseProcess();
    await this.#leave([...this.#connections.keys()]);
  }

  get #nodes(): Node[] {
    return [...this.#connections.keys()].map(({ node }) => node);
  }

  #listen(handle: Handle, context: unknown): void {
    const source = endpointOf(handle.node);
    const stop = this.#scope.core.handles.listen(handle, {
      // The mapping follows bytes even with no listener, to know which NRPN is selected when one comes.
      hears: (form, asItCame) =>
        this.#events.has(form) || (asItCame && (form === "message" || this.#arrivals.has("arrival"))),
      message: (message, bytes, time, asItCame) => {
        const event = { message, bytes, time, source, context, control: this.#controls.feed(source, message) };
        if (asItCame) this.#arrivals.emit("arrival", event);
        this.#events.emit("message", event);
      },
      ump: (message, words, time, asItCame) => {
        const event = { message, words, time, source, context };
        if (asItCame) this.#arrivals.emit("arrival", event);
        this.#events.emit("ump", event);
      },
    });
    this.#connections.set(handle, stop);
    for (const observer of this.#observers) observer();
  }

  #leave(handles: readonly Handle[]): Promise<void> {
    for (const handle of handles) {
      this.#connections.get(handle)!();
      this.#connections.delete(handle);
    }
    for (const observer of this.#observers) observer();
    return this.#scope.core.handles.release(handles);
  }
}
