import { hasGroup, PacketType, packetTypeOf, wordCountOf } from "../../message/ump/packet.js";
import { hexWords } from "../../message/ump/words.js";
import { EventLog, MAX_TICK } from "../event-log.js";
import { LongEvent } from "../event-table.js";
import { contentOfPackets } from "../packets/content.js";
import { PacketSeries } from "../packets/series.js";
import { Sequence } from "../sequence.js";
import type { DecodeText } from "../text.js";
import { MAX_LEADING_BYTES, uint32At } from "./chunks.js";
import { CLIP_SIGNATURE, ClipHead, MAX_DELTA } from "./clip-format.js";
import { foreignKindOf, latin1 } from "./file-bytes.js";
import { counted, Warnings } from "./warnings.js";

const USUAL_TICKS_PER_QUARTER = 96;
/** A delta clockstamp and a MIDI 2.0 note. */
const TYPICAL_EVENT_BYTES = 12;
const STREAM_PACKET_BYTES = 16;

/** Where the clip in a file begins, or -1 if the file is no clip. */
export function findClip(file: Uint8Array): number {
  if (latin1(file, 0, 4) === "MThd") return -1;
  const head = latin1(file, 0, MAX_LEADING_BYTES);
  const start = head.indexOf(CLIP_SIGNATURE);
  if (start <= 0) return start;
  // Behind a wrapper's bytes, but not where a text or an archive merely has the word.
  const isClip =
    file[start + CLIP_SIGNATURE.length] === 0 && !head.slice(0, start).includes("MThd") && !foreignKindOf(file);
  return isClip ? start : -1;
}

/** Takes all that can be read, and lists the damage in `warnings`. */
export function readClip(file: Uint8Array, start: number, decodeText: DecodeText | undefined): Sequence {
  return new ClipReader(file, start + CLIP_SIGNATURE.length).read(decodeText);
}

/** The `ClipHead` of a packet that has one. */
function shapeOf(head: number): number {
  return (head & (packetTypeOf(head) === PacketType.utility ? 0xf0f0_0000 : 0xf3ff_0000)) >>> 0;
}

class ClipReader {
  readonly #bytes: Uint8Array;
  readonly #first: number;
  readonly #log: EventLog;
  readonly #warnings = new Warnings();
  readonly #series = new PacketSeries<number>((offset, problem) =>
    this.#warnings.add(offset, `${problem}; it was skipped`),
  );
  #ticksPerQuarter: number | undefined;
  #tick = 0;

  constructor(bytes: Uint8Array, first: number) {
    this.#bytes = bytes;
    this.#first = first;
    this.#log = new EventLog((bytes.length - first) / TYPICAL_EVENT_BYTES);
  }

  read(decodeText: DecodeText | undefined): Sequence {
    const bytes = this.#bytes;
    const warnings = this.#warnings;
    const { startAt, endAt, stopAt } = this.#survey();
    if (startAt < 0) warnings.add(this.#first, "The clip has no Start of Clip; its music starts at the first event");
    for (let at = this.#first; at < stopAt; ) {
      const packet = new Uint32Array(wordCountOf(uint32At(bytes, at)));
      for (let i = 0; i < packet.length; i++) packet[i] = uint32At(bytes, at + 4 * i);
      if (hasGroup(packet[0]!)) this.#readMessage(packet, at);
      else if (at !== startAt && at !== endAt) this.#readUtility(packet, at, at > startAt);
      at += packet.byteLength;
    }
    this.#series.end();

    const left = counted(bytes.length - stopAt, "byte");
    if (this.#isSignatureAt(stopAt)) warnings.add(stopAt, "A second clip follows the first; it was not read");
    else if (stopAt < bytes.length && endAt >= 0) warnings.add(stopAt, `Skipped ${left} after the end of the clip`);
    else if (stopAt < bytes.length) warnings.add(stopAt, `A packet is cut short; the clip ends there, ${left} early`);
    else if (endAt < 0) warnings.add(stopAt, "The clip has no End of Clip");
    if (this.#ticksPerQuarter === undefined) {
      warnings.add(
        this.#first,
        `The clip does not say how many ticks a beat has; ${USUAL_TICKS_PER_QUARTER} were assumed`,
      );
    }
    this.#log.endTrack(this.#tick);
    const division = this.#ticksPerQuarter ?? USUAL_TICKS_PER_QUARTER;
    return new Sequence({ table: this.#log.toTable(), format: 0, division, warnings: warnings.list(), decodeText });
  }

  /** The first Start of Clip and the last End of Clip, or -1 for none, and where reading must stop. */
  #survey(): { startAt: number; endAt: number; stopAt: number } {
    const bytes = this.#bytes;
    let [startAt, endAt, at] = [-1, -1, this.#first];
    while (at < bytes.length && !this.#isSignatureAt(at)) {
      const head = uint32At(bytes, at);
      if (at + 4 * wordCountOf(head) > bytes.length) break;
      if (shapeOf(head) === ClipHead.start && startAt < 0 && endAt < 0) startAt = at;
      if (shapeOf(head) === ClipHead.end) endAt = at;
      at += 4 * wordCountOf(head);
    }
    return { startAt, endAt, stopAt: endAt < 0 ? at : endAt + STREAM_PACKET_BYTES };
  }

  #isSignatureAt(at: number): boolean {
    return (
      this.#bytes[at] === CLIP_SIGNATURE.charCodeAt(0) &&
      latin1(this.#bytes, at, at + CLIP_SIGNATURE.length) === CLIP_SIGNATURE
    );
  }

  #readMessage(packet: Uint32Array, at: number): void {
    const packets = this.#series.push(packet, at);
    if (!packets) return;
    const content = contentOfPackets(packets);
    const head = packet[0]!;
    const hasNoMeaning = content.word === LongEvent.escape && content.bytes!.length === 0;
    if (hasNoMeaning && packetTypeOf(head) <= PacketType.sysex7) {
      this.#warnings.add(at, `Skipped the malformed packet ${hexWords(packet)}`);
      return;
    }
    // Flex data of bank 0 with status 0 or 1.
    if (hasNoMeaning && packetTypeOf(head) === PacketType.flex && (head & 0xffff) <= 1) {
      this.#warnings.add(at, "A tempo or time signature has impossible values; it is kept, but has no effect");
    }
    this.#log.addContent(this.#tick, content);
  }

  /** Deltas before the start give a receiver time to settle, and do not move the music. */
  #readUtility(packet: Uint32Array, at: number, hasStarted: boolean): void {
    const head = packet[0]!;
    switch (shapeOf(head)) {
      case ClipHead.noop:
        break;
      case ClipHead.delta:
        // Just past the limit is enough for the log to refuse the clip.
        if (hasStarted) this.#tick = Math.min(this.#tick + (head & MAX_DELTA), MAX_TICK + 1);
        break;
      case ClipHead.ticksPerQuarter:
        this.#ticksPerQuarter ??= head & 0xffff || undefined;
        if ((head & 0xffff) !== this.#ticksPerQuarter)
          this.#warnings.add(at, `Skipped a resolution of ${head & 0xffff} ticks a beat`);
        break;
      case ClipHead.start:
        this.#warnings.add(at, "Skipped a second Start of Clip");
        break;
      case ClipHead.end:
        this.#warnings.add(at, "An End of Clip comes before the end of the clip; it was skipped");
        break;
      default:
        this.#warnings.add(at, `Skipped the packet ${hexWords(packet)}, which has no place in a clip`);
    }
  }
}
