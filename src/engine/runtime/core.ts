import { MidiError } from "../../errors";
import { messageFromWord, sysexFromWire } from "../../message/codec";
import { wordToBytes } from "../../message/word";
import { errorFromData } from "../../protocol/calls";
import { Counter } from "../../protocol/counters";
import { allocateEngineMemory, Switch, setSwitch } from "../../protocol/memory";
import type { MidiConfig, NativeStatus } from "../../protocol/midi-api";
import type { Command } from "../../protocol/scheduler-api";
import type { ThreadPriority } from "../../protocol/worker-api";
import { Flag, Kind, type Packet } from "../../ring/packet";
import { allocateCalibration, answerCalibration } from "../../time/shared-clock";
import { endpointOf } from "../model/objects";
import { Registry } from "../model/registry";
import { Handles } from "./handles";
import { Link } from "./link";
import { Notifier } from "./notifier";
import { Threads } from "./threads";
import { type Ticket, Tickets } from "./tickets";

const DROP_REPORT_EVERY_MS = 1000;

export type CoreOptions = Pick<MidiConfig, "backend" | "realtime" | "stallMs">;

/** The machinery that an engine's clients, ports and players share. None of it is public. */
export class Core {
  readonly memory = allocateEngineMemory();
  readonly link = new Link(this.memory);
  readonly tickets = new Tickets();
  readonly handles: Handles = new Handles(this);
  readonly notifier = new Notifier((wanted) => setSwitch(this.memory, Switch.monitoring, wanted));
  readonly registry: Registry = new Registry(this.notifier, () => this.#modelChanged());
  readonly threads: Threads;
  /** By owner: who takes a player's news, and who hears that a thru connection was broken. */
  readonly newsReaders = new Map<number, (kind: Kind, word: number, time: number) => void>();
  readonly feedbackReaders = new Map<number, () => void>();
  native!: NativeStatus;
  priority!: { readonly midi: ThreadPriority; readonly scheduler: ThreadPriority };
  /** Set when a worker has failed. The engine is then closed. */
  failure: MidiError | undefined;
  onFailure: ((error: MidiError) => void) | undefined;
  /** Messages that `for await` loops were too slow for. */
  droppedByReaders = 0;
  /** Bytes that drivers passed on, and that belonged to no message. */
  strayFromDrivers = 0;
  #lastOwner = 0;
  #started = false;
  #stopping: Promise<void> | undefined;
  #dropsReported = { count: 0, time: -Infinity };

  constructor() {
    this.threads = new Threads(this.memory, {
      failed: (error) => this.#fail(error),
      report: (error) => this.notifier.report(errorFromData(error)),
      portsChanged: (ports) => this.registry.syncPorts(ports),
      thruBroken: (owner) => this.feedbackReaders.get(owner)?.(),
    });
  }

  get dropped(): number {
    const { counters } = this.memory;
    return counters[Counter.droppedInMidiWorker]! + counters[Counter.droppedInScheduler]! + this.droppedByReaders;
  }

  async start({ backend, realtime, stallMs }: CoreOptions): Promise<void> {
    const configure = () => {
      const calibration = allocateCalibration();
      void answerCalibration(calibration);
      return { memory: this.memory, calibration, realtime, stallMs };
    };
    // One after the other: on two cores, calibrating both at once would spoil each.
    const scheduler = await this.threads.scheduler.start(configure());
    const midi = await this.threads.midi.start({ ...configure(), backend });
    this.#started = true;
    this.native = midi.native;
    this.priority = { midi: midi.priority, scheduler: scheduler.priority };
    this.registry.syncPorts(midi.ports);
    void this.link.run(this.#deliver, this.#reportDrops);
  }

  stop(reason: MidiError): Promise<void> {
    this.link.close();
    this.tickets.rejectAll(reason);
    this.#stopping ??= this.threads.stop(reason, this.#started);
    return this.#stopping;
  }

  newOwner(): number {
    return ++this.#lastOwner;
  }

  /** It keeps the process alive until it settles. */
  openTicket(): Ticket {
    return this.tickets.open(this.threads.hold());
  }

  /** Resolves when the command shows on the wire. Rejects only if a worker fails; no one need listen. */
  command(owner: number, command: Command): Promise<void> {
    const ticket = this.openTicket();
    const done = Promise.all([this.threads.scheduler.command(owner, command, ticket.id), ticket.settled]).then(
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
    const { link } = this;
    const ticket = this.openTicket();
    ticket.onSettled = atThatPoint;
    link.post(link.packet.set(Kind.barrier, performance.now(), 0, 0, 0, ticket.id));
    link.post(link.packet.set(Kind.expect, 0, 0, 0, 1, ticket.id));
    link.publish();
    await ticket.settled.catch(() => {});
  }

  readonly #deliver = (packet: Packet): void => {
    if (packet.isMessage) this.#deliverMessage(packet);
    else if (packet.kind === Kind.settled) this.tickets.settle(packet.ticket, packet.word);
    else if (packet.kind === Kind.progress) this.tickets.progress(packet.ticket, packet.word);
    else this.newsReaders.get(packet.owner)?.(packet.kind, packet.word, packet.time);
  };

  #deliverMessage({ kind, flags, endpoint, word, time, bytes: sysex }: Packet): void {
    const handle = this.handles.find(endpoint);
    if (!handle) return;
    const bytes = kind === Kind.sysex ? sysex : wordToBytes(word);
    const message = kind === Kind.sysex ? sysexFromWire(sysex) : messageFromWord(word);
    const { node, receivers } = handle;
    if (!(flags & Flag.outgoing)) for (const receive of receivers) receive(message, bytes, time);
    // What a driver writes to its own source is input, not output.
    else if (node.origin !== "driver" || node.kind !== "source") {
      this.notifier.emit("sent", { message, bytes, time, destination: endpointOf(node) });
    }
  }

  readonly #reportDrops = (): void => {
    const { count, time } = this.#dropsReported;
    const dropped = this.dropped;
    if (dropped === count || performance.now() - time < DROP_REPORT_EVERY_MS) return;
    this.#dropsReported = { count: dropped, time: performance.now() };
    const message = `Incoming messages were not read in time: ${dropped} dropped so far`;
    this.notifier.report(new MidiError("input-dropped", message));
  };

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
