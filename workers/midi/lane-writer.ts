import { isNoteOn, Status, SYSEX_END } from "../../src/message/word";
import { addTo, Counter } from "../../src/protocol/counters";
import { Flag, Kind, Message } from "../../src/ring/message";
import { RESET_PAUSE_MS } from "../../src/sequence/chase/resets";
import { Pacer } from "./pacer";
import { SoundingNotes } from "./sounding-notes";
import type { Wire, WireContext } from "./wire";

const PROGRESS_EVERY_MS = 20;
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
  readonly #sysex = new Message();
  /** How much of `#sysex` is written, or -1 if none is under way. */
  #sysexBytesDone = -1;
  #progressAt = 0;

  constructor(wire: Wire, context: WireContext) {
    this.#wire = wire;
    this.#context = context;
    this.pacer = new Pacer(wire);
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
    this.pacer.wroteMessage(now);
    // A receiver that gets its messages early must not take a release for older than the note-on.
    const stamp = this.advanceMs > 0 ? now + this.advanceMs : Number.NaN;
    if (!this.#wire.writeShort(this.notes.owed.shift()!, stamp)) addTo(this.#context.counters, Counter.undelivered);
  }

  /** Takes a message that is due. Of a SysEx it writes the first piece. */
  begin(message: Message, now: number): void {
    const { tickets, counters, stallEndedAt } = this.#context;
    if (message.kind === Kind.releaseAll) this.notes.release(message.stream);
    if (message.isMark) {
      tickets.retire(message);
    } else if (!this.online) {
      this.#wire.reportOffline();
      tickets.retire(message, true);
    } else if (message.kind === Kind.sysex) {
      this.#sysex.copyFrom(message);
      this.#sysexBytesDone = 0;
      this.#progressAt = now;
      this.#writePiece(now);
    } else if (message.time < stallEndedAt && isPointlessLate(message)) {
      if (message.flags & Flag.begins) {
        this.notes.skip(message);
        addTo(counters, Counter.skippedNotes);
      }
      tickets.retire(message);
    } else {
      tickets.retire(message, this.notes.admit(message) && !this.#writeShort(message, now));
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
    if (this.#wire.write(END_OF_SYSEX, 1)) this.#wire.wroteCutSysex(this.#sysex.bytes, this.#sysexBytesDone);
    this.#finishSysex(undelivered);
  }

  #writeShort(message: Message, now: number): boolean {
    const written = this.#wire.writeShort(message.word, message.stamp, this.#dueTimeOf(message));
    if (written) this.pacer.wroteMessage(now);
    else if (message.flags & Flag.ends) this.notes.refused(message);
    return written;
  }

  #writePiece(now: number): void {
    const message = this.#sysex;
    const { bytes } = message;
    const start = this.#sysexBytesDone;
    const piece = bytes.subarray(start, start + this.#wire.sysexPieceBytes);
    if (!this.#wire.write(piece, piece.length, message.stamp, start === 0 ? this.#dueTimeOf(message) : undefined)) {
      this.#finishSysex(true);
      return;
    }
    this.pacer.wroteSysex(now, piece.length, message.bytesPerSecond);
    this.#sysexBytesDone += piece.length;
    if (this.#sysexBytesDone === bytes.length) {
      this.#wire.wroteSysex(message);
      if (message.flags & Flag.resets) this.pacer.keepQuiet(this.#context.clock.now() + RESET_PAUSE_MS);
      this.#finishSysex(false);
    } else if (message.flags & Flag.watched && now - this.#progressAt >= PROGRESS_EVERY_MS) {
      this.#progressAt = now;
      this.#context.inbox.ring.write({ type: "progress", ticket: message.ticket, sentBytes: this.#sysexBytesDone });
    }
  }

  #finishSysex(undelivered: boolean): void {
    this.#sysexBytesDone = -1;
    this.#context.tickets.retire(this.#sysex, undelivered);
    // Lets go of the bytes.
    this.#sysex.set(Kind.barrier, 0);
  }

  #dueTimeOf({ time, flags }: Message): number | undefined {
    return flags & Flag.timed && this.advanceMs === 0 ? time : undefined;
  }
}

function isPointlessLate({ flags, word }: Message): boolean {
  return (flags & Flag.timed) !== 0 && (isNoteOn(word) || word === Status.clock);
}
