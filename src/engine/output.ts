import { badArgument } from "../check.js";
import { MidiError } from "../errors.js";
import type { PacketList } from "../message/packet-list.js";
import type { Sendable } from "../message/sendable.js";
import type { UmpSendable } from "../message/ump/encode.js";
import { warnOfExtraArgument } from "../unknown-keys.js";
import { type Endpoint, endpointOf } from "./model/objects.js";
import { type EndpointSelector, select } from "./model/select.js";
import { checkOptions, checkSignal, checkTime } from "./options.js";
import { OutputDestinations } from "./output-destinations.js";
import { checkLatency, type OutputOptions, type SendOptions } from "./output-options.js";
import { Closable } from "./runtime/closable.js";
import type { Handle } from "./runtime/handles.js";
import type { Outbox } from "./runtime/outbox.js";
import { Poster } from "./runtime/poster.js";
import { Phase, type Scope } from "./runtime/scope.js";
import { type SysexOptions, SysexTransfer } from "./sysex-transfer.js";

const SEND_KEYS = { at: true, signal: true, to: true } as const;

/** What players and thru connections need of an output. */
export type OutputInside = Pick<OutputDestinations, "scope" | "flags" | "nodes" | "targets" | "observers">;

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
  readonly #destinations: OutputDestinations;
  readonly #poster: Poster;
  readonly #transfers = new Set<SysexTransfer>();

  constructor(scope: Scope, handles: readonly Handle[], options: OutputOptions) {
    super("output", scope, Phase.sending);
    this.#scope = scope;
    this.#destinations = new OutputDestinations(scope, handles, options);
    this.#poster = new Poster(scope.core.link);
    insides.set(this, this.#destinations);
  }

  /** The destinations that it is connected to, online or not. */
  get destinations(): readonly Endpoint[] {
    return this.#destinations
      .nodes()
      .filter(({ kind }) => kind === "destination")
      .map((node) => endpointOf(node));
  }

  /** How long the instrument takes to respond: timed messages are written that much earlier. From -1000 to 1000. */
  get latencyMs(): number {
    return this.#destinations.latencyMs;
  }

  set latencyMs(latencyMs: number) {
    this.#destinations.latencyMs = checkLatency(latencyMs);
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
      return this.#destinations.add(acquired[0]!);
    });
  }

  /** Withdraws what is queued for later, and releases this output's notes there. */
  async disconnect(destination: EndpointSelector): Promise<void> {
    this.checkOpen();
    const outbox = this.#destinations.outboxTo(destination);
    this.#cancelTransfers([outbox], new MidiError("aborted", "The SysEx was withdrawn by disconnect()"));
    await this.#destinations.remove(outbox);
  }

  /**
   * Sends a message, a list of them, the bytes of whole messages, or a packet list. It never blocks.
   *
   * @example output.send(noteOff({ channel: 0, note: 60 }), { at: midi.now() + 500 });
   */
  send(data: Sendable | PacketList, options?: SendOptions): void {
    if (this.#beginSending("send", options)) this.#poster.send(data);
  }

  /**
   * Sends Universal MIDI Packets: the words of whole ones, a message, or a list of messages. They are translated for a
   * destination that needs it. It never blocks.
   *
   * @example output.sendUmp(ump.noteOn({ channel: 0, note: 60, velocity: 0xc000 }), { at: midi.now() + 500 });
   */
  sendUmp(data: UmpSendable, options?: SendOptions): void {
    if (this.#beginSending("sendUmp", options)) this.#poster.sendUmp(data);
  }

  /**
   * Sends one or more SysEx messages at a pace that the destination can take, and resolves when they are written.
   * Meanwhile realtime bytes pass, and other messages to that destination wait their turn.
   */
  async sendSysex(data: Sendable, options: SysexOptions = {}): Promise<void> {
    this.checkOpen();
    checkOptions("sendSysex", options, { signal: true, onProgress: true, bytesPerSecond: true, to: true });
    const transfer = new SysexTransfer(this.#scope.core, this.#destinations.connected(options.to), data, options);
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
    checkDelivered(await this.#destinations.drain());
  }

  /** Withdraws all that this output has queued, for one destination or all, and releases its notes and pedals. */
  clear(destination?: EndpointSelector): void {
    this.checkOpen();
    const all = this.#destinations.outboxes;
    const outboxes = destination === undefined ? all : [this.#destinations.outboxTo(destination)];
    if (outboxes.length === all.length) this.#poster.forgetPortions();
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
    for (const outbox of this.#destinations.outboxes) outbox.panic();
  }

  /** What is due is still written, what is queued for later is withdrawn, and sounding notes are released. */
  protected async dispose(): Promise<void> {
    const reason = new MidiError("closed", "The output was closed before the SysEx was written");
    this.#cancelTransfers(this.#destinations.outboxes, reason);
    await this.#destinations.close();
  }

  /** False if the signal is aborted already. */
  #beginSending(method: string, options: SendOptions | undefined): boolean {
    this.checkOpen();
    const at = options === undefined ? undefined : checkTime(checkOptions(method, options, SEND_KEYS).at);
    const signal = checkSignal(options?.signal);
    const outboxes = this.#destinations.connected(options?.to);
    if (signal?.aborted) return false;
    this.#poster.begin(outboxes, signal, at);
    return true;
  }

  #cancelTransfers(outboxes: readonly Outbox[], reason: MidiError): void {
    for (const transfer of this.#transfers) transfer.cancel(outboxes, reason);
  }
}

export function checkDelivered(undelivered: number): void {
  if (undelivered === 0) return;
  throw new MidiError("offline", `${undelivered} of the messages found the destination offline and were not delivered`);
}
