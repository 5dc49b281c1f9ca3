import { Framer, type FrameSink } from "../../message/framer.js";
import { PacketList } from "../../message/packet-list.js";
import { frameSendable, type Sendable } from "../../message/sendable.js";
import { frameUmp, type UmpSendable } from "../../message/ump/encode.js";
import { SysexGatherer } from "../../message/ump/sysex-gatherer.js";
import { Flag, groupFlags, Kind, type Message } from "../../ring/message.js";
import type { Link } from "./link.js";
import type { Outbox } from "./outbox.js";

/** Cuts what an output is given into messages, and posts each to its outboxes. `begin` comes before each send. */
export class Poster {
  readonly #link: Link;
  // What the send under way says of each of its messages.
  #outboxes: readonly Outbox[] = [];
  #signal: AbortSignal | undefined;
  #now = 0;
  #at = 0;
  readonly #sink: FrameSink = {
    short: (word) => this.#post(this.#link.message.set(Kind.short, 0, 0, 0, word)),
    sysex: (bytes, length) => this.#postSysex(bytes, length, 0),
  };
  readonly #packets = new SysexGatherer({
    packet: (word0, word1, word2, word3) => this.#post(this.#link.message.setPacket(0, word0, word1, word2, word3)),
    sysex: (bytes, length, group) => this.#postSysex(bytes, length, group),
  });
  /** Packet lists may carry a SysEx in portions. It is sent once it is whole. */
  readonly #portions = new Framer(this.#sink);
  #portionsSignal: AbortSignal | undefined;

  constructor(link: Link) {
    this.#link = link;
  }

  /** Throws if the queue is full. */
  begin(outboxes: readonly Outbox[], signal: AbortSignal | undefined, at: number | undefined): void {
    this.#link.checkRoom();
    this.#outboxes = outboxes;
    this.#signal = signal;
    this.#now = performance.now();
    this.#at = at ?? -Infinity;
  }

  send(data: Sendable | PacketList): void {
    if (data instanceof PacketList) this.#sendPortions(data);
    else frameSendable(data, this.#sink);
    this.#link.publish();
  }

  sendUmp(data: UmpSendable): void {
    frameUmp(data, this.#packets);
    this.#packets.flush();
    this.#link.publish();
  }

  /** Gives up on a SysEx of which it has only some portions. */
  forgetPortions(): void {
    this.#portions.reset();
  }

  #sendPortions(list: PacketList): void {
    const at = this.#at;
    if (this.#portionsSignal?.aborted) this.forgetPortions();
    this.#portionsSignal = this.#signal;
    for (const { time, bytes } of list) {
      this.#at = time === 0 ? at : time;
      this.#portions.push(bytes);
    }
  }

  #post(message: Message): void {
    const outboxes = this.#outboxes;
    message.time = this.#at;
    message.sentAt = this.#now;
    message.flags |= Flag.timed;
    for (let index = 0; index < outboxes.length; index++)
      outboxes[index]!.post(outboxes[index]!.batch(this.#signal), message);
  }

  #postSysex(bytes: Uint8Array, length: number, group: number): void {
    const { message } = this.#link;
    this.#post(message.set(Kind.sysex, 0, 0, 0, 0, groupFlags(group)).with(bytes.subarray(0, length)));
    // Lets go of the bytes.
    message.set(Kind.barrier, 0);
  }
}
