import type { MpeZone } from "../../src/message/controls/mpe/zone.js";
import { isNoteOn, Status, SYSEX_END } from "../../src/message/word.js";
import { addTo, Counter } from "../../src/protocol/counters.js";
import { Flag, Kind, Message } from "../../src/ring/message.js";
import { RESET_PAUSE_MS } from "../../src/sequence/chase/resets.js";
import { Pacer } from "./pacer.js";
import { SoundingNotes } from "./sounding-notes.js";
import { isSysexPiece, SysexPieces } from "./sysex-pieces.js";
import { Translator } from "./translator.js";
import type { Wire, WireContext } from "./wire.js";

const PROGRESS_EVERY_MS = 20;
const LENT_PIECE_BYTES = 256;
const END_OF_SYSEX = Uint8Array.of(SYSEX_END);

/**
 * Writes one destination's messages at its pace, and counts each off. Two things come before any further message:
 * the rest of a SysEx, and the note-offs that are owed.
 */
export class LaneWriter {
  readonly notes = new SoundingNotes();
  readonly pacer: Pacer;
  /** While false, messages count as undelivered. The note-offs that are owed still go out. */
  enabled = true;
  advanceMs = 0;
  readonly #wire: Wire;
  readonly #context: WireContext;
  readonly #translator: Translator;
  readonly #pieces: SysexPieces;
  readonly #owed = new Message();
  readonly #sysex = new Message();
  readonly #piece = new Uint8Array(LENT_PIECE_BYTES);
  /** What to count off when `#sysex` is written. One that was joined stands for its last packet. */
  readonly #sysexReceipt = { ticket: 0, weight: 0 };
  /** The same for the messages that are not finished with until the translator has let go of a data entry. */
  readonly #waitingTickets: number[] = [];
  readonly #waitingReceipt = { ticket: 0, weight: 1 };
  /** How much of `#sysex` is written, or -1 if none is under way. */
  #sysexBytesDone = -1;
  #progressAt = 0;

  constructor(wire: Wire, context: WireContext) {
    this.#wire = wire;
    this.#context = context;
    this.pacer = new Pacer(wire);
    this.#translator = new Translator(wire, this.pacer);
    this.#pieces = new SysexPieces(wire.untranslated);
  }

  get online(): boolean {
    return this.enabled && this.#wire.isOpen;
  }

  get sysexUnderWay(): Message | undefined {
    return this.#sysexBytesDone >= 0 ? this.#sysex : undefined;
  }

  /** Without a port they wait for its return. */
  get owesEnds(): boolean {
    return this.notes.owed.length > 0 && this.#wire.isOpen;
  }

  get hasUnfinished(): boolean {
    return this.#sysexBytesDone >= 0 || this.owesEnds;
  }

  get isIdle(): boolean {
    return !this.hasUnfinished && this.flushAt === Infinity;
  }

  /** When `flush` must be called. */
  get flushAt(): number {
    return this.#translator.flushAt;
  }

  /** Call when the port, or what it carries, may have changed. */
  followPort(): void {
    if (this.#wire.isOpen) this.notes.mergeGroups(this.#wire.carries === "bytes");
  }

  useZone(zone: MpeZone): void {
    this.interrupt(true);
    if (this.#translator.useZone(zone, this.#context.clock.now())) this.setUpZones();
  }

  setUpZones(): void {
    for (const word of this.#translator.zoneSetUp) this.notes.owed.push(word);
  }

  /** Writes a data entry that waits for its second half. */
  flush(now: number): void {
    if (this.flushAt < Infinity) this.#retireWaiting(!this.#translator.flush(now));
  }

  /** Releases a stream's notes, and gives up on a SysEx of which it has sent only some packets. */
  release(stream: number, stamp?: number): void {
    this.notes.release(stream, stamp);
    this.#pieces.abandon(stream);
  }

  /** When `continue` can be called. Each `...ReadyAt` gives `now` if that is at once. */
  unfinishedReadyAt(now: number): number {
    return this.#sysexBytesDone >= 0 ? this.readyAt(this.#sysex, now) : this.pacer.messageReadyAt(now);
  }

  readyAt({ kind, bytes }: Message, now: number): number {
    if (!this.online) return now;
    if (kind !== Kind.sysex) return this.pacer.messageReadyAt(now);
    return this.pacer.sysexReadyAt(now, Math.min(bytes.length, this.#wire.sysexPieceBytes));
  }

  /** Writes the next piece of the SysEx, or else the next note-off that is owed. */
  continue(now: number): void {
    if (this.#sysexBytesDone >= 0) {
      this.#writePiece(now);
      return;
    }
    const message = this.notes.owed.shift(this.#owed, now);
    if (message.kind === Kind.short) this.#translator.followPanic(message.word);
    if (!this.#translate(message, now, undefined)) addTo(this.#context.counters, Counter.undelivered);
  }

  /** Takes a message that is due. Of a SysEx it writes the first piece. */
  begin(message: Message, now: number): void {
    const { tickets, counters, stallEndedAt } = this.#context;
    if (message.kind === Kind.releaseAll) this.release(message.stream, message.stamp);
    if (message.isMark) {
      this.flush(now);
      tickets.retire(message);
    } else if (!this.online) {
      this.#wire.reportOffline();
      tickets.retire(message, true);
    } else if (message.kind === Kind.sysex) {
      this.#takeUpSysex(message, message.bytes, now);
      this.#writePiece(now);
    } else if (isSysexPiece(message) && this.#wire.carries === "bytes") {
      const whole = this.#pieces.join(message);
      if (whole) this.#takeUpSysex(message, whole, now);
      else tickets.retire(message);
    } else if (message.time < stallEndedAt && isPointlessLate(message)) {
      if (message.flags & Flag.begins) {
        this.notes.skip(message);
        addTo(counters, Counter.skippedNotes);
      }
      tickets.retire(message);
    } else {
      const undelivered = this.notes.admit(message, now) && !this.#writeShort(message, now);
      if (undelivered || this.flushAt === Infinity || message.ticket === 0) tickets.retire(message, undelivered);
      else this.#waitingTickets.push(message.ticket);
    }
  }

  /** Takes a message that was withdrawn. The end of a sounding note is owed at once. */
  takeBack(message: Message): void {
    if (message.flags & Flag.ends) this.notes.withdrawEnd(message);
    this.#context.tickets.retire(message);
  }

  /** Closes the SysEx that is under way, if any, with F7. */
  interrupt(undelivered: boolean): void {
    if (this.#sysexBytesDone < 0) return;
    const isCut =
      this.#sysexBytesDone > 0 && this.#wire.write(END_OF_SYSEX, 1, Number.NaN, undefined, this.#sysex.group);
    if (isCut) this.#wire.wroteCutSysex(this.#sysex, this.#sysexBytesDone);
    this.#finishSysex(undelivered);
  }

  #writeShort(message: Message, now: number): boolean {
    const written = this.#translate(message, now, this.#dueTimeOf(message));
    if (!written && message.flags & Flag.ends) this.notes.refused(message);
    return written;
  }

  #translate(message: Message, now: number, dueTime: number | undefined): boolean {
    const { flushAt } = this;
    const written = this.#translator.write(message, now, dueTime);
    // Under a steady flow of data entries there is always one that waits, but each time a newer one.
    if (this.flushAt !== flushAt) this.#retireWaiting(false);
    return written;
  }

  #retireWaiting(undelivered: boolean): void {
    while (this.#waitingTickets.length > 0) {
      this.#waitingReceipt.ticket = this.#waitingTickets.pop()!;
      this.#context.tickets.retire(this.#waitingReceipt, undelivered);
    }
  }

  #takeUpSysex(message: Message, bytes: Uint8Array, now: number): void {
    this.flush(now);
    this.#sysexReceipt.ticket = message.ticket;
    this.#sysexReceipt.weight = message.weight;
    this.#sysex.copyFrom(message).with(bytes).kind = Kind.sysex;
    this.#sysexBytesDone = 0;
    this.#progressAt = now;
  }

  #writePiece(now: number): void {
    const message = this.#sysex;
    const { bytes } = message;
    const start = this.#sysexBytesDone;
    const length = Math.min(bytes.length - start, this.#wire.sysexPieceBytes);
    const dueTime = start === 0 ? this.#dueTimeOf(message) : undefined;
    if (!this.#wire.write(this.#lend(bytes, start, length), length, message.stamp, dueTime, message.group)) {
      this.#finishSysex(true);
      return;
    }
    this.pacer.wroteSysex(now, length, message.bytesPerSecond);
    this.#sysexBytesDone += length;
    if (this.#sysexBytesDone === bytes.length) {
      this.#wire.wroteSysex(message);
      this.notes.observeSysex(message);
      if (message.flags & Flag.resets) this.pacer.keepQuiet(this.#context.clock.now() + RESET_PAUSE_MS);
      this.#tellProgress(now);
      this.#finishSysex(false);
    } else if (now - this.#progressAt >= PROGRESS_EVERY_MS) {
      this.#tellProgress(now);
    }
  }

  /** A view for each piece of a dump would keep the garbage collector busy. */
  #lend(bytes: Uint8Array, start: number, length: number): Uint8Array {
    const piece = this.#piece;
    if (length > piece.length) return bytes.subarray(start, start + length);
    for (let index = 0; index < length; index++) piece[index] = bytes[start + index]!;
    return piece;
  }

  #tellProgress(now: number): void {
    const { flags, ticket } = this.#sysex;
    this.#progressAt = now;
    if (flags & Flag.watched)
      this.#context.inbox.ring.write({ type: "progress", ticket, sentBytes: this.#sysexBytesDone });
  }

  #finishSysex(undelivered: boolean): void {
    this.#sysexBytesDone = -1;
    this.#context.tickets.retire(this.#sysexReceipt, undelivered);
    // Lets go of the bytes.
    this.#sysex.set(Kind.barrier, 0);
  }

  #dueTimeOf({ time, flags }: Message): number | undefined {
    return flags & Flag.timed && this.advanceMs === 0 ? time : undefined;
  }
}

function isPointlessLate({ flags, shortForm: word }: Message): boolean {
  return (flags & Flag.timed) !== 0 && (isNoteOn(word) || word === Status.clock);
}
