import { badArgument, checkNumber } from "../check";
import { MidiError } from "../errors";
import { Framer, type FrameSink } from "../message/framer";
import { PacketList } from "../message/packet-list";
import { frameSendable, type Sendable } from "../message/sendable";
import type { Target } from "../protocol/scheduler-api";
import { Flag, Kind } from "../ring/packet";
import { displayNameOf, type Node } from "./model/node";
import { type Endpoint, endpointOf } from "./model/objects";
import { type EndpointSelector, select } from "./model/select";
import { checkOptions, checkSignal, checkTime } from "./options";
import { postPanic } from "./panic";
import { Closable } from "./runtime/closable";
import type { Handle } from "./runtime/handles";
import { Outbox } from "./runtime/outbox";
import { Phase, type Scope } from "./runtime/scope";
import { type SysexOptions, SysexTransfer } from "./sysex-transfer";

const MAX_LATENCY_MS = 1000;

/** Options of `openOutput`. */
export interface OutputOptions {
  /** The initial `latencyMs`. */
  readonly latencyMs?: number;
  /** With `false`, notes sent through this output are left sounding when it is cleared or closed. */
  readonly releaseNotes?: boolean;
}

/** Options of `Output.send`. */
export interface SendOptions {
  /** A time on the engine's clock. Without one, or with a past one, the message goes now. */
  readonly at?: number;
  /** Aborting it withdraws the message. No note is left stuck. */
  readonly signal?: AbortSignal;
  /** Only this one of the output's destinations. */
  readonly to?: EndpointSelector;
}

/** What players and thru connections need of an output. */
export interface OutputInside {
  readonly scope: Scope;
  nodes(): Node[];
  targets(): Target[];
  /** Called when the targets change or the output closes. It waits for what they return. */
  readonly observers: Set<() => Promise<unknown>>;
}

const insides = new WeakMap<object, OutputInside>();

export function insideOutput(name: string, output: unknown, scope: Scope): OutputInside {
  const inside = insides.get(output as object);
  if (!inside || inside.scope.core !== scope.core) throw badArgument(name, "an output of this engine", output);
  if ((output as Output).closed) throw new MidiError("closed", `${name} is closed`);
  return inside;
}

/** A port that sends to any number of destinations, now or at a time. Get one from `openOutput`. */
export class Output extends Closable {
  readonly #scope: Scope;
  readonly #outbox: Outbox;
  readonly #flags: number;
  readonly #transfers = new Set<SysexTransfer>();
  readonly #observers = new Set<() => Promise<unknown>>();
  #handles: readonly Handle[];
  #latencyMs: number;
  /** What the send under way says of each of its messages. */
  #sending: { handles: readonly Handle[]; signal: AbortSignal | undefined; now: number; at: number };
  readonly #sink: FrameSink = {
    short: (word) => this.#post(word, undefined),
    sysex: (bytes, length) => this.#post(0, bytes.subarray(0, length)),
  };
  /** Packet lists may carry a SysEx in portions. It is sent once it is whole. */
  readonly #portions = new Framer(this.#sink);

  readonly #advanceChanged = (handle: Handle): void => {
    if (this.#handles.includes(handle)) void this.#tellObservers();
  };

  static checkOptions(options: OutputOptions): void {
    checkLatency(checkOptions(options).latencyMs ?? 0);
  }

  constructor(scope: Scope, handles: readonly Handle[], options: OutputOptions) {
    super("output", scope, Phase.sending);
    this.#scope = scope;
    this.#outbox = new Outbox(scope.core);
    this.#handles = handles;
    this.#latencyMs = options.latencyMs ?? 0;
    this.#flags = options.releaseNotes === false ? Flag.untracked : 0;
    this.#sending = { handles, signal: undefined, now: 0, at: 0 };
    scope.core.handles.advanceObservers.add(this.#advanceChanged);
    insides.set(this, {
      scope,
      observers: this.#observers,
      nodes: () => this.#handles.map(({ node }) => node),
      targets: () =>
        (this.closed ? [] : this.#handles).map(({ number, advanceMs }) => ({
          endpoint: number,
          leadMs: this.#latencyMs + advanceMs,
        })),
    });
  }

  /** The destinations that it is connected to, online or not. */
  get destinations(): readonly Endpoint[] {
    return this.#handles.filter(({ node }) => node.kind === "destination").map(({ node }) => endpointOf(node));
  }

  /** How long the instrument takes to respond: timed messages are written that much earlier. From -1000 to 1000. */
  get latencyMs(): number {
    return this.#latencyMs;
  }

  set latencyMs(latencyMs: number) {
    this.#latencyMs = checkLatency(latencyMs);
    void this.#tellObservers();
  }

  /** Adds a destination. Adding one twice changes nothing. */
  async connect(destination: EndpointSelector): Promise<void> {
    this.checkOpen();
    const { handles } = this.#scope.core;
    await handles.acquire([select(this.#scope, "destination", destination)], (acquired) => {
      this.checkOpen();
      if (this.#handles.includes(acquired[0]!)) return handles.release(acquired);
      this.#handles = [...this.#handles, ...acquired];
      return this.#tellObservers();
    });
  }

  /** Withdraws what is queued for later, and releases this output's notes there. */
  async disconnect(destination: EndpointSelector): Promise<void> {
    this.checkOpen();
    const handle = this.#handleOf(destination);
    this.#handles = this.#handles.filter((other) => other !== handle);
    this.#cancelTransfers([handle], new MidiError("aborted", "The SysEx was withdrawn by disconnect()"));
    await this.#leave([handle], handle.number);
  }

  /**
   * Sends a message, a list of them, the bytes of whole messages, or a packet list. It never blocks.
   *
   * @example output.send(noteOff({ channel: 0, note: 60 }), { at: midi.now() + 500 });
   */
  send(data: Sendable | PacketList, options?: SendOptions): void {
    this.checkOpen();
    const { link } = this.#scope.core;
    const at = options === undefined ? undefined : checkTime(checkOptions(options).at);
    const signal = checkSignal(options?.signal);
    const handles = this.#connected(options?.to);
    if (signal?.aborted) return;
    link.checkRoom();
    const sending = this.#sending;
    sending.handles = handles;
    sending.signal = signal;
    sending.now = performance.now();
    sending.at = at ?? -Infinity;
    if (data instanceof PacketList) {
      for (const { time, bytes } of data) {
        sending.at = time === 0 ? (at ?? -Infinity) : time;
        this.#portions.push(bytes);
      }
    } else {
      frameSendable(data, this.#sink);
    }
    link.publish();
  }

  /**
   * Sends one or more SysEx messages at a pace that the destination can take, and resolves when they are written.
   * Meanwhile realtime bytes pass, and other messages to that destination wait their turn.
   */
  async sendSysex(data: Sendable, options: SysexOptions = {}): Promise<void> {
    this.checkOpen();
    const handles = this.#connected(checkOptions(options).to);
    const transfer = new SysexTransfer(this.#scope.core, this.#outbox, handles, data, options);
    this.#transfers.add(transfer);
    try {
      this.#checkDelivered(await transfer.done);
    } finally {
      this.#transfers.delete(transfer);
    }
  }

  /** Resolves when all that was queued before the call is written or withdrawn; rejects if any found no port. */
  async drain(): Promise<void> {
    if (this.#scope.core.failure) throw this.#scope.core.failure;
    this.#checkDelivered(await this.#outbox.settled());
  }

  /** Withdraws all that this output has queued, for one destination or all, and releases its notes and pedals. */
  clear(destination?: EndpointSelector): void {
    this.checkOpen();
    const handles = destination === undefined ? this.#handles : [this.#handleOf(destination)];
    const { core } = this.#scope;
    this.#cancelTransfers(handles, new MidiError("aborted", "The SysEx was withdrawn by clear()"));
    this.#portions.reset();
    this.#outbox.clear(Kind.clear, destination === undefined ? 0 : handles[0]!.number);
    // Before the releases, or a driver would forget those too.
    for (const { onFlush } of handles) if (onFlush) void core.flush(onFlush);
    void this.#outbox.release(handles);
  }

  /** Silences the destinations, whoever started their notes: pedals up, All Sound Off and All Notes Off. */
  panic(): void {
    this.checkOpen();
    postPanic(this.#scope.core, this.#outbox, this.#handles);
  }

  /** What is due is still written, what is queued for later is withdrawn, and sounding notes are released. */
  protected async dispose(): Promise<void> {
    const reason = new MidiError("closed", "The output was closed before the SysEx was written");
    this.#cancelTransfers(this.#handles, reason);
    this.#scope.core.handles.advanceObservers.delete(this.#advanceChanged);
    await this.#leave(this.#handles, 0);
  }

  #post(word: number, sysex: Uint8Array | undefined): void {
    const { handles, signal, now, at } = this.#sending;
    const { packet } = this.#scope.core.link;
    const outbox = this.#outbox;
    const batch = outbox.batch(signal);
    const time = at - this.#latencyMs;
    const timed = time > now;
    for (const { number, advanceMs } of handles) {
      const flags = timed ? this.#flags | Flag.timed : this.#flags;
      packet.set(sysex ? Kind.sysex : Kind.short, timed ? time - advanceMs : now, number, outbox.owner, word, 0, flags);
      outbox.post(batch, sysex ? packet.with(sysex) : packet);
    }
  }

  #cancelTransfers(handles: readonly Handle[], reason: MidiError): void {
    for (const transfer of this.#transfers) if (transfer.goesTo(handles)) transfer.cancel(reason);
  }

  async #leave(handles: readonly Handle[], endpoint: number): Promise<void> {
    await Promise.all([this.#outbox.leave(handles, endpoint), this.#tellObservers()]);
    await this.#scope.core.handles.release(handles);
  }

  #connected(to: EndpointSelector | undefined): readonly Handle[] {
    if (to !== undefined) return [this.#handleOf(to)];
    if (this.#handles.length === 0)
      throw new MidiError("not-connected", "The output has no destination; connect one first");
    return this.#handles;
  }

  #handleOf(destination: EndpointSelector): Handle {
    const node = select(this.#scope, "destination", destination, insides.get(this)!.nodes());
    const handle = this.#handles.find((candidate) => candidate.node === node);
    if (!handle) throw new MidiError("not-connected", `The output is not connected to "${displayNameOf(node)}"`);
    return handle;
  }

  #checkDelivered(undelivered: number): void {
    if (undelivered === 0) return;
    throw new MidiError(
      "offline",
      `${undelivered} of the messages found the destination offline and were not delivered`,
    );
  }

  #tellObservers(): Promise<unknown> {
    return Promise.allSettled([...this.#observers].map((observer) => observer()));
  }
}

function checkLatency(latencyMs: unknown): number {
  return checkNumber("latencyMs", latencyMs, -MAX_LATENCY_MS, MAX_LATENCY_MS);
}
