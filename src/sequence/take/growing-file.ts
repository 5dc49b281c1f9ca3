import { encodeUmp } from "../../message/ump/encode.js";
import { packetFromWord } from "../../message/ump/packet.js";
import { cutSysex7 } from "../../message/ump/sysex7.js";
import { type Content, LongEvent, type TrackEvent } from "../event-table.js";
import { joined } from "../file/byte-writer.js";
import { ClipWriter, clipHeader } from "../file/clip-writer.js";
import { fileHeader, TrackWriter, trackHeader } from "../file/track-writer.js";
import { encodeMeta } from "../meta.js";
import { midi1ContentsOf } from "../packets/content.js";
import { flexFromMeta } from "../packets/flex.js";
import { HeldKeys } from "./held-keys.js";
import { USUAL_TICKS_PER_BEAT } from "./take.js";

/** A whole file is these three in a row. From one time to the next the head keeps its length and the body only grows. */
export interface FileParts {
  readonly head: Uint8Array;
  readonly body: Uint8Array;
  readonly tail: Uint8Array;
}

/** A stretch of one kind of file. */
interface Stretch {
  /** The stretch that would follow this one, whose last event is at `tick`. */
  next(tick: number): Stretch;
  write(event: TrackEvent): void;
  end(tick: number): void;
  written(): Uint8Array;
}

/** A take as a file of one track, which can be brought up to date at the cost of its new events alone. */
export class GrowingFile {
  readonly #isClip: boolean;
  readonly #ticksPerMs: number;
  readonly #body: Stretch;
  readonly #held = new HeldKeys();
  #tick = 0;

  constructor(kind: "smf" | "clip", bpm: number) {
    this.#isClip = kind === "clip";
    this.#ticksPerMs = (bpm * USUAL_TICKS_PER_BEAT) / 60_000;
    this.#body = this.#isClip ? new ClipStretch(0) : new SmfStretch(0, 0);
    const tempo = { type: "tempo", bpm } as const;
    const packets = encodeUmp(flexFromMeta(tempo, 0)!);
    this.#body.write({ track: 0, tick: 0, word: LongEvent.meta, bytes: encodeMeta(tempo), packets });
  }

  /** Whether a key or a pedal is down. */
  get isHolding(): boolean {
    return this.#held.releases().length > 0;
  }

  /** An event that is earlier than the one before goes right behind that. */
  add(event: Content & { readonly track: number }, ms: number): void {
    // Only what sounds is kept: a tempo that a source sends would move all that follows.
    if (event.word === LongEvent.meta) return;
    this.#tick = this.#tickAt(ms);
    this.#body.write({ ...event, tick: this.#tick });
    this.#held.follow(event);
  }

  /** The file if the take ends at `ms`, with what is still held let go there. */
  endingAt(ms: number): FileParts {
    const tick = this.#tickAt(ms);
    const ending = this.#body.next(this.#tick);
    for (const release of this.#held.releases()) ending.write({ ...release, tick });
    ending.end(tick);
    const [body, tail] = [this.#body.written(), ending.written()];
    const head = this.#isClip
      ? clipHeader(USUAL_TICKS_PER_BEAT)
      : [fileHeader(0, 1, USUAL_TICKS_PER_BEAT), trackHeader(body.length + tail.length)];
    return { head: joined(head), body, tail };
  }

  #tickAt(ms: number): number {
    return Math.max(Math.round(ms * this.#ticksPerMs), this.#tick);
  }
}

/** Each source is a port, so that the sources can be told apart again. */
class SmfStretch implements Stretch {
  readonly #writer: TrackWriter;
  #port: number;

  constructor(tick: number, port: number) {
    this.#writer = new TrackWriter(tick);
    this.#port = port;
  }

  next(tick: number): Stretch {
    return new SmfStretch(tick, this.#port);
  }

  write(event: TrackEvent): void {
    const { tick, track } = event;
    if (track !== this.#port)
      this.#writer.write(tick, LongEvent.meta, encodeMeta({ type: "port", port: track & 0xff }));
    this.#port = track;
    for (const { word, bytes } of midi1ContentsOf(event)) this.#writer.write(tick, word, bytes);
  }

  end(tick: number): void {
    this.#writer.write(tick, LongEvent.meta, encodeMeta({ type: "endOfTrack" }));
  }

  written(): Uint8Array {
    return this.#writer.written();
  }
}

class ClipStretch implements Stretch {
  readonly #writer: ClipWriter;

  constructor(tick: number) {
    this.#writer = new ClipWriter(tick);
  }

  next(tick: number): Stretch {
    return new ClipStretch(tick);
  }

  write({ tick, word, bytes, packets }: TrackEvent): void {
    this.#writer.tick = tick;
    if (packets) this.#writer.write(packets);
    else if (bytes) cutSysex7(0, bytes, bytes.length, this.#writer);
    else this.#writer.packet(packetFromWord(0, word), 0, 0, 0);
  }

  end(tick: number): void {
    this.#writer.tick = tick;
    this.#writer.end();
  }

  written(): Uint8Array {
    return this.#writer.written();
  }
}
