import { forEachPacket, type UmpSink, wordCountOf } from "../../message/ump/packet.js";
import { ByteWriter } from "./byte-writer.js";
import { CLIP_SIGNATURE, ClipHead, MAX_DELTA } from "./clip-format.js";

/** All of a clip that comes before its music. */
export function clipHeader(ticksPerQuarter: number): Uint8Array[] {
  const clip = new ClipWriter();
  clip.packet(ClipHead.ticksPerQuarter | ticksPerQuarter, 0, 0, 0);
  clip.packet(ClipHead.start, 0, 0, 0);
  return [new TextEncoder().encode(CLIP_SIGNATURE), clip.written()];
}

/** Writes the music of a clip. It puts a delta clockstamp before every packet, as other writers do. */
export class ClipWriter implements UmpSink {
  /** Of the packets to come. */
  tick: number;
  readonly #out = new ByteWriter();
  #writtenTick: number;

  /** The first packet is timed from `tick`. */
  constructor(tick = 0) {
    this.tick = this.#writtenTick = tick;
  }

  packet(...words: [number, number, number, number]): void {
    let delta = this.tick - this.#writtenTick;
    for (; delta > MAX_DELTA; delta -= MAX_DELTA) {
      this.#out.putWord(ClipHead.delta | MAX_DELTA);
      this.#out.putWord(ClipHead.noop);
    }
    this.#out.putWord(ClipHead.delta | delta);
    for (let at = 0; at < wordCountOf(words[0]); at++) this.#out.putWord(words[at]!);
    this.#writtenTick = this.tick;
  }

  write(packets: Uint32Array): void {
    forEachPacket(packets, this);
  }

  end(): void {
    this.packet(ClipHead.end, 0, 0, 0);
  }

  written(): Uint8Array {
    return this.#out.written();
  }
}
