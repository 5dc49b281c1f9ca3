import { addTo } from "../../../../../src/protocol/counters.js";
import { Tally } from "../../../../../src/protocol/network-api.js";
import { distance } from "../station.js";
import type { Command } from "./commands.js";

/** Commands that may wait behind a hole. With one more, the hole is given up. */
const MAX_HELD = 4096;
/** A hole may be a reordering, so the first request waits. After the last pause the hole is given up. */
const PAUSES_MS = [10, 20, 40, 80, 100, 100, 100, 100];
/** The same for numbers before the first that was seen, which a peer may never have used. */
const OPENING_PAUSES_MS = [0, 15, 20];
/** Number 0 is then still asked for now and again: if it does come, it was lost after all, and that must be told. */
const ZERO_REQUESTS = 10;
/** Each pause is this much longer than the last, so that the requests outlast a partition. */
const ZERO_PAUSE_MS = 100;
const HOLES_PER_REQUEST = 30;
/** Numbers that are behind ours, and have risen for this long, come from a peer that has begun to count afresh. */
const RESTART_SHOWS_MS = 500;
const RESTART_SHOWS_NUMBERS = 4;

export interface ReceiverSink {
  readonly tallies: Float64Array;
  deliver(words: readonly number[]): void;
  /** What comes next does not follow on from what came before. */
  gap(): void;
  request(commands: Command[]): void;
}

/** Delivers each data command once and in order, asks for those that are missing, and tells of any that it gives up. */
export class Receiver {
  /** Lengthens the pauses, since an answer cannot come sooner. */
  roundTripMs = 0;
  /** False for a peer that cannot retransmit. */
  mayRequest = true;
  readonly #sink: ReceiverSink;
  /** By a number that does not wrap. */
  readonly #held = new Map<number, readonly number[]>();
  #expected = 0;
  /** One past the highest number seen. */
  #end = 0;
  #requests = 0;
  #requestAt = Infinity;
  /** How many earlier commands the peer's datagrams repeat. */
  #peerRepeats = 0;
  /** Number 0 never came, and was taken for one that the peer does not use. */
  #beganAtOne = false;
  #zeroRequestsLeft = 0;
  #zeroRequestAt = Infinity;
  #endBeforeReset: number | undefined;
  #behind: { readonly since: number; readonly first: number; newest: number } | undefined;

  constructor(sink: ReceiverSink) {
    this.#sink = sink;
  }

  /** When `advance` is due. */
  get wakeAt(): number {
    return Math.min(this.#requestAt, this.#doubtsZero ? this.#zeroRequestAt : Infinity);
  }

  get hasHeard(): boolean {
    return this.#end > 0;
  }

  /** `place` counts the data commands before it in its datagram, and `newest` says that none follows. */
  receive(sequence: number, words: readonly number[], place: number, newest: boolean, now: number): void {
    if (!this.hasHeard) this.#open(sequence);
    const number = this.#expected + distance(this.#expected, sequence);
    if (number < this.#expected || this.#held.has(number)) {
      if (!newest && number === this.#end - 1) this.#peerRepeats = Math.max(this.#peerRepeats, place + 1);
      this.#repeated(number, words, newest, now);
      return;
    }
    this.#behind = undefined;
    // One that stands among the repeats has lost its own datagram, and error correction has brought it.
    const corrected = number >= this.#end && !newest && place < this.#peerRepeats;
    addTo(this.#sink.tallies, Tally.lost, Math.max(0, number - this.#end) + (corrected ? 1 : 0));
    if (corrected || number < this.#end) addTo(this.#sink.tallies, Tally.repaired);
    this.#end = Math.max(this.#end, number + 1);
    if (number === this.#expected) {
      this.#expected++;
      this.#sink.deliver(words);
      this.#drain(now);
    } else {
      this.#held.set(number, words);
      if (this.#held.size > MAX_HELD) this.#skip(now);
      else if (this.#requestAt === Infinity) this.#pause(now);
    }
  }

  advance(now: number): void {
    if (this.#doubtsZero && now >= this.#zeroRequestAt) {
      this.#zeroRequestsLeft--;
      this.#zeroRequestAt = now + ZERO_PAUSE_MS * (1 + ZERO_REQUESTS - this.#zeroRequestsLeft);
      this.#sink.request([{ type: "retransmit", sequence: 0, count: 1 }]);
    }
    if (now < this.#requestAt) return;
    if (++this.#requests >= this.#pauses.length || !this.mayRequest) {
      this.#skip(now);
      return;
    }
    const requests: Command[] = [];
    let from = this.#expected;
    for (const number of this.#heldNumbers()) {
      if (number > from) requests.push({ type: "retransmit", sequence: from & 0xffff, count: number - from });
      if (requests.length === HOLES_PER_REQUEST) break;
      from = number + 1;
    }
    this.#sink.request(requests);
    this.#pause(now);
  }

  /** The peer cannot send what was asked for. A refusal that comes after its hole was given up does nothing. */
  refused(now: number): void {
    // While number 0 is asked for too, a refusal may be of that.
    if (this.#requests > 0 && !this.#doubtsZero) this.#skip(now);
    this.#zeroRequestsLeft = 0;
  }

  /** Gives up the first hole, if there is one, and delivers what waited behind it. */
  #skip(now: number): void {
    if (this.#held.size === 0) return;
    while (!this.#held.has(this.#expected)) this.#expected++;
    // Some peers number from 1, so that hole alone shows no loss.
    this.#beganAtOne = this.#expected === 1;
    if (this.#beganAtOne) {
      addTo(this.#sink.tallies, Tally.lost, -1);
      this.#zeroRequestsLeft = ZERO_REQUESTS;
      this.#zeroRequestAt = now + ZERO_PAUSE_MS;
    } else {
      this.#sink.gap();
    }
    this.#drain(now);
  }

  /** Delivers all that waits, and takes the next number for a new start. */
  restart(now: number): void {
    while (this.#held.size > 0) this.#skip(now);
    if (this.hasHeard) this.#endBeforeReset = this.#end & 0xffff;
    this.#expected = this.#end = 0;
    this.#beganAtOne = false;
    this.#behind = undefined;
  }

  /** Numbers should begin at 0, but some peers choose their own start, or count on after a reset. */
  #open(sequence: number): void {
    const countsOn = sequence >= (this.#endBeforeReset ?? Infinity);
    if (!countsOn && sequence <= MAX_HELD) return;
    this.#expected = this.#end = sequence;
    if (countsOn || distance(0, sequence) < 0) return;
    addTo(this.#sink.tallies, Tally.lost, sequence);
    this.#sink.gap();
  }

  #repeated(number: number, words: readonly number[], newest: boolean, now: number): void {
    // amidi2net numbers from 1. Asked for 0, it sends what it played before the session, with numbers up to 0.
    if (number < 0) this.#beganAtOne = false;
    if (number < 0 && this.#expected === 0) {
      this.#expected = 1;
      addTo(this.#sink.tallies, Tally.lost, -1);
      this.#drain(now);
    }
    if (number === 0 && this.#beganAtOne && words.length > 0) {
      this.#beganAtOne = false;
      addTo(this.#sink.tallies, Tally.lost);
      this.#sink.gap();
    }
    if (!newest || number >= this.#expected - 1) return;
    if (this.#behind?.newest === number - 1) this.#behind.newest = number;
    else this.#behind = { since: now, first: number, newest: number };
    if (number - this.#behind.first < RESTART_SHOWS_NUMBERS || now - this.#behind.since < RESTART_SHOWS_MS) return;
    this.restart(now);
    this.#sink.gap();
    this.#expected = this.#end = number & 0xffff;
    this.receive(number & 0xffff, words, 0, newest, now);
  }

  #drain(now: number): void {
    this.#requests = 0;
    for (let words = this.#held.get(this.#expected); words; words = this.#held.get(this.#expected)) {
      this.#held.delete(this.#expected++);
      this.#sink.deliver(words);
    }
    if (this.#held.size === 0) this.#requestAt = Infinity;
    else this.#requestAt = Math.min(this.#requestAt, now + PAUSES_MS[0]!);
  }

  get #doubtsZero(): boolean {
    return this.#beganAtOne && this.mayRequest && this.#zeroRequestsLeft > 0;
  }

  get #pauses(): readonly number[] {
    return this.#expected === 0 ? OPENING_PAUSES_MS : PAUSES_MS;
  }

  #pause(now: number): void {
    this.#requestAt = now + this.#pauses[this.#requests]! + (this.#requests > 0 ? this.roundTripMs : 0);
  }

  #heldNumbers(): Float64Array {
    return Float64Array.from(this.#held.keys()).sort();
  }
}
