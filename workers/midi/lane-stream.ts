import { Status, statusOf } from "../../src/message/word.js";
import { Flag, type Message } from "../../src/ring/message.js";
import { MessageQueue } from "../runtime/queue/message-queue.js";
import { precedes } from "../runtime/queue/message-store.js";

/** The MIDI worker's half of a stream: what one sender has handed over for one destination. */
export class LaneStream {
  readonly id: number;
  /** For `LaneStreams`. */
  state: "idle" | "busy" | "gone" = "idle";
  messages = new MessageQueue();
  /** Clock, Start and their like wait apart, so that they can pass the messages that the wire holds up. */
  system = new MessageQueue();
  /** It has had more due than the wire could take, and lets other senders go first until it has caught up. */
  behind = false;
  /** Counts up, so that the senders that are behind take turns. */
  lastTurn = 0;
  /** It has lost messages, so its notes are released once it has caught up. */
  overflowed = false;
  /** Set when it closes: what is due later than `time` is not written. */
  closing: { readonly time: number; readonly ticket: number } | undefined;
  /** The identities of `unclaimed` ends that have a beginning after all. */
  readonly claimed = new Set<number>();

  constructor(id: number) {
    this.id = id;
  }

  get length(): number {
    return this.messages.length + this.system.length;
  }

  get isIdle(): boolean {
    const hasWithdrawn = this.messages.hasWithdrawn || this.system.hasWithdrawn;
    return this.length === 0 && !hasWithdrawn && !this.behind && !this.overflowed && !this.closing;
  }

  /** The queue that holds its earliest message. It must have one. */
  get first(): MessageQueue {
    const { messages, system } = this;
    if (system.length === 0 || messages.length === 0) return system.length === 0 ? messages : system;
    return precedes(system.nextTime, system.nextSerial, messages.nextTime, messages.nextSerial) ? system : messages;
  }

  get nextTime(): number {
    return Math.min(this.messages.nextTime, this.system.nextTime);
  }

  /** Completes a message whose turn has come. */
  restore(message: Message): Message {
    message.stream = this.id;
    if (message.flags & Flag.unclaimed) {
      if (this.claimed.delete(message.note)) message.flags &= ~Flag.yields;
      else message.note = 0;
    }
    return message;
  }

  queueFor({ shortForm: word }: Message): MessageQueue {
    const isSystem = statusOf(word) > Status.sysex && statusOf(word) !== Status.quarterFrame;
    return isSystem ? this.system : this.messages;
  }
}

/** Whether it may go in the middle of a SysEx. A reset is realtime too, but must come after what was sent before it. */
export function isRealtime({ shortForm: word }: Message): boolean {
  return word >= Status.clock && word < Status.reset;
}
