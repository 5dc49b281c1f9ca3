import { MidiError } from "../../errors.js";
import { untranslatedError } from "../../message/ump/untranslated.js";
import { errorFromData } from "../../protocol/calls.js";
import { Counter } from "../../protocol/counters.js";
import { allocateEngineMemory, type EngineMemory, type MainMemory, Switch, setSwitch } from "../../protocol/memory.js";
import type { NetworkEvent } from "../../protocol/network-api.js";
import type { NativeStatus } from "../../protocol/ports.js";
import type { Command } from "../../protocol/scheduler-api.js";
import { Flag, Kind, Message } from "../../ring/message.js";
import type { Incoming, Outgoing, PlayerNews } from "../../ring/packet.js";
import { displayNameOf, type Node } from "../model/node.js";
import { endpointOf } from "../model/objects.js";
import { Registry } from "../model/registry.js";
import { Arrivals } from "./arrivals.js";
import { Handles } from "./handles.js";
import { Link } from "./link.js";
import { Notifier } from "./notifier.js";
import type { WorkerName } from "./spawn.js";
import {
  type MainTask,
  type Started,
  type ThreadEvents,
  type ThreadOptions,
  type Threads,
  WorkerThreads,
} from "./threads.js";
import { type Ticket, Tickets } from "./tickets.js";

const DROP_REPORT_EVERY_MS = 1000;

/** The machinery that an engine's clients, ports and players share. None of it is public. */
export class Core implements MainTask {
  readonly memory: MainMemory;
  readonly link: Link;
  readonly tickets = new Tickets();
  readonly handles: Handles = new Handles(this);
  readonly notifier = new Notifier((wanted) => setSwitch(this.memory, Switch.monitoring, wanted));
  readonly registry: Registry = new Registry(this.notifier, () => this.#modelChanged());
  readonly threads: Threads;
  /** By owner: who takes a player's news, who hears that a thru connection was broken, and who follows a station. */
  readonly newsReaders = new Map<number, (news: PlayerNews) => void>();
  readonly feedbackReaders = new Map<number, () => void>();
  readonly networkReaders = new Map<number, (event: NetworkEvent) => void>();
  native!: NativeStatus;
  priority!: Started["priority"];
  /** Set when a worker has failed. The engine is then closed. */
  failure: MidiError | undefined;
  onFailure: ((error: MidiError) => void) | undefined;
  /** Messages that `for await` loops were too slow for. */
  droppedByReaders = 0;
  /** Bytes that drivers passed on, and that belonged to no message. */
  strayFromDrivers = 0;
  /** Packets that came to inputs where only messages were listened for, and that made none. */
  untranslatedForListeners = 0;
  readonly #reportedUntranslated = new WeakSet<Node>();
  #lastOwner = 0;
  #stopping: Promise<void> | undefined;
  #dropsReported = { count: 0, time: -Infinity };

  constructor(
    memory: EngineMemory = allocateEngineMemory(),
    makeThreads = (events: ThreadEvents): Threads => new WorkerThreads(memory, events),
  ) {
    this.memory = memory.main;
    this.link = new Link(memory.main);
    this.threads = makeThreads({
      failed: (error) => this.#fail(error),
      report: (error) => this.notifier.report(errorFromData(error)),
      portsChanged: (ports) => this.registry.syncPorts(ports),
      thruBroken: (owner) => this.feedbackReaders.get(owner)?.(),
      networkEvent: (station, event) => this.networkReaders.get(station)?.(event),
    });
  }

  get dropped(): number {
    const { counters } = this.memory;
    return counters[Counter.droppedInMidiWorker]! + counters[Counter.droppedInScheduler]! + this.droppedByReaders;
  }

  get hasWork(): boolean {
    return this.link.hasMore;
  }

  async start(options: ThreadOptions): Promise<void> {
    const { native, ports, priority } = await this.threads.start(options, this);
    this.native = native;
    this.priority = priority;
    this.registry.syncPorts(ports);
  }

  turn(): void {
    this.link.read(this.#deliver);
    this.#reportDrops();
  }

  orderHalt(): void {
    this.link.post({ type: "halt", time: performance.now() });
    this.link.publish();
  }

  stop(reason: MidiError): Promise<void> {
    this.link.close();
    this.tickets.rejectAll(reason);
    for (const read of this.networkReaders.values()) read({ type: "halted" });
    this.#stopping ??= this.threads.stop(reason);
    return this.#stopping;
  }

  untranslated(node: Node, head: number, packets: number): void {
    this.untranslatedForListeners += packets;
    if (this.#reportedUntranslated.has(node)) return;
    this.#reportedUntranslated.add(node);
    this.notifier.report(untranslatedError(`The "message" listeners of "${displayNameOf(node)}"`, head));
  }

  newOwner(): number {
    return ++this.#lastOwner;
  }

  /** It keeps the process alive until it settles. */
  openTicket(): Ticket {
    return this.tickets.open(this.threads.hold());
  }

  /** Resolves when the command shows on the wire. Rejects only if a worker fails; no one need listen. */
  command(owner: number, command: Command, worker: WorkerName = "scheduler"): Promise<void> {
    const ticket = this.openTicket();
    const done = Promise.all([this.threads[worker].command(owner, command, ticket.id), ticket.settled]).then(
      () => {},
      () => (this.failure ? Promise.reject(this.failure) : undefined),
    );
    done.catch(() => {});
    return done;
  }

  /**
   * Resolves once all input that the MIDI worker has by now is delivered, or the engine has ended.
   * `atThatPoint` is called between that input and any later.
   */
  async flush(atThatPoint?: () => void): Promise<void> {
    const ticket = this.openTicket();
    const barrier = this.link.message.set(Kind.barrier, performance.now());
    ticket.onSettled = atThatPoint;
    barrier.ticket = ticket.id;
    await this.#request(barrier, ticket);
  }

  /** Ends the SysEx and the notes on an endpoint whose port is about to go. Resolves once that is written. */
  async silence(endpoint: number): Promise<void> {
    const ticket = this.openTicket();
    await this.#request({ type: "silence", time: performance.now(), endpoint, ticket: ticket.id }, ticket);
  }

  async #request(packet: Outgoing, ticket: Ticket): Promise<void> {
    this.link.post(packet);
    this.link.post({ type: "expect", ticket: ticket.id, count: 1 });
    this.link.publish();
    await ticket.settled.catch(() => {});
  }

  readonly #deliver = (packet: Incoming): void => {
    if (packet instanceof Message) this.#deliverMessage(packet);
    else if (packet.type === "settled") this.tickets.settle(packet.ticket, packet.undelivered);
    else if (packet.type === "progress") this.tickets.progress(packet.ticket, packet.sentBytes);
    else if ("owner" in packet) this.newsReaders.get(packet.owner)?.({ ...packet });
  };

  #deliverMessage(message: Message): void {
    const handle = this.handles.find(message.endpoint);
    if (!handle) return;
    const { node } = handle;
    if (!(message.flags & Flag.outgoing)) handle.arrivals.deliver(message);
    // What a driver writes to its own source is input, not output.
    else if (node.origin !== "driver" || node.kind !== "source") {
      handle.copies ??= this.#copiesFor(node);
      handle.copies.deliver(message);
    }
  }

  #copiesFor(node: Node): Arrivals {
    const { notifier } = this;
    const destination = endpointOf(node);
    const copies = new Arrivals(() => {});
    copies.receivers = [
      {
        hears: (form) => notifier.monitors[form],
        message: (message, bytes, time) => notifier.emit("sent", { message, bytes, time, destination }),
        ump: (message, words, time) => notifier.emit("sentUmp", { message, words, time, destination }),
      },
    ];
    return copies;
  }

  #reportDrops(): void {
    const { count, time } = this.#dropsReported;
    const dropped = this.dropped;
    if (dropped === count || performance.now() - time < DROP_REPORT_EVERY_MS) return;
    this.#dropsReported = { count: dropped, time: performance.now() };
    const message = `Incoming messages were not read in time: ${dropped} dropped so far`;
    this.notifier.report(new MidiError("input-dropped", message));
  }

  #modelChanged(): void {
    this.handles.refresh().catch((error: MidiError) => {
      if (!this.#stopping) this.notifier.report(error);
    });
  }

  #fail(error: MidiError): void {
    this.failure = error;
    void this.stop(error);
    this.onFailure?.(error);
  }
}
