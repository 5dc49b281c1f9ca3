import type { Target } from "../../src/protocol/scheduler-api";
import { Flag, Kind, Packet, type PacketSink } from "../../src/ring/packet";

/** Addresses one owner's messages to a set of destinations, each as early as it needs them. */
export class Sender {
  #targets: { readonly endpoint: number; readonly leadMs: number; lastDue: number }[] = [];
  readonly #owner: number;
  readonly #sink: PacketSink;
  readonly #packet = new Packet();
  #stoppedAt = Infinity;

  constructor(owner: number, targets: readonly Target[], sink: PacketSink) {
    this.#owner = owner;
    this.#sink = sink;
    this.retarget(targets, 0);
  }

  get maxLeadMs(): number {
    return Math.max(0, ...this.#targets.map(({ leadMs }) => leadMs));
  }

  /** When the last of what it has sent is to be written. */
  get lastDue(): number {
    return Math.max(...this.#targets.map(({ lastDue }) => lastDue));
  }

  /** Destinations that are left out get their notes released. */
  retarget(targets: readonly Target[], now: number): void {
    const earlier = new Map(this.#targets.map(({ endpoint, lastDue }) => [endpoint, lastDue]));
    this.#targets = targets.map((target) => ({ ...target, lastDue: earlier.get(target.endpoint) ?? -Infinity }));
    for (const { endpoint } of targets) earlier.delete(endpoint);
    for (const endpoint of earlier.keys()) {
      this.#sink.write(this.#packet.set(Kind.clear, now, endpoint, this.#owner));
      this.#sink.write(this.#packet.set(Kind.releaseAll, now, endpoint, this.#owner));
    }
  }

  short(word: number, time: number, flags: number = Flag.timed): void {
    this.#address(this.#packet.set(Kind.short, time, 0, this.#owner, word, 0, flags));
  }

  sysex(bytes: Uint8Array, time: number, flags: number = Flag.timed): void {
    this.#address(this.#packet.set(Kind.sysex, time, 0, this.#owner, 0, 0, flags).with(bytes));
  }

  release(word: number, time: number): void {
    this.#address(this.#packet.set(Kind.release, time, 0, this.#owner, word));
  }

  releaseAll(time: number): void {
    this.#address(this.#packet.set(Kind.releaseAll, time, 0, this.#owner));
  }

  /** Withdraws all of the owner's messages, to any destination. What it sends afterwards goes at once. */
  stop(now: number): void {
    this.#stoppedAt = now;
    this.#sink.write(this.#packet.set(Kind.clear, now, 0, this.#owner));
    for (const target of this.#targets) target.lastDue = -Infinity;
  }

  /** Has `ticket` settle once `time` has come and all that `senders` sent up to then is written, or once they stop. */
  static settle(sink: PacketSink, senders: readonly Sender[], ticket: number, time: number): void {
    const packet = new Packet();
    const owner = senders[0] ? senders[0].#owner : 0;
    let barriers = 1;
    sink.write(packet.set(Kind.barrier, time, 0, owner, 0, ticket));
    for (const sender of senders) {
      sender.#address(packet.set(Kind.barrier, time, 0, owner, 0, ticket));
      barriers += sender.#targets.length;
    }
    sink.write(packet.set(Kind.expect, time, 0, 0, barriers, ticket));
  }

  #address(packet: Packet): void {
    const time = packet.time;
    packet.flags |= Flag.advanced;
    for (let index = 0; index < this.#targets.length; index++) {
      const target = this.#targets[index]!;
      // Never before the previous one, or a change of latency could put a note-off before its note-on.
      packet.time = target.lastDue = Math.min(this.#stoppedAt, Math.max(target.lastDue, time - target.leadMs));
      packet.endpoint = target.endpoint;
      this.#sink.write(packet);
    }
  }
}
