import { hexByte } from "../../message/hex.js";
import { checkSysexSize } from "../../message/message.js";
import { Status, SYSEX_END, shortLength } from "../../message/word.js";
import type { EventLog } from "../event-log.js";
import { LongEvent } from "../event-table.js";
import { isPossibleMeta, MetaType } from "../meta.js";
import { closesTrack, findTag, TRACK_TAG } from "./chunks.js";
import { counted, type Warnings } from "./warnings.js";

/** The most that a variable-length quantity holds: four bytes of seven bits. */
export const MAX_QUANTITY = 0x0fffffff;

const NO_HEAD: readonly number[] = [];
const SYSEX_HEAD: readonly number[] = [Status.sysex];
const NONE = -1;

/** Reads the events of one track into a log. Whatever the damage, the track gets exactly one end. */
export class TrackReader {
  /** The tick reached. */
  tick: number;

  readonly #bytes: Uint8Array;
  readonly #log: EventLog;
  readonly #warnings: Warnings;
  #at: number;
  #end: number;
  #runningStatus = 0;
  #finished = false;
  /** The latest piece of a SysEx that has had no F7 yet, where that SysEx began, and its size so far. */
  #openSysex = NONE;
  #openSysexOffset = 0;
  #openSysexBytes = 0;
  /** Whether the chunk is known to hold no further track. */
  #isSoleTrack = false;

  constructor(
    bytes: Uint8Array,
    chunk: { start: number; end: number },
    tick: number,
    log: EventLog,
    warnings: Warnings,
  ) {
    this.#bytes = bytes;
    this.#at = chunk.start;
    this.#end = chunk.end;
    this.tick = tick;
    this.#log = log;
    this.#warnings = warnings;
  }

  /** Returns the offset at which the next chunk is due. */
  read(): number {
    while (!this.#finished) {
      this.#readVoiceMessages();
      if (this.#at < this.#end) this.#readAnyEvent();
      else this.#giveUp(this.#end, "A track has no end-of-track event");
    }
    this.#closeSysex();
    this.#log.endTrack(this.tick);
    return this.#end;
  }

  /** The fast path, for nearly all of a file: well-formed voice messages. Stops before anything else. */
  #readVoiceMessages(): void {
    const bytes = this.#bytes;
    const { ticks, words } = this.#log;
    // Two bytes of delta time and three of message.
    const lastStart = this.#end - 5;
    let count = this.#log.count;
    let at = this.#at;
    let tick = this.tick;
    let runningStatus = this.#runningStatus;
    while (at <= lastStart && count < words.length) {
      // Arithmetic stands in for branches on the two things that no processor can predict.
      const first = bytes[at]!;
      const isLongDelta = first >> 7;
      const last = bytes[at + isLongDelta]!;
      const lead = bytes[at + isLongDelta + 1]!;
      const hasStatus = lead >> 7;
      const status = (lead & -hasStatus) | (runningStatus & (hasStatus - 1));
      let next = at + isLongDelta + hasStatus + 1;
      let word = status | (bytes[next++]! << 8);
      if ((status & 0xe0) !== Status.programChange) word |= bytes[next++]! << 16;
      if (last > 0x7f || status === 0 || status >= Status.sysex || word & 0x808000) break;
      at = next;
      tick += (((first & 0x7f) << 7) & -isLongDelta) | last;
      runningStatus = status;
      ticks[count] = tick;
      words[count++] = word;
    }
    this.#log.count = count;
    this.#at = at;
    this.tick = tick;
    this.#runningStatus = runningStatus;
  }

  #readAnyEvent(): void {
    const start = this.#at;
    const delta = this.#readQuantity();
    if (!this.#holds(delta === NONE ? NONE : 1, start)) return;
    this.tick += delta;
    // Strictly, SysEx and meta events cancel the running status, but files rely on it lasting.
    const status = this.#bytes[this.#at]! > 0x7f ? this.#bytes[this.#at++]! : this.#runningStatus;
    if (status === 0) this.#skipStrayData();
    else if (status < Status.sysex) this.#readVoiceMessage(status, start);
    else if (status === LongEvent.meta) this.#readMeta(start);
    else if (status === LongEvent.sysex || status === LongEvent.escape) this.#readSysex(status, start);
    else this.#skipSystemMessage(status);
  }

  #readVoiceMessage(status: number, start: number): void {
    const length = shortLength(status);
    if (!this.#holds(length - 1, start)) return;
    let word = status;
    for (let i = 1; i < length; i++, this.#at++) {
      const byte = this.#bytes[this.#at]!;
      if (byte > 0x7f) this.#warnings.add(this.#at, `A data byte is ${byte}; it was read as 127`);
      word |= Math.min(byte, 0x7f) << (8 * i);
    }
    this.#runningStatus = status;
    this.#log.add(this.tick, word);
  }

  #readMeta(start: number): void {
    if (!this.#holds(1, start)) return;
    const type = this.#bytes[this.#at++]!;
    const length = this.#readQuantity();
    if (!this.#holds(length, start)) return;
    const at = this.#at;
    this.#at += length;
    if (type === MetaType.endOfTrack) {
      this.#reachEndOfTrack(start);
      return;
    }
    if (!isPossibleMeta(type, this.#bytes, at, length)) {
      const name = Object.entries(MetaType).find(([, known]) => known === type)?.[0];
      this.#warnings.add(start, `A ${name} event has impossible values; it is kept, but has no effect`);
    }
    this.#log.addLong(this.tick, LongEvent.meta, [LongEvent.meta, type], this.#bytes, at, at + length);
  }

  #reachEndOfTrack(start: number): void {
    this.#finished = true;
    if (this.#at === this.#end) return;
    const nextTrack = this.#isSoleTrack ? this.#end : findTag(this.#bytes, TRACK_TAG, this.#at, this.#end);
    if (nextTrack < this.#end) {
      this.#warnings.add(this.#at, "A track's length takes in the next track");
      this.#end = nextTrack;
    } else if (closesTrack(this.#bytes, this.#end)) {
      this.#warnings.add(start, "An end-of-track event comes before the end of its track; it was skipped");
      this.#isSoleTrack = true;
      this.#finished = false;
    } else {
      this.#warnings.add(this.#at, `Skipped ${counted(this.#end - this.#at, "byte")} after the end of a track`);
    }
  }

  #readSysex(kind: number, start: number): void {
    const bytes = this.#bytes;
    const length = this.#readQuantity();
    if (!this.#holds(length, start)) return;
    let at = this.#at;
    const end = at + length;
    this.#at = end;

    if (kind === LongEvent.sysex && length > 0 && bytes[at] === Status.sysex) {
      this.#warnings.add(at++, "A SysEx repeats its F0; the second was skipped");
    }
    const first = at < end ? bytes[at]! : NONE;
    const opens = kind === LongEvent.sysex || first === Status.sysex;
    const continues = this.#openSysex !== NONE && first !== NONE && (first < 0x80 || first === SYSEX_END);
    const head = kind === LongEvent.sysex ? SYSEX_HEAD : NO_HEAD;
    if (opens) {
      this.#closeSysex();
      this.#openSysexOffset = start;
      this.#openSysexBytes = 0;
    }
    if (opens || continues) this.#openSysexBytes += head.length + end - at;
    checkSysexSize(Math.max(this.#openSysexBytes, length));
    const index = this.#log.addLong(this.tick, kind, head, bytes, at, end);
    if (!opens && !continues) return;
    this.#openSysex = at < end && bytes[end - 1] === SYSEX_END ? NONE : index;
    this.#checkSysexData(kind === LongEvent.escape && opens ? at + 1 : at, end);
  }

  #checkSysexData(start: number, end: number): void {
    for (let at = start; at < end; at++) {
      const byte = this.#bytes[at]!;
      if (byte < 0x80 || (byte === SYSEX_END && at === end - 1)) continue;
      // Some files put several whole messages in one event.
      if (byte === SYSEX_END && this.#bytes[++at] === Status.sysex) continue;
      this.#warnings.add(at, `A SysEx holds the status byte ${hexByte(byte)}, where a receiver will cut it off`);
      return;
    }
  }

  #closeSysex(): void {
    if (this.#openSysex === NONE) return;
    checkSysexSize(this.#openSysexBytes + 1);
    this.#warnings.add(this.#openSysexOffset, "A SysEx has no F7 at its end; one was added");
    this.#log.extendLong(this.#openSysex, SYSEX_END);
    this.#openSysex = NONE;
  }

  #skipSystemMessage(status: number): void {
    this.#warnings.add(this.#at - 1, `Skipped the system message ${hexByte(status)}, which has no place in a track`);
    this.#at = Math.min(this.#end, this.#at + Math.max(shortLength(status) - 1, 0));
  }

  /** Moves on to the next status byte, and takes the byte before it for its delta time. */
  #skipStrayData(): void {
    const start = this.#at;
    while (this.#at < this.#end && this.#bytes[this.#at]! < 0x80) this.#at++;
    this.#warnings.add(start, `Found ${counted(this.#at - start, "data byte")} with no status; the event was skipped`);
    if (this.#at < this.#end) this.#at--;
  }

  /** `NONE` if it is cut off or too large. */
  #readQuantity(): number {
    for (let value = 0; this.#at < this.#end && value <= MAX_QUANTITY >> 7; ) {
      const byte = this.#bytes[this.#at++]!;
      value = (value << 7) | (byte & 0x7f);
      if (byte < 0x80) return value;
    }
    return NONE;
  }

  /** Whether the track has `length` more bytes for the event at `start`. If not, it ends there. */
  #holds(length: number, start: number): boolean {
    if (length !== NONE && this.#at + length <= this.#end) return true;
    const cause = length === NONE && this.#at < this.#end ? "has an impossible time or length" : "is cut short";
    this.#giveUp(start, `An event ${cause}; its track ends there, ${counted(this.#end - start, "byte")} early`);
    return false;
  }

  #giveUp(offset: number, message: string): void {
    this.#warnings.add(offset, message);
    this.#finished = true;
  }
}
