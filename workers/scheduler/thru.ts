import { data1Of, data2Of, isNoteOn, packWord, Status, SYSEX_END, statusOf } from "../../src/message/word";
import type { Command, ThruData } from "../../src/protocol/scheduler-api";
import { Flag, Kind, type Packet, type PacketSink } from "../../src/ring/packet";
import { FeedbackGuard } from "./feedback";
import type { Job } from "./job";
import { Sender } from "./sender";

/** Passes what arrives from some sources on to some destinations, filtered and changed by three tables. */
export class Thru implements Job {
  readonly nextTime = Infinity;
  done = false;
  readonly #data: ThruData;
  readonly #sink: PacketSink;
  readonly #sender: Sender;
  readonly #guard = new FeedbackGuard();
  readonly #onFeedback: () => void;

  constructor(owner: number, data: ThruData, sink: PacketSink, onFeedback: () => void) {
    this.#data = data;
    this.#sink = sink;
    this.#sender = new Sender(owner, data.targets, sink);
    this.#onFeedback = onFeedback;
  }

  /** Takes any packet from the input ring. True if it was this connection's own probe, which is for no one else. */
  receive(packet: Packet, now: number): boolean {
    const { sources, delayMs } = this.#data;
    if (this.done || !sources.includes(packet.endpoint)) return false;
    const time = delayMs > 0 ? packet.time + delayMs : now;
    const flags = delayMs > 0 ? Flag.timed : 0;
    if (packet.kind === Kind.sourceLost) {
      // The note-offs of an unplugged keyboard will never come.
      this.#sender.releaseAll(time);
    } else if (packet.kind === Kind.short) {
      const word = this.#transform(packet.word);
      if (word === 0) return false;
      this.#sender.short(word, time, flags);
      this.#watch(packet.word, now, word, time);
    } else if (this.#guard.isProbe(packet.bytes)) {
      this.#stop(now);
      this.#onFeedback();
      return true;
    } else if (this.#data.statusMap[Status.sysex] !== 0) {
      const { bytes } = packet;
      this.#sender.sysex(
        bytes.at(-1) === SYSEX_END ? bytes : Buffer.concat([bytes, Uint8Array.of(SYSEX_END)]),
        time,
        flags,
      );
      const fingerprint = Status.sysex | (Bun.hash.crc32(bytes) << 8);
      this.#watch(fingerprint, now, fingerprint, time);
    }
    return false;
  }

  pump(): void {}

  skipTo(): void {}

  command(command: Command, ticket: number, now: number): void {
    if (command.type === "stop") this.#stop(now);
    else if (command.type === "retarget") this.#sender.retarget(command.targets, now);
    Sender.settle(this.#sink, [this.#sender], ticket, now);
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

  #watch(received: number, now: number, sent: number, time: number): void {
    if (this.#guard.shouldProbe(received, now, sent, time)) this.#sender.sysex(this.#guard.probe, time, 0);
  }

  #stop(now: number): void {
    this.done = true;
    this.#sender.stop(now);
    this.#sender.releaseAll(now);
  }
}
