import { isPacket } from "../../src/message/ump/either.js";
import type { Target } from "../../src/protocol/scheduler-api.js";
import { Flag, Kind, Message } from "../../src/ring/message.js";
import type { Streams } from "./streams.js";

interface Address {
  readonly endpoint: number;
  readonly stream: number;
  readonly flags: number;
}

/** A short message or a voice packet. For words and values, see `either.ts`. */
export type VoiceMessage = readonly [word: number, value: number];

/** Sends a job's messages to a set of destinations, through a stream for each. Times are when they should sound. */
export class Sender {
  maxLeadMs = 0;
  /** While set, no message is written before this time, and one that is already late counts as sent for now. */
  sentAt = -Infinity;
  readonly #streams: Streams;
  /** Leads nowhere. It holds the barriers that wait for the time itself. */
  readonly #timer: Address;
  readonly #message = new Message();
  #addresses: readonly Address[] = [];
  #minLeadMs = 0;
  #lastTime = -Infinity;
  #stopped = false;

  constructor(targets: readonly Target[], streams: Streams, now: number) {
    this.#streams = streams;
    this.#timer = { endpoint: 0, stream: streams.newId(), flags: 0 };
    this.retarget(targets, now);
  }

  /** When the last of what it has sent is to be written. */
  get lastDue(): number {
    return this.#lastTime - this.#minLeadMs;
  }

  /** The MIDI worker is not keeping up with it. */
  get isBackedUp(): boolean {
    const addresses = this.#addresses;
    for (let index = 0; index < addresses.length; index++)
      if (this.#streams.isBackedUp(addresses[index]!.stream)) return true;
    return false;
  }

  reaches(endpoint: number): boolean {
    return this.#addresses.some((address) => address.endpoint === endpoint);
  }

  /** Destinations that are left out get their notes released, and then the `partings`. Returns those that are new. */
  retarget(targets: readonly Target[], now: number, partings: readonly VoiceMessage[] = []): number[] {
    const added = targets.map(({ endpoint }) => endpoint).filter((endpoint) => !this.reaches(endpoint));
    const earlier = new Map(this.#addresses.map((address) => [address.endpoint, address]));
    this.#addresses = targets.map(({ endpoint, leadMs, advanceMs, flags = 0 }) => {
      const address = earlier.get(endpoint) ?? { endpoint, stream: this.#streams.newId(), flags };
      earlier.delete(endpoint);
      this.#streams.write({ type: "lead", time: now, ...address, leadMs, advanceMs });
      return address;
    });
    for (const address of earlier.values()) {
      this.#streams.write({ type: "clear", time: now, ...address });
      for (const parting of partings) this.#sendParting(address, parting, now);
      this.#streams.write({ type: "close", time: now, ...address, ticket: 0 });
    }
    this.maxLeadMs = Math.max(0, ...targets.map(({ leadMs }) => leadMs));
    this.#minLeadMs = Math.min(0, ...targets.map(({ leadMs }) => leadMs));
    return added;
  }

  /** What it is given during `send` goes to these of its destinations alone. */
  sendOnlyTo(endpoints: readonly number[], send: () => void): void {
    const all = this.#addresses;
    this.#addresses = all.filter(({ endpoint }) => endpoints.includes(endpoint));
    send();
    this.#addresses = all;
  }

  /** A note whose halves the job has paired itself gives its identity as `note`. */
  short(word: number, time: number, flags: number = Flag.timed, note = 0): void {
    const message = this.#message.set(Kind.short, time, 0, 0, word, flags);
    message.note = note;
    this.send(message);
  }

  /** The same for a packet. */
  packet(word0: number, word1: number, word2: number, word3: number, time: number, flags: number, note = 0): void {
    const message = this.#message.setPacket(time, word0, word1, word2, word3, flags);
    message.note = note;
    this.send(message);
  }

  /** It keeps the bytes. */
  sysex(bytes: Uint8Array, time: number, flags: number = Flag.timed): void {
    const shared = bytes.buffer instanceof SharedArrayBuffer ? Flag.shared : 0;
    this.send(this.#message.set(Kind.sysex, time, 0, 0, 0, flags | shared).with(bytes));
  }

  releaseAll(time: number): void {
    this.send(this.#message.set(Kind.releaseAll, time));
  }

  /** Sends a message of any kind. It is never written before the one sent last. */
  send(message: Message): void {
    for (let index = 0; index < this.#addresses.length; index++) this.#sendTo(this.#addresses[index]!, message);
  }

  /** Withdraws the notes and pedal presses that it has sent and that have not begun. */
  cancelNotes(now: number): void {
    const untilTime = this.lastDue;
    for (const address of this.#addresses)
      this.#streams.write({ type: "cancelNotes", time: now, ...address, untilTime });
  }

  /** Withdraws all that it has sent, and releases its notes. What it sends afterwards goes at once. */
  stop(now: number): void {
    for (const address of [this.#timer, ...this.#addresses])
      this.#streams.write({ type: "clear", time: now, ...address });
    this.#stopped = true;
    this.sentAt = now;
  }

  /** Frees its streams, once what is due by `now` is written. It must send nothing more. */
  close(now: number): void {
    // Its last words, such as Stop, may bear a later reading of the clock.
    const time = Math.max(now, this.sentAt);
    for (const address of [this.#timer, ...this.#addresses]) {
      this.#streams.write({ type: "close", time, ...address, ticket: 0 });
    }
  }

  /** Has `ticket` settle once `time` has come and all that `senders` sent up to then is written, or once they stop. */
  static settle(senders: readonly Sender[], ticket: number, time: number): void {
    const first = senders[0]!;
    const barrier = new Message().set(Kind.barrier, time);
    barrier.ticket = ticket;
    first.#sendTo(first.#timer, barrier);
    for (const sender of senders) sender.send(barrier);
    const count = senders.reduce((sum, sender) => sum + sender.#addresses.length, 1);
    first.#streams.write({ type: "expect", ticket, count });
  }

  #sendParting({ endpoint, stream, flags }: Address, [word, value]: VoiceMessage, now: number): void {
    const message = COPY.set(isPacket(word) ? Kind.ump : Kind.short, -Infinity, endpoint, stream, word | 0, flags);
    message.word1 = value | 0;
    message.sentAt = now;
    this.#streams.write(message);
  }

  #sendTo({ endpoint, stream, flags }: Address, original: Message): void {
    const message = COPY.copyFrom(original);
    if (!message.isMark || message.kind === Kind.releaseAll) this.#lastTime = Math.max(this.#lastTime, message.time);
    message.time = this.#stopped ? -Infinity : Math.max(this.#lastTime, message.time);
    message.sentAt = this.sentAt;
    message.flags |= Flag.advanced | flags;
    message.endpoint = endpoint;
    message.stream = stream;
    this.#streams.write(message);
    // Lets go of the bytes.
    message.set(Kind.barrier, 0);
  }
}

/** A stream changes the message that it is given. */
const COPY = new Message();
