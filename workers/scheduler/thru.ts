import { closedSysex } from "../../src/message/framer";
import { data1Of, data2Of, isNoteOn, packWord, Status, statusOf } from "../../src/message/word";
import type { Command, ThruData } from "../../src/protocol/scheduler-api";
import { Flag, Kind, type Message } from "../../src/ring/message";
import { FeedbackGuard } from "./feedback";
import type { Job } from "./job";
import { Sender } from "./sender";
import type { Streams } from "./streams";

/** Enough of a SysEx to know it again. */
const FINGERPRINT_BYTES = 256;

/** Passes what arrives from some sources on to some destinations, filtered and changed by three tables. */
export class Thru implements Job {
  readonly nextTime = Infinity;
  readonly isBusy = false;
  done = false;
  readonly #data: ThruData;
  /** One for each source, so that two keyboards are two senders. */
  readonly #senders: readonly Sender[];
  readonly #guard = new FeedbackGuard();
  readonly #flags: number;
  readonly #onFeedback: () => void;

  constructor(data: ThruData, streams: Streams, now: number, onFeedback: () => void) {
    this.#data = data;
    this.#senders = data.sources.map(() => new Sender(data.targets, streams, now));
    this.#flags = data.delayMs > 0 ? Flag.timed : 0;
    this.#onFeedback = onFeedback;
  }

  /** Takes any message that has arrived. True if it was this connection's own probe, which is for no one else. */
  receive(message: Message, now: number): boolean {
    const sender = this.#senderFor(message.endpoint, message.time, now);
    if (!sender) return false;
    const time = sender.sentAt + this.#data.delayMs;
    if (message.kind === Kind.short) {
      const word = this.#transform(message.word);
      if (word === 0) return false;
      sender.short(word, time, this.#flags);
      this.#watch(sender, message.word, now, word, time);
    } else if (this.#guard.isProbe(message.bytes)) {
      this.#stop(now);
      this.#onFeedback();
      return true;
    } else if (this.#data.statusMap[Status.sysex] !== 0) {
      const { bytes } = message;
      const fingerprint = Status.sysex | (Bun.hash.crc32(bytes.subarray(0, FINGERPRINT_BYTES)) << 8);
      sender.sysex(closedSysex(bytes, bytes.length), time, this.#flags);
      this.#watch(sender, fingerprint, now, fingerprint, time);
    }
    return false;
  }

  /** The note-offs of an unplugged keyboard will never come. */
  sourceLost(endpoint: number, time: number, now: number): void {
    const sender = this.#senderFor(endpoint, time, now);
    sender?.releaseAll(sender.sentAt + this.#data.delayMs);
  }

  pump(): void {}

  skipTo(): void {}

  command(command: Command, ticket: number, now: number): void {
    if (command.type === "stop") this.#stop(now);
    if (command.type === "retarget") for (const sender of this.#senders) sender.retarget(command.targets, now);
    Sender.settle(this.#senders, ticket, now);
  }

  close(now: number): void {
    for (const sender of this.#senders) sender.close(now);
  }

  /** A delay counts from the time of arrival. */
  #senderFor(endpoint: number, arrivedAt: number, now: number): Sender | undefined {
    const source = this.#data.sources.indexOf(endpoint);
    if (source < 0 || this.done) return undefined;
    const sender = this.#senders[source]!;
    sender.sentAt = Math.max(sender.sentAt, this.#data.delayMs > 0 ? arrivedAt : now);
    return sender;
  }

  /** Gives 0 for a message that is filtered out. */
  #transform(word: number): number {
    const { statusMap, noteMap, velocityMap } = this.#data;
    const status = statusMap[statusOf(word)]!;
    if (status === 0) return 0;
    if (status >= Status.controlChange) return packWord(status, data1Of(word), data2Of(word));
    const note = noteMap[data1Of(word)]!;
    if (note < 0) return 0;
    return packWord(status, note, isNoteOn(word) ? velocityMap[data2Of(word)]! : data2Of(word));
  }

  #watch(sender: Sender, received: number, now: number, sent: number, time: number): void {
    if (this.#guard.shouldProbe(received, now, sent, time)) sender.sysex(this.#guard.probe, time, 0);
  }

  #stop(now: number): void {
    this.done = true;
    for (const sender of this.#senders) sender.stop(now);
  }
}
