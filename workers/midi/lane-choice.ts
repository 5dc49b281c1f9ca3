import { Flag } from "../../src/ring/message.js";
import type { MessageQueue } from "../runtime/queue/message-queue.js";
import { precedes } from "../runtime/queue/message-store.js";
import { isRealtime, type LaneStream } from "./lane-stream.js";
import type { LaneWriter } from "./lane-writer.js";

/** Chooses a lane's next step: by time, except that a sender with more than the wire can take lets the others go first. */
export class LaneChoice {
  /** When a message falls due, and when the pace lets one go that is due already. */
  deadline = Infinity;
  readyAt = Infinity;
  /** The chosen step is this queue's first message or, without one, the writer's unfinished work. */
  queue: MessageQueue | undefined;
  stream: LaneStream | undefined;
  time = 0;
  serial = 0;
  readonly #writer: LaneWriter;

  constructor(writer: LaneWriter) {
    this.#writer = writer;
  }

  /** True if there is a step to take at `now`. */
  make(streams: readonly LaneStream[], now: number): boolean {
    const writer = this.#writer;
    this.queue = this.stream = undefined;
    this.deadline = this.readyAt = Infinity;
    for (let index = 0; index < streams.length; index++) this.#consider(streams[index]!, now);

    const continues = writer.hasUnfinished && this.#allows(writer.unfinishedReadyAt(now), now);
    // A clock must not wait for the end of an unpaced SysEx.
    if (continues && !(this.queue && writer.sysexUnderWay)) this.queue = this.stream = undefined;
    if (!this.queue) this.time = -Infinity;
    return continues || this.queue !== undefined;
  }

  #consider(stream: LaneStream, now: number): void {
    const { nextTime, system } = stream;
    const until = stream.closing?.time ?? Infinity;
    if (nextTime > now || nextTime > until) {
      stream.behind = false;
      if (nextTime <= until) this.deadline = Math.min(this.deadline, nextTime);
    } else if (this.#mayGo(stream, stream.first, now)) {
      this.#offer(stream, stream.first);
    } else if (system.length > 0 && system.nextTime <= until && isRealtime(system.peek())) {
      if (system.nextTime > now) this.deadline = Math.min(this.deadline, system.nextTime);
      else if (this.#mayGo(stream, system, now)) this.#offer(stream, system);
    }
  }

  #mayGo(stream: LaneStream, queue: MessageQueue, now: number): boolean {
    const writer = this.#writer;
    const message = queue.peek();
    if (message.flags & Flag.withdrawn) return true;
    if (message.isMark) return !writer.owesEnds && writer.sysexUnderWay?.stream !== stream.id;
    if (isRealtime(message)) return this.#allows(writer.pacer.portReadyAt(now), now);
    return !writer.hasUnfinished && this.#allows(writer.readyAt(message, now), now);
  }

  #allows(readyAt: number, now: number): boolean {
    if (readyAt > now) this.readyAt = Math.min(this.readyAt, readyAt);
    return readyAt <= now;
  }

  #offer(stream: LaneStream, queue: MessageQueue): void {
    const rival = this.stream;
    const { nextTime, nextSerial } = queue;
    if (rival) {
      if (stream.behind !== rival.behind ? stream.behind : stream.behind && stream.lastTurn > rival.lastTurn) return;
      if (!rival.behind && !precedes(nextTime, nextSerial, this.time, this.serial)) return;
    }
    this.stream = stream;
    this.queue = queue;
    this.time = nextTime;
    this.serial = nextSerial;
  }
}
