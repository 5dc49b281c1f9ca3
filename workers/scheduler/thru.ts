import { closedSysex } from "../../src/message/framer.js";
import { PacketType, packetFromWord, packetTypeOf } from "../../src/message/ump/packet.js";
import { SysexGatherer } from "../../src/message/ump/sysex-gatherer.js";
import { Status } from "../../src/message/word.js";
import type { Command, ThruData } from "../../src/protocol/scheduler-api.js";
import { Flag, groupFlags, Kind, Message } from "../../src/ring/message.js";
import { FeedbackGuard } from "./feedback.js";
import type { Job } from "./job.js";
import { Sender } from "./sender.js";
import type { Streams } from "./streams.js";
import { transformPacket, transformWord } from "./thru-transform.js";

/** Enough of a SysEx to know it again. */
const FINGERPRINT_BYTES = 256;

/** One for each source, so that two keyboards are two senders. */
interface Path {
  readonly sender: Sender;
  /** By the group on which they arrive. A SysEx goes on once it is whole, so that nothing can come between its packets. */
  readonly gatherers: (SysexGatherer | undefined)[];
}

/** Passes what arrives from some sources on to some destinations, filtered and changed by tables. */
export class Thru implements Job {
  readonly nextTime = Infinity;
  readonly isBusy = false;
  done = false;
  readonly #data: ThruData;
  readonly #paths: readonly Path[];
  readonly #senders: readonly Sender[];
  readonly #guard = new FeedbackGuard();
  readonly #flags: number;
  readonly #onFeedback: () => void;
  readonly #packet = new Message();
  #now = 0;

  constructor(data: ThruData, streams: Streams, now: number, onFeedback: () => void) {
    this.#data = data;
    this.#senders = data.sources.map(() => new Sender(data.targets, streams, now));
    this.#paths = this.#senders.map((sender) => ({ sender, gatherers: [] }));
    this.#flags = data.delayMs > 0 ? Flag.timed : 0;
    this.#onFeedback = onFeedback;
  }

  listensTo(endpoint: number): boolean {
    return this.#data.sources.includes(endpoint);
  }

  /** Takes any message that has arrived. True if it was this connection's own probe, which is for no one else. */
  receive(message: Message, now: number): boolean {
    const path = this.#pathFor(message.endpoint, message.time, now);
    if (!path) return false;
    const { kind, word, group } = message;
    if (kind === Kind.short) {
      this.#passShort(path.sender, word);
    } else if (kind === Kind.sysex) {
      this.#passSysex(path.sender, message.bytes, message.bytes.length, group);
    } else if (packetTypeOf(word) === PacketType.sysex7) {
      path.gatherers[group] ??= this.#newGatherer(path.sender);
      path.gatherers[group].packet(word, message.word1, 0, 0);
    } else {
      this.#passPacket(path.sender, word, message.word1, message.word2, message.word3);
    }
    return this.done && kind === Kind.sysex;
  }

  /** The note-offs of an unplugged keyboard will never come. */
  sourceLost(endpoint: number, time: number, now: number): void {
    const path = this.#pathFor(endpoint, time, now);
    for (const gatherer of path?.gatherers ?? []) gatherer?.flush();
    path?.sender.releaseAll(this.#timeFor(path.sender));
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
  #pathFor(endpoint: number, arrivedAt: number, now: number): Path | undefined {
    const source = this.#data.sources.indexOf(endpoint);
    if (source < 0 || this.done) return undefined;
    const path = this.#paths[source]!;
    path.sender.sentAt = Math.max(path.sender.sentAt, this.#data.delayMs > 0 ? arrivedAt : now);
    this.#now = now;
    return path;
  }

  #timeFor({ sentAt }: Sender): number {
    return sentAt + this.#data.delayMs;
  }

  #passShort(sender: Sender, received: number): void {
    const word = transformWord(this.#data, received);
    const group = this.#data.groupMap[0]!;
    if (word === 0 || group < 0) return;
    if (group === 0) sender.short(word, this.#timeFor(sender), this.#flags);
    else sender.packet(packetFromWord(group, word), 0, 0, 0, this.#timeFor(sender), this.#flags);
    this.#watch(sender, received, word, group);
  }

  #passPacket(sender: Sender, word0: number, word1: number, word2: number, word3: number): void {
    const packet = this.#packet.setPacket(this.#timeFor(sender), word0, word1, word2, word3, this.#flags);
    // It may come back in another protocol.
    const received = packet.shortForm || packet.word;
    if (!transformPacket(this.#data, packet)) return;
    sender.send(packet);
    this.#watch(sender, received, packet.shortForm || packet.word, packet.group);
  }

  #passSysex(sender: Sender, bytes: Uint8Array, length: number, arrivedOn: number): void {
    const group = this.#data.groupMap[arrivedOn]!;
    if (this.#guard.isProbe(bytes, length)) {
      this.#stop(this.#now);
      this.#onFeedback();
    } else if (group >= 0 && this.#data.statusMap[Status.sysex] !== 0) {
      const fingerprint = Status.sysex | (Bun.hash.crc32(bytes.subarray(0, Math.min(length, FINGERPRINT_BYTES))) << 8);
      sender.sysex(closedSysex(bytes, length), this.#timeFor(sender), this.#flags | groupFlags(group));
      this.#watch(sender, fingerprint, fingerprint, group);
    }
  }

  #newGatherer(sender: Sender): SysexGatherer {
    return new SysexGatherer({
      packet: (word0, word1) => this.#passPacket(sender, word0, word1, 0, 0),
      sysex: (bytes, length, group) => this.#passSysex(sender, bytes, length, group),
    });
  }

  #watch(sender: Sender, received: number, sent: number, group: number): void {
    const time = this.#timeFor(sender);
    if (this.#guard.shouldProbe(received, this.#now, sent, time))
      sender.sysex(this.#guard.probe, time, groupFlags(group));
  }

  #stop(now: number): void {
    this.done = true;
    for (const sender of this.#senders) sender.stop(now);
  }
}
