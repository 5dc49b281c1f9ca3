import { badArgument, checkNumber } from "../check.js";
import { MidiError } from "../errors.js";
import { type MpeZone, zoneFrom } from "../message/controls/mpe/zone.js";
import { Framer, type FrameSink } from "../message/framer.js";
import { PacketList } from "../message/packet-list.js";
import { frameSendable, type Sendable } from "../message/sendable.js";
import { frameUmp, type UmpSendable } from "../message/ump/encode.js";
import { SysexGatherer } from "../message/ump/sysex-gatherer.js";
import type { Target } from "../protocol/scheduler-api.js";
import { Flag, groupFlags, Kind, type Message, MPE_FLAGS } from "../ring/message.js";
import { warnOfExtraArgument } from "../unknown-keys.js";
import { warnOnce } from "../warn.js";
import { displayNameOf, type Node } from "./model/node.js";
import { type Endpoint, endpointOf } from "./model/objects.js";
import { type EndpointSelector, select } from "./model/select.js";
import { checkOptions, checkSignal, checkTime } from "./options.js";
import { Closable } from "./runtime/closable.js";
import type { Handle } from "./runtime/handles.js";
import { Outbox } from "./runtime/outbox.js";
import { Phase, type Scope } from "./runtime/scope.js";
import { type SysexOptions, SysexTransfer } from "./sysex-transfer.js";

const MAX_LATENCY_MS = 1000;
const SEND_KEYS = { at: true, signal: true, to: true } as const;

/** Options of `openOutput`. */
export interface OutputOptions {
  /** The initial `latencyMs`. */
  readonly latencyMs?: number;
  /** With `false`, notes sent through this output are left sounding when it is cleared or closed. */
  readonly releaseNotes?: boolean;
  /** Plays MIDI 2.0 notes as MPE, with their own bend, pressure and timbre: in the default zone, or in this one. */
  readonly mpe?: boolean | Partial<MpeZone>;
}

/** Options of `send` and `sendUmp`. */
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
  /** For all that is sent through it: its MPE zone, if any. */
  readonly flags: number;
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
  readonly #keepsNotes: boolean;
  readonly #zone: MpeZone | undefined;
  readonly #transfers = new Set<SysexTransfer>();
  readonly #observers = new Set<() => Promise<unknown>>();
  /** One for each destination. */
  #outboxes: readonly Outbox[];
  /** Those of destinations that it has left, until they have closed. Then what they lost counts here. */
  readonly #leaving = new Set<Outbox>();
  #lostEarlier = 0;
  #latencyMs: number;
  /** What the send under way says of each of its messages. */
  #sending: { outboxes: readonly Outbox[]; signal: AbortSignal | undefined; now: number; at: number };
  readonly #sink: FrameSink = {
    short: (word) => this.#post(this.#message.set(Kind.short, 0, 0, 0, word)),
    sysex: (bytes, length) => this.#postSysex(bytes, length, 0),
  };
  readonly #packets = new SysexGatherer({
    packet: (word0, word1, word2, word3) => this.#post(this.#message.setPacket(0, word0, word1, word2, word3)),
    sysex: (bytes, length, group) => this.#postSysex(bytes, length, group),
  });
  /** Packet lists may carry a SysEx in portions. It is sent once it is whole. */
  readonly #portions = new Framer(this.#sink);
  #portionsSignal: AbortSignal | undefined;

  readonly #advanceChanged = (handle: Handle): void => {
    if (this.#handles.includes(handle)) void this.#retarget();
  };

  static checkOptions(options: OutputOptions): void {
    const { latencyMs, releaseNotes } = checkOptions("openOutput", options, {
      latencyMs: true,
      releaseNotes: true,
      mpe: true,
    });
    zoneOf(options);
    checkLatency(latencyMs ?? 0);
    if (typeof (releaseNotes ?? true) !== "boolean")
      warnOnce("openOutput ignores releaseNotes unless it is true or false.");
  }

  constructor(scope: Scope, handles: readonly Handle[], options: OutputOptions) {
    super("output", scope, Phase.sending);
    this.#scope = scope;
    this.#latencyMs = options.latencyMs ?? 0;
    this.#keepsNotes = options.releaseNotes === false;
    this.#zone = zoneOf(options);
    this.#outboxes = handles.map((handle) => this.#newOutbox(handle));
    void this.#retarget();
    this.#sending = { outboxes: [], signal: undefined, now: 0, at: 0 };
    scope.core.handles.advanceObservers.add(this.#advanceChanged);
    insides.set(this, {
      scope,
      flags: this.#zoneFlags,
      observers: this.#observers,
      nodes: () => this.#handles.map(({ node }) => node),
      targets: () =>
        (this.closed ? [] : this.#handles).map(({ number, advanceMs }) => ({
          endpoint: number,
          leadMs: this.#latencyMs + advanceMs,
          advanceMs,
          flags: this.#zoneFlags,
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
    if (!this.closed) void this.#retarget();
  }

  /** Adds a destination. Adding one twice changes nothing. */
  async connect(destination: EndpointSelector): Promise<void> {
    warnOfExtraArgument(
      "Output.connect",
      arguments,
      1,
      "Give options to openOutput, and connect one destination at a time.",
    );
    this.checkOpen();
    const { handles } = this.#scope.core;
    await handles.acquire([select(this.#scope, "destination", destination)], (acquired) => {
      this.checkOpen();
      if (this.#handles.includes(acquired[0]!)) return handles.release(acquired);
      this.#outboxes = [...this.#outboxes, this.#newOutbox(acquired[0]!)];
      return this.#retarget();
    });
  }

  /** Withdraws what is queued for later, and releases this output's notes there. */
  async disconnect(destination: EndpointSelector): Promise<void> {
    this.checkOpen();
    const outbox = this.#outboxTo(destination);
    this.#outboxes = this.#outboxes.filter((other) => other !== outbox);
    this.#leaving.add(outbox);
    await this.#leave([outbox], new MidiError("aborted", "The SysEx was withdrawn by disconnect()"));
    this.#leaving.delete(outbox);
    this.#lostEarlier += outbox.takeLosses();
  }

  /**
   * Sends a message, a list of them, the bytes of whole messages, or a packet list. It never blocks.
   *
   * @example output.send(noteOff({ channel: 0, note: 60 }), { at: midi.now() + 500 });
   */
  send(data: Sendable | PacketList, options?: SendOptions): void {
    if (!this.#beginSending("send", options)) return;
    if (data instanceof PacketList) {
      const { at, signal } = this.#sending;
      if (this.#portionsSignal?.aborted) this.#portions.reset();
      this.#portionsSignal = signal;
      for (const { time, bytes } of data) {
        this.#sending.at = time === 0 ? at : time;
        this.#portions.push(bytes);
      }
    } else {
      frameSendable(data, this.#sink);
    }
    this.#scope.core.link.publish();
  }

  /**
   * Sends Universal MIDI Packets: the words of whole ones, a message, or a list of messages. They are translated for a
   * destination that needs it. It never blocks.
   *
   * @example output.sendUmp(ump.noteOn({ channel: 0, note: 60, velocity: 0xc000 }), { at: midi.now() + 500 });
   */
  sendUmp(data: UmpSendable, options?: SendOptions): void {
    if (!this.#beginSending("sendUmp", options)) return;
    frameUmp(data, this.#packets);
    this.#packets.flush();
    this.#scope.core.link.publish();
  }

  /**
   * Sends one or more SysEx messages at a pace that the destination can take, and resolves when they are written.
   * Meanwhile realtime bytes pass, and other messages to that destination wait their turn.
   */
  async sendSysex(data: Sendable, options: SysexOptions = {}): Promise<void> {
    this.checkOpen();
    checkOptions("sendSysex", options, { signal: true, onProgress: true, bytesPerSecond: true, to: true });
    const transfer = new SysexTransfer(this.#scope.core, this.#connected(options.to), data, options);
    this.#transfers.add(transfer);
    try {
      checkDelivered(await transfer.done);
    } finally {
      this.#transfers.delete(transfer);
    }
  }

  /**
   * Resolves when all that was queued before the call is written or withdrawn. Rejects if any of that, or anything
   * else since the last call, found no port.
   */
  async drain(): Promise<void> {
    warnOfExtraArgument("drain", arguments, 0, "It waits for all that the output has queued.");
    if (this.#scope.core.failure) throw this.#scope.core.failure;
    const earlier = this.#lostEarlier;
    this.#lostEarlier = 0;
    const counts = await Promise.all([...this.#outboxes, ...this.#leaving].map((outbox) => outbox.drain()));
    checkDelivered(counts.reduce((sum, count) => sum + count, earlier));
  }

  /** Withdraws all that this output has queued, for one destination or all, and releases its notes and pedals. */
  clear(destination?: EndpointSelector): void {
    this.checkOpen();
    const outboxes = destination === undefined ? this.#outboxes : [this.#outboxTo(destination)];
    if (outboxes.length === this.#outboxes.length) this.#portions.reset();
    for (const { handle } of outboxes) {
      // Before the releases, or a driver would forget those too.
      if (handle.onFlush) void this.#scope.core.flush(handle.onFlush);
    }
    for (const outbox of outboxes) outbox.clear();
    this.#cancelTransfers(outboxes, new MidiError("aborted", "The SysEx was withdrawn by clear()"));
  }

  /** Silences the destinations, whoever started their notes: pedals up, All Sound Off and All Notes Off. */
  panic(): void {
    warnOfExtraArgument("Output.panic", arguments, 0, "It silences every channel of all the output's destinations.");
    this.checkOpen();
    for (const outbox of this.#outboxes) outbox.panic();
  }

  /** What is due is still written, what is queued for later is withdrawn, and sounding notes are released. */
  protected async dispose(): Promise<void> {
    this.#scope.core.handles.advanceObservers.delete(this.#advanceChanged);
    await this.#leave(this.#outboxes, new MidiError("closed", "The output was closed before the SysEx was written"));
  }

  get #handles(): Handle[] {
    return this.#outboxes.map(({ handle }) => handle);
  }

  get #message(): Message {
    return this.#scope.core.link.message;
  }

  get #zoneFlags(): number {
    return this.#zone ? MPE_FLAGS[this.#zone.side] : 0;
  }

  #newOutbox(handle: Handle): Outbox {
    const outbox = new Outbox(this.#scope.core, handle, (this.#keepsNotes ? Flag.kept : 0) | this.#zoneFlags);
    if (this.#zone) outbox.setUpZone(this.#zone);
    return outbox;
  }

  /** False if the signal is aborted already. */
  #beginSending(method: string, options: SendOptions | undefined): boolean {
    this.checkOpen();
    const at = options === undefined ? undefined : checkTime(checkOptions(method, options, SEND_KEYS).at);
    const signal = checkSignal(options?.signal);
    const outboxes = this.#connected(options?.to);
    if (signal?.aborted) return false;
    this.#scope.core.link.checkRoom();
    const sending = this.#sending;
    sending.outboxes = outboxes;
    sending.signal = signal;
    sending.now = performance.now();
    sending.at = at ?? -Infinity;
    return true;
  }

  #post(message: Message): void {
    const { outboxes, signal, now, at } = this.#sending;
    message.time = at;
    message.sentAt = now;
    message.flags |= Flag.timed;
    for (let index = 0; index < outboxes.length; index++)
      outboxes[index]!.post(outboxes[index]!.batch(signal), message);
  }

  #postSysex(bytes: Uint8Array, length: number, group: number): void {
    this.#post(this.#message.set(Kind.sysex, 0, 0, 0, 0, groupFlags(group)).with(bytes.subarray(0, length)));
    // Lets go of the bytes.
    this.#message.set(Kind.barrier, 0);
  }

  #cancelTransfers(outboxes: readonly Outbox[], reason: MidiError): void {
    for (const transfer of this.#transfers) transfer.cancel(outboxes, reason);
  }

  async #leave(outboxes: readonly Outbox[], reason: MidiError): Promise<void> {
    this.#cancelTransfers(outboxes, reason);
    await Promise.all([...outboxes.map((outbox) => outbox.close()), this.#tellObservers()]);
    await this.#scope.core.handles.release(outboxes.map(({ handle }) => handle));
  }

  #connected(to: EndpointSelector | undefined): readonly Outbox[] {
    if (to !== undefined) return [this.#outboxTo(to)];
    if (this.#outboxes.length === 0)
      throw new MidiError("not-connected", "The output has no destination; connect one first");
    return this.#outboxes;
  }

  #outboxTo(destination: EndpointSelector): Outbox {
    const node = select(this.#scope, "destination", destination, insides.get(this)!.nodes());
    const outbox = this.#outboxes.find(({ handle }) => handle.node === node);
    if (!outbox) throw new MidiError("not-connected", `The output is not connected to "${displayNameOf(node)}"`);
    return outbox;
  }

  /** Call when its destinations, or how early they must be written to, have changed. */
  #retarget(): Promise<unknown> {
    for (const outbox of this.#outboxes) outbox.setLatency(this.#latencyMs);
    return this.#tellObservers();
  }

  #tellObservers(): Promise<unknown> {
    return Promise.allSettled([...this.#observers].map((observer) => observer()));
  }
}

export function checkDelivered(undelivered: number): void {
  if (undelivered === 0) return;
  throw new MidiError("offline", `${undelivered} of the messages found the destination offline and were not delivered`);
}

function zoneOf({ mpe = false }: OutputOptions): MpeZone | undefined {
  return mpe === false ? undefined : zoneFrom(mpe === true ? {} : mpe);
}

function checkLatency(latencyMs: unknown): number {
  return checkNumber("latencyMs", latencyMs, -MAX_LATENCY_MS, MAX_LATENCY_MS);
}
