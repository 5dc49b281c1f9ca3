import { wordFromMessage } from "../../src/message/codec.js";
import { Controller } from "../../src/message/controller-numbers.js";
import { ToMpe } from "../../src/message/controls/mpe/from-midi2.js";
import { type MpeZone, setUpZone } from "../../src/message/controls/mpe/zone.js";
import { groupOf, PacketType, packetFromWord, packetTypeOf } from "../../src/message/ump/packet.js";
import { isNoop, MOST_MIDI1_WORDS, translateToMidi1 } from "../../src/message/ump/to-midi1.js";
import { DATA_ENTRY_WAIT_MS, ToMidi2 } from "../../src/message/ump/to-midi2.js";
import { STRAY_DATA_ENTRY } from "../../src/message/ump/untranslated.js";
import { data1Of, Status } from "../../src/message/word.js";
import { Flag, Kind, type Message, MPE_FLAGS } from "../../src/ring/message.js";
import type { Pacer } from "./pacer.js";
import type { Wire } from "./wire.js";

/**
 * Writes each short message and packet in the form that the port takes. This is the only place on the way out where
 * anything is translated. The few messages that one packet becomes are written together.
 */
export class Translator {
  /** When `flush` must be called, for a data entry whose second half has not come. */
  flushAt = Infinity;
  readonly #wire: Wire;
  readonly #pacer: Pacer;
  readonly #words = new Int32Array(MOST_MIDI1_WORDS);
  #toMidi2: ToMidi2 | undefined;
  /** By the flag of the messages that go to each. */
  readonly #zones = new Map<number, { readonly zone: MpeZone; readonly toMpe: ToMpe }>();
  // Of the message that is being written.
  #now = 0;
  #stamp = Number.NaN;
  #dueTime: number | undefined;
  #delivered = true;

  constructor(wire: Wire, pacer: Pacer) {
    this.#wire = wire;
    this.#pacer = pacer;
  }

  /** The messages that tell the synth of its MPE zones. */
  get zoneSetUp(): number[] {
    return [...this.#zones.values()].flatMap(({ zone }) => setUpZone(zone).map(wordFromMessage));
  }

  /** False if the synth need not be told: it is playing in that very zone, and being told would end its notes. */
  useZone(zone: MpeZone, now: number): boolean {
    const earlier = this.#zones.get(MPE_FLAGS[zone.side]);
    if (earlier?.toMpe.isSounding && Bun.deepEquals(earlier.zone, zone)) return false;
    this.#prepare(now, Number.NaN, undefined);
    earlier?.toMpe.endNotes();
    this.#zones.set(MPE_FLAGS[zone.side], { zone, toMpe: new ToMpe(zone, (word) => this.#short(word)) });
    return true;
  }

  /** False if it was not delivered. For `dueTime`, see `Wire`. */
  write(message: Message, now: number, dueTime?: number): boolean {
    const { kind, word } = message;
    this.#prepare(now, message.stamp, dueTime);
    if (kind === Kind.short) this.#short(word);
    else this.#packet(message);
    return this.#delivered;
  }

  /** Takes each message of a panic, which comes after the note-offs that it knows of. */
  followPanic(word: number): void {
    if ((word & 0xf0) !== Status.controlChange || data1Of(word) !== Controller.allNotesOff) return;
    for (const { toMpe } of this.#zones.values()) toMpe.forgetNotes();
  }

  /** Writes a data entry that waits. False if that was not delivered. */
  flush(now: number): boolean {
    this.#prepare(now, this.#stamp, undefined);
    this.#toMidi2?.flush();
    this.flushAt = Infinity;
    return this.#delivered;
  }

  #prepare(now: number, stamp: number, dueTime: number | undefined): void {
    this.#now = now;
    this.#stamp = stamp;
    this.#dueTime = dueTime;
    this.#delivered = true;
  }

  #short(word: number): void {
    if (this.#wire.carries === "midi2") this.#widen(packetFromWord(0, word), 0, 0, 0);
    else this.#wrote(this.#wire.writeShort(word, this.#stamp, this.#dueTime));
  }

  #packet({ flags, word, word1, word2, word3 }: Message): void {
    const { carries } = this.#wire;
    const isMidi2 = packetTypeOf(word) === PacketType.midi2Voice;
    const mpe = isMidi2 && flags & Flag.mpe ? this.#zones.get(flags & Flag.mpe) : undefined;
    if (mpe) {
      if (!mpe.toMpe.translate(word, word1)) this.#wire.untranslated(word);
    } else if (carries === "midi2") {
      this.#widen(word, word1, word2, word3);
    } else if (carries === "bytes" || (carries === "midi1" && isMidi2)) {
      this.#narrow(word, word1);
    } else {
      this.#writePacket(word, word1, word2, word3);
    }
  }

  #narrow(head: number, value: number): void {
    const count = translateToMidi1(head, value, this.#words);
    if (count === 0 && !isNoop(head)) this.#wire.untranslated(head);
    for (let index = 0; index < count; index++) {
      if (this.#wire.carries === "bytes") this.#short(this.#words[index]!);
      else this.#writePacket(packetFromWord(groupOf(head), this.#words[index]!), 0, 0, 0);
    }
  }

  #widen(word0: number, word1: number, word2: number, word3: number): void {
    const toMidi2 = this.#toMidi2 ?? this.#newToMidi2();
    const lost = toMidi2.untranslated;
    toMidi2.packet(word0, word1, word2, word3);
    if (toMidi2.untranslated > lost) this.#wire.untranslated(STRAY_DATA_ENTRY);
    if (!toMidi2.holding) this.flushAt = Infinity;
    else if (isDataEntry(word0)) this.flushAt = this.#now + DATA_ENTRY_WAIT_MS;
  }

  #newToMidi2(): ToMidi2 {
    this.#toMidi2 = new ToMidi2({
      packet: (word0, word1, word2, word3) => this.#writePacket(word0, word1, word2, word3),
    });
    return this.#toMidi2;
  }

  #writePacket(word0: number, word1: number, word2: number, word3: number): void {
    this.#wrote(this.#wire.writePacket(word0, word1, word2, word3, this.#stamp, this.#dueTime));
  }

  #wrote(delivered: boolean): void {
    this.#dueTime = undefined;
    if (delivered) this.#pacer.wroteMessage(this.#now);
    else this.#delivered = false;
  }
}

function isDataEntry(head: number): boolean {
  return (head & 0xf0f0_ff00) === STRAY_DATA_ENTRY;
}
