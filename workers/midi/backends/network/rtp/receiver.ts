import { shortLength, statusOf } from "../../../../../src/message/word.js";
import { addTo } from "../../../../../src/protocol/counters.js";
import { Tally } from "../../../../../src/protocol/network-api.js";
import { distance, type Listener } from "../station.js";
import { decodeJournal, type Journal } from "./journal.js";
import { type Packet, TICKS_PER_MS } from "./packet.js";
import { release, repair } from "./repair.js";
import { StreamState } from "./stream-state.js";
import { SysexJoiner } from "./sysex-joiner.js";

/** Some peers leave the journal out of some packets. After a loss, one is awaited for this long. */
const JOURNAL_WAIT_MS = 250;
/** Two packets in a row that are further behind are not late: the peer has begun to count afresh. */
const MAX_LATE_PACKETS = 1000;

/** Delivers packets in order, drops those that come late, and makes up for lost ones from the journal. */
export class Receiver {
  readonly #listener: Listener<Uint8Array>;
  readonly #obeysJournal: boolean;
  readonly #state = new StreamState();
  readonly #sysex: SysexJoiner;
  readonly #bytes = new Uint8Array(3);
  #expected: number | undefined;
  #expectedIfRestarted: number | undefined;
  #peerSendsJournal = false;
  /** A loss that no journal has answered yet. */
  #loss: { readonly first: number; packets: number; readonly giveUpAt: number } | undefined;
  /** Of the last message: the peer's time stamp, and the time that it was given. */
  #ticks = 0;
  #time = -Infinity;

  constructor(listener: Listener<Uint8Array>, obeysJournal: boolean) {
    this.#listener = listener;
    this.#obeysJournal = obeysJournal;
    this.#sysex = new SysexJoiner(() => listener.gap());
  }

  /** The packet up to which the peer may forget its history. */
  get acknowledged(): number | undefined {
    return this.#expected === undefined || this.#loss ? undefined : (this.#expected - 1) & 0xffff;
  }

  /** When `advance` is due. */
  get wakeAt(): number {
    return this.#loss?.giveUpAt ?? Infinity;
  }

  /** `time` is the packet's time stamp on our clock. */
  receive(packet: Packet, time: number, now: number): void {
    const journal = this.#obeysJournal ? packet.journal : undefined;
    const expected = this.#expected ?? firstSequenceOf(packet, journal);
    const missed = distance(expected, packet.sequence);
    const next = (packet.sequence + 1) & 0xffff;
    if (missed < 0 && packet.sequence !== this.#expectedIfRestarted) {
      this.#expectedIfRestarted = missed < -MAX_LATE_PACKETS ? next : undefined;
      return;
    }
    this.#expected = next;
    this.#expectedIfRestarted = undefined;
    this.#peerSendsJournal ||= journal !== undefined;
    this.#stamp(packet.timestamp, time);
    if (missed !== 0) this.#lose(missed > 0 ? expected : packet.sequence - 1, Math.max(1, missed), now);
    if (this.#loss && (journal || !this.#peerSendsJournal)) this.#recover(journal && decodeJournal(journal));

    for (const entry of packet.entries) {
      this.#stamp(packet.timestamp + entry.ticks, time + entry.ticks / TICKS_PER_MS);
      if ("word" in entry) {
        this.#emit(entry.word);
      } else {
        const sysex = this.#sysex.add(entry.part);
        if (sysex) this.#listener.deliver(sysex, sysex.length, this.#time);
      }
    }
  }

  advance(now: number): void {
    if (now < this.wakeAt) return;
    this.#time = Math.max(this.#time, now);
    this.#recover(undefined);
  }

  /** The session is over. */
  finish(now: number): void {
    this.#time = Math.max(this.#time, now);
    this.#sysex.drop();
    release(this.#state, this.#emit);
  }

  #lose(first: number, packets: number, now: number): void {
    this.#loss ??= { first, packets: 0, giveUpAt: now + JOURNAL_WAIT_MS };
    this.#loss.packets += packets;
    addTo(this.#listener.tallies, Tally.lost, packets);
    this.#sysex.drop();
  }

  #recover(journal: Journal | undefined): void {
    const { first, packets } = this.#loss!;
    const covered = journal !== undefined && distance(journal.checkpoint, first) >= 0;
    this.#loss = undefined;
    if (journal) repair(this.#state, journal, covered, this.#emit);
    else release(this.#state, this.#emit);
    if (covered) addTo(this.#listener.tallies, Tally.repaired, packets);
    else this.#listener.gap();
  }

  /** A better match of the clocks must not put a note's end before its start. */
  #stamp(ticks: number, time: number): void {
    this.#time = ((ticks - this.#ticks) | 0) >= 0 ? Math.max(this.#time, time) : time;
    this.#ticks = ticks;
  }

  readonly #emit = (word: number): void => {
    const bytes = this.#bytes;
    bytes[0] = word;
    bytes[1] = word >> 8;
    bytes[2] = word >> 16;
    this.#state.apply(word, 0, 0);
    this.#listener.deliver(bytes, shortLength(statusOf(word)), this.#time);
  };
}

/** The first packet to arrive need not be the first that was sent. Its checkpoint tells. */
function firstSequenceOf({ sequence }: Packet, journal: Buffer | undefined): number {
  const decoded = journal && decodeJournal(journal);
  const tellsOfMore = decoded && (decoded.channels.length > 0 || decoded.resets !== undefined);
  return tellsOfMore && distance(decoded.checkpoint, sequence) > 0 ? decoded.checkpoint : sequence;
}
