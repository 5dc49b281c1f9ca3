import { MidiError } from "../../src/errors.js";
import { limits } from "../../src/limits.js";
import { CARRIAGES, type Carriage, Setting } from "../../src/protocol/ports.js";
import { Flag, type Message } from "../../src/ring/message.js";
import type { OrderOf } from "../../src/ring/packet.js";
import type { MessageQueue } from "../runtime/queue/message-queue.js";
import type { OutputPort } from "./backends/backend.js";
import { LaneChoice } from "./lane-choice.js";
import { isRealtime, type LaneStream } from "./lane-stream.js";
import { LaneStreams } from "./lane-streams.js";
import { LaneWriter } from "./lane-writer.js";
import { spinUntil, Wire, type WireContext } from "./wire.js";

export type LaneOrder = OrderOf<
  "withdraw" | "claim" | "cancelNotes" | "clear" | "close" | "panic" | "silence" | "configure" | "zone"
>;

/** Choosing among this many senders is as much work as a write, and counts for one. */
const STREAMS_PER_STEP = 32;

/** The last stretch to one destination. It holds each sender's messages until they are due, and obeys orders about them. */
export class Lane {
  /** As of the last `plan`. */
  readonly next: LaneChoice;
  /** For the dispatcher: steps taken in this turn, and whether it has the lane on its list. */
  steps = 0;
  listed = false;
  readonly #context: WireContext;
  readonly #wire: Wire;
  readonly #writer: LaneWriter;
  readonly #streams = new LaneStreams();
  /** Tickets that settle once no note-off is owed. */
  readonly #awaitingEnds: number[] = [];
  #planned = false;
  #ready = false;
  #lastWriter: LaneStream | undefined;
  #turns = 0;

  constructor(endpoint: number, label: string, context: WireContext) {
    this.#context = context;
    this.#wire = new Wire(endpoint, label, context);
    this.#writer = new LaneWriter(this.#wire, context);
    this.next = new LaneChoice(this.#writer);
  }

  get wakeAt(): number {
    return Math.min(this.next.readyAt, this.#writer.flushAt);
  }

  get carries(): Carriage {
    return this.#wire.carries;
  }

  /** See `Wire`. */
  get untranslated(): Wire["untranslated"] {
    return this.#wire.untranslated;
  }

  get waiting(): number {
    return this.#streams.waiting + (this.#writer.sysexUnderWay ? 1 : 0);
  }

  get isIdle(): boolean {
    return this.#writer.isIdle && this.#awaitingEnds.length === 0 && this.waiting === 0;
  }

  /** Replaces the port. A SysEx that is under way ends on the old one. */
  setPort(port: OutputPort | undefined): void {
    this.#writer.interrupt(true);
    this.#wire.port = port;
    this.#writer.followPort();
    this.#planned = false;
  }

  /** The port has gone. */
  disconnected(): void {
    this.#wire.port = undefined;
    this.setPort(undefined);
  }

  /** The port is back. A synth behind an interface has held on to its notes, and missed their note-offs. */
  reconnected(port: OutputPort): void {
    this.setPort(port);
    this.#writer.notes.releaseEverything();
    this.#writer.setUpZones();
  }

  /** Writes a message for now, if nothing has to come before it. */
  tryWrite(message: Message, now: number): boolean {
    const writer = this.#writer;
    if (this.#streams.anyDueBy(now)) return false;
    if (message.isMark || writer.hasUnfinished || writer.readyAt(message, now) > now) return false;
    this.#lastWriter = this.#streams.findOrAdd(message.stream);
    writer.begin(this.#lastWriter.restore(message), now);
    this.#planned = false;
    return true;
  }

  push(message: Message, serial: number): void {
    const stream = this.#streams.wake(this.#streams.findOrAdd(message.stream));
    const queue = stream.queueFor(message);
    this.#planned = false;
    if (message.flags & Flag.withdrawn && !queue.holdsBeginningOf(message))
      this.#writer.takeBack(stream.restore(message));
    else if (stream.length >= limits.queuedMessages && !message.isMark) this.#overflow(stream, message);
    else queue.push(message, serial);
  }

  obey(order: LaneOrder): void {
    const writer = this.#writer;
    const streams = this.#streams;
    this.#planned = false;
    if (order.type === "configure") {
      this.#configure(order);
    } else if (order.type === "zone") {
      const { members, bendRange, managerBendRange } = order;
      writer.useZone({ side: order.side === Flag.lowerZone ? "lower" : "upper", members, bendRange, managerBendRange });
    } else if (order.type === "panic" || order.type === "silence") {
      const delivered = order.type === "silence" ? this.#silence() : this.#panic(order.time);
      if (delivered) this.#awaitingEnds.push(order.ticket);
      else this.#context.tickets.retireOrder(order.ticket, true);
    } else if (order.type === "cancelNotes") {
      streams.find(order.stream)?.messages.cancelBeginnings(order.untilTime);
    } else if (order.type === "claim") {
      streams.findOrAdd(order.stream).claimed.add(order.note);
    } else if (order.type === "close") {
      streams.wake(streams.findOrAdd(order.stream)).closing = { time: order.time, ticket: order.ticket };
    } else {
      const stream = streams.find(order.stream);
      const sysex = writer.sysexUnderWay;
      if (!stream) return;
      if (sysex?.stream === stream.id && (order.type === "clear" || sysex.ticket === order.ticket)) {
        writer.interrupt(false);
      }
      if (order.type === "clear") {
        this.#empty(stream);
      } else {
        streams.wake(stream);
        stream.messages.withdraw(order.ticket);
        stream.system.withdraw(order.ticket);
      }
    }
  }

  /** Gives up all that waits, and releases the notes. It is gone once it is idle. */
  retire(): void {
    this.#silence();
    for (const stream of this.#streams.busy) {
      for (const queue of [stream.messages, stream.system]) this.#context.discards.add(queue);
      if (stream.closing) this.#awaitingEnds.push(stream.closing.ticket);
    }
    this.#streams.forgetAll();
    this.#planned = false;
  }

  /** Chooses the next step. True if there is one to take at `now`. */
  plan(now: number): boolean {
    const { next } = this;
    if (this.#planned && (this.#ready || (now < next.deadline && now < next.readyAt))) return this.#ready;
    this.#planned = true;
    this.#ready = next.make(this.#streams.busy, now);
    if (!this.#ready && next.readyAt < Infinity) this.#fallBehind();
    return this.#ready;
  }

  /** Takes the step that `plan` has chosen. With `early`, `now` is a moment away, and nothing is written before it. */
  step(now: number, early: boolean): void {
    const { stream, queue } = this.next;
    this.#planned = false;
    this.steps += 1 + Math.floor(this.#streams.busy.length / STREAMS_PER_STEP);
    const message = stream?.restore(queue!.shift());
    // A message that is timed for `now` waits in the wire, at the last possible moment.
    if (early && !(message?.time === now && message.flags & Flag.timed)) spinUntil(this.#context.clock, now);
    if (!stream || !message) {
      this.#writer.continue(now);
      return;
    }
    if (message.flags & Flag.withdrawn) this.#writer.takeBack(message);
    else this.#writer.begin(message, now);
    // If it was held back or left out, what comes next must still wait for its time.
    if (early) spinUntil(this.#context.clock, now);
    if (!isRealtime(message)) this.#lastWriter = stream;
    stream.lastTurn = ++this.#turns;
  }

  /** Takes up to `limit` steps of withdrawing and closing. True if there are more to take. */
  tidy(limit: number): boolean {
    let steps = 0;
    const { busy } = this.#streams;
    for (let index = busy.length - 1; index >= 0; index--) {
      const stream = busy[index]!;
      steps += this.#sweep(stream, stream.messages, limit - steps) + this.#sweep(stream, stream.system, limit - steps);
      if (stream.overflowed && stream.length === 0) this.#empty(stream);
      if (stream.closing && this.#hasClosed(stream, stream.closing.time)) this.#forget(stream, stream.closing.ticket);
    }
    this.#streams.prune();
    if (!this.#writer.owesEnds) {
      while (this.#awaitingEnds.length > 0) this.#context.tickets.retireOrder(this.#awaitingEnds.shift()!);
    }
    return steps === limit;
  }

  /** Call at the end of each turn, of which `limit` is the most steps. True if it wants another at once. */
  endTurn(now: number, limit: number): boolean {
    const isUntidy = this.tidy(limit);
    const isReady = this.plan(now);
    if (this.#writer.flushAt <= now) this.#writer.flush(now);
    if (this.steps >= limit) this.#fallBehind();
    this.steps = 0;
    this.flush();
    return isUntidy || isReady;
  }

  /** Has a port that gathers its writes send them. */
  flush(): void {
    this.#wire.flush();
  }

  /** Call when nothing is due for a while. */
  lookAhead(): void {
    if (this.wakeAt === Infinity) this.#writer.pacer.lookAhead();
  }

  /** The sender that wrote last has more than the wire, or one turn, can take. */
  #fallBehind(): void {
    if (this.#lastWriter) this.#streams.wake(this.#lastWriter).behind = true;
  }

  #sweep(stream: LaneStream, queue: MessageQueue, limit: number): number {
    let steps = 0;
    for (; steps < limit && queue.hasWithdrawn; steps++) {
      const message = queue.takeWithdrawn();
      this.#planned = false;
      if (message) this.#writer.takeBack(stream.restore(message));
    }
    return steps;
  }

  #configure({ endpoint, setting, value }: OrderOf<"configure">): void {
    const writer = this.#writer;
    if (setting === Setting.sysexBytesPerSecond) writer.pacer.sysexBytesPerSecond = value;
    if (setting === Setting.messagesPerSecond) writer.pacer.messagesPerSecond = value;
    if (setting === Setting.advanceMs) writer.advanceMs = value;
    if (setting === Setting.carries) this.#wire.carriage = CARRIAGES[value];
    if (setting === Setting.carries) writer.followPort();
    if (setting === Setting.enabled && value === 0) this.#silence();
    if (setting === Setting.enabled && value !== 0 && !writer.enabled) this.#context.inbox.destinationBack(endpoint);
    if (setting === Setting.enabled) writer.enabled = value !== 0;
  }

  /** False if there is no port to tell. */
  #panic(time: number): boolean {
    // Notes that the wire has held up would otherwise begin after it.
    for (const { messages } of this.#streams.busy) messages.cancelBeginnings(time);
    if (this.#writer.online) this.#writer.notes.panic(this.#wire.hasAllGroups);
    else this.#wire.reportOffline();
    return this.#writer.online;
  }

  #silence(): true {
    this.#writer.interrupt(true);
    this.#writer.flush(this.#context.clock.now());
    this.#writer.notes.releaseAllStreams();
    return true;
  }

  #empty(stream: LaneStream): void {
    const { discards } = this.#context;
    stream.messages = discards.add(stream.messages);
    stream.system = discards.add(stream.system);
    stream.overflowed = false;
    stream.claimed.clear();
    this.#writer.release(stream.id);
    this.#planned = false;
  }

  #hasClosed(stream: LaneStream, time: number): boolean {
    return (stream.length === 0 || stream.nextTime > time) && this.#writer.sysexUnderWay?.stream !== stream.id;
  }

  #forget(stream: LaneStream, ticket: number): void {
    this.#empty(stream);
    this.#writer.notes.abandon(stream.id);
    this.#streams.forget(stream);
    this.#awaitingEnds.push(ticket);
  }

  /** Only a player or a thru connection can get here: `send` refuses sooner. */
  #overflow(stream: LaneStream, message: Message): void {
    this.#context.tickets.retire(message, true);
    if (stream.overflowed) return;
    stream.overflowed = true;
    const text = `"${this.#wire.label}" is ${limits.queuedMessages} messages behind; newer ones are being dropped`;
    this.#context.report(new MidiError("queue-full", text));
  }
}
