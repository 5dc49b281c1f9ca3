import { packWord, Status, SYSEX_END, wordToBytes } from "../../../../../src/message/word.js";
import { DATAGRAM_BYTES, distance } from "../station.js";
import { JOURNAL_BYTES, JournalWriter } from "./journal-writer.js";
import { encodePacket, HEADER_BYTES } from "./packet.js";
import { ticksAt } from "./peer-clock.js";
import { release } from "./repair.js";
import { StreamState } from "./stream-state.js";

/** In one packet. Few enough that a full journal still reaches back over several. */
const MAX_COMMANDS = 48;
/** A delta time of one byte. */
const MAX_DELTA_TICKS = 127;
/** Keeps the checkpoint unambiguous in 16 bits, with a peer that never acknowledges. */
const MAX_HISTORY_PACKETS = 16_384;
/** Empty packets follow the last data, so that its loss shows: first after this long, then ever more slowly. */
const FIRST_GUARD_MS = 20;
const SLOWEST_GUARD_MS = 1000;
const GUARDS = 16;

const datagram = Buffer.alloc(DATAGRAM_BYTES);

export interface SenderOptions {
  readonly ssrc: number;
  readonly firstSequence: number;
  readonly journal: boolean;
  send(datagram: Uint8Array): void;
}

/** Packs messages into packets, each with the journal of those that the peer has not acknowledged. */
export class Sender {
  /** When `guard` is due. */
  guardAt = Infinity;
  readonly #send: SenderOptions["send"];
  readonly #state = new StreamState();
  readonly #journal: JournalWriter | undefined;
  /** Of the packet being filled. Its sequence number does not wrap. */
  readonly #header: { sequence: number; timestamp: number; readonly ssrc: number };
  readonly #list = Buffer.alloc(DATAGRAM_BYTES);
  #listBytes = 0;
  #journalBytes = 0;
  #commands = 0;
  #ticks = 0;
  #checkpoint: number;
  #lastWithData = -Infinity;
  #guards = 0;

  constructor({ ssrc, firstSequence, journal, send }: SenderOptions) {
    this.#send = send;
    this.#journal = journal ? new JournalWriter() : undefined;
    this.#header = { sequence: firstSequence, timestamp: 0, ssrc };
    this.#checkpoint = firstSequence;
  }

  /** True if the peer has acknowledged all data. */
  get settled(): boolean {
    return this.#checkpoint > this.#lastWithData;
  }

  /** Takes a short message, or any piece of a SysEx. */
  write(bytes: Uint8Array, length: number, time: number): void {
    const status = bytes[0]!;
    if (status < 0x80 || status === Status.sysex || status === SYSEX_END) {
      this.#writeSysex(bytes, length, time);
      return;
    }
    this.#startCommand(length, time);
    for (let at = 0; at < length; at++) this.#list[this.#listBytes++] = bytes[at]!;
    const word = packWord(status, length > 1 ? bytes[1] : 0, length > 2 ? bytes[2] : 0);
    this.#state.apply(word, this.#header.sequence, time);
  }

  releaseNotes(now: number): void {
    release(this.#state, (word) => this.write(wordToBytes(word), 3, now));
  }

  flush(now: number): void {
    if (this.#commands === 0) return;
    this.#lastWithData = this.#header.sequence;
    this.#guards = 0;
    this.#transmit(now);
  }

  guard(now: number): void {
    this.flush(now);
    if (now < this.guardAt) return;
    this.#guards++;
    this.#startPacket(now);
    this.#transmit(now);
  }

  /** A number that is not one of an unacknowledged packet is ignored: some peers send junk. */
  acknowledge(sequence: number): void {
    const packet = this.#checkpoint + distance(this.#checkpoint, sequence);
    if (packet < this.#checkpoint || packet >= this.#header.sequence) return;
    this.#checkpoint = packet + 1;
    if (this.settled) this.guardAt = Infinity;
  }

  /** A SysEx stays whole where it fits, since not every peer can join parts. */
  #writeSysex(bytes: Uint8Array, length: number, time: number): void {
    const ends = bytes[length - 1] === SYSEX_END;
    const end = ends ? length - 1 : length;
    let opening: number = bytes[0] === Status.sysex ? Status.sysex : SYSEX_END;
    let at = opening === Status.sysex ? 1 : 0;
    do {
      this.#startCommand(end - at + 2, time);
      const count = Math.min(end - at, this.#room - 2);
      this.#list[this.#listBytes++] = opening;
      this.#list.set(bytes.subarray(at, at + count), this.#listBytes);
      this.#listBytes += count;
      at += count;
      this.#list[this.#listBytes++] = ends && at === end ? SYSEX_END : Status.sysex;
      opening = SYSEX_END;
    } while (at < end);
  }

  /** Writes the delta time of a command, in a new packet if this one has no room for it. */
  #startCommand(bytes: number, time: number): void {
    const delta = ticksAt(time) - this.#ticks;
    if (this.#commands === MAX_COMMANDS || bytes >= this.#room || delta < 0 || delta > MAX_DELTA_TICKS)
      this.flush(time);
    if (this.#commands === 0) this.#startPacket(time);
    this.#list[this.#listBytes++] = this.#commands++ === 0 ? 0 : delta;
    this.#ticks = ticksAt(time);
  }

  get #room(): number {
    return DATAGRAM_BYTES - HEADER_BYTES - this.#journalBytes - this.#listBytes;
  }

  /** The journal is written now, because it must not tell of the packet's own commands. */
  #startPacket(time: number): void {
    const { sequence } = this.#header;
    this.#header.timestamp = ticksAt(time);
    if (!this.#journal) return;
    this.#checkpoint = Math.max(this.#checkpoint, sequence - MAX_HISTORY_PACKETS);
    for (;;) {
      this.#journalBytes = this.#journal.write(this.#state, this.#checkpoint, sequence, time);
      if (this.#journalBytes <= JOURNAL_BYTES) return;
      this.#checkpoint += Math.ceil((sequence - this.#checkpoint) / 4);
    }
  }

  #transmit(now: number): void {
    const journal = this.#journal?.bytes;
    let length = encodePacket(datagram, this.#header, this.#list, this.#listBytes, journal !== undefined);
    for (let at = 0; at < this.#journalBytes; at++) datagram[length++] = journal![at]!;
    this.#header.sequence++;
    this.#listBytes = this.#commands = 0;
    const pauseMs = Math.min(SLOWEST_GUARD_MS, FIRST_GUARD_MS * 2 ** this.#guards);
    this.guardAt = journal && this.#guards < GUARDS ? now + pauseMs : Infinity;
    this.#send(datagram.subarray(0, length));
  }
}
