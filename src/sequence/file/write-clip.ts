import { Framer } from "../../message/framer.js";
import { spelling } from "../../message/text.js";
import { encodeUmp } from "../../message/ump/encode.js";
import type { UmpMessage, UmpOf } from "../../message/ump/message.js";
import { GROUPS, packetFromWord } from "../../message/ump/packet.js";
import { cutSysex7 } from "../../message/ump/sysex7.js";
import { SYSEX_END } from "../../message/word.js";
import { warnOfUnknownKeys } from "../../unknown-keys.js";
import { frameRateOf, isSmpte, ticksPerBeatOf } from "../division.js";
import { LongEvent } from "../event-table.js";
import { decodeMeta, type MetaEvent } from "../meta.js";
import { flexFromMeta, TEXT_KIND_OF } from "../packets/flex.js";
import { TrackPorts } from "../ports.js";
import { cuesOf, partsOf, type Sequence, textDecoderOf } from "../sequence.js";
import { joined } from "./byte-writer.js";
import { ClipWriter, clipHeader } from "./clip-writer.js";
import { type EncodeOptions, Losses } from "./losses.js";
import { asOneTrack, type IndexedEvent } from "./one-track.js";

/** Thirty-two packets, which is as much as a receiver must take. */
const MAX_TEXT_BYTES = 384;

/**
 * The bytes of a MIDI 2.0 clip file. Packets are written as they are, and MIDI 1.0 messages as packets that carry them
 * unchanged, with each port as a group. A clip has one track, and there is a warning for whatever it cannot hold.
 *
 * @example await Bun.write("song.midi2", encodeClipFile(song));
 */
export function encodeClipFile(sequence: Sequence, options: EncodeOptions = {}): Uint8Array<ArrayBuffer> {
  warnOfUnknownKeys("encodeClipFile", options, { onWarning: true });
  const losses = new Losses(options);
  const { table, division } = partsOf(sequence);
  const { ticksPerQuarter, bpm } = timingOf(division);
  const clip = new ClipWriter();
  if (bpm) clip.write(encodeUmp(flexFromMeta({ type: "tempo", bpm }, 0)!));
  const translator = new EventTranslator(sequence, clip, losses);
  for (const event of asOneTrack(table)) {
    clip.tick = event.tick;
    translator.write(event);
  }
  if (table.trackCount > 1) losses.add("Merged # into one", "track", table.trackCount);
  losses.report();
  clip.end();
  return joined([...clipHeader(ticksPerQuarter), clip.written()]);
}

/** A clip cannot be timed in frames, but a fixed tempo gives each tick the same length. */
function timingOf(division: number): { ticksPerQuarter: number; bpm?: number } {
  if (!isSmpte(division)) return { ticksPerQuarter: division };
  const ticksPerBeat = ticksPerBeatOf(division);
  if (Number.isInteger(ticksPerBeat)) return { ticksPerQuarter: ticksPerBeat, bpm: 120 };
  const rate = frameRateOf(division);
  const ticksPerQuarter = (rate === 29 ? 30 : rate) * (division & 0xff);
  return { ticksPerQuarter, bpm: (120 * ticksPerBeat) / ticksPerQuarter };
}

/** Turns the events of a Standard MIDI File into packets. */
class EventTranslator {
  readonly #sequence: Sequence;
  readonly #clip: ClipWriter;
  readonly #losses: Losses;
  readonly #ports = new TrackPorts();
  /** By track. A SysEx in pieces is written when it is whole. */
  readonly #framers = new Map<number, Framer>();
  /** A karaoke file keeps its words in plain text events. */
  readonly #lyrics: ReadonlySet<number>;
  #hasName = false;

  constructor(sequence: Sequence, clip: ClipWriter, losses: Losses) {
    this.#sequence = sequence;
    this.#clip = clip;
    this.#losses = losses;
    this.#lyrics = new Set(cuesOf(sequence).lyrics);
  }

  write(event: IndexedEvent): void {
    const { track, word, bytes, packets } = event;
    this.#ports.follow(event);
    if (word === LongEvent.meta && !packets) {
      this.#writeMeta(decodeMeta(bytes!, textDecoderOf(this.#sequence)), event);
      return;
    }
    if (word !== LongEvent.escape && this.#framers.get(track)?.pending) this.#frame(track, [SYSEX_END]);
    if (packets) this.#clip.write(packets);
    else if (bytes) this.#frame(track, bytes);
    else this.#writeShort(track, word);
  }

  #groupOf(track: number): number {
    const port = this.#ports.portOf(track);
    if (port >= GROUPS) this.#losses.add(`Put # for ports above ${GROUPS - 1} on the groups of lower ones`, "message");
    return port % GROUPS;
  }

  #writeShort(track: number, word: number): void {
    this.#clip.packet(packetFromWord(this.#groupOf(track), word), 0, 0, 0);
  }

  #frame(track: number, bytes: ArrayLike<number>): void {
    const framer =
      this.#framers.get(track) ??
      new Framer({
        short: (word) => this.#writeShort(track, word),
        sysex: (data, length) => {
          const whole =
            data[length - 1] === SYSEX_END ? data.subarray(0, length) : [...data.subarray(0, length), SYSEX_END];
          cutSysex7(this.#groupOf(track), whole, whole.length, this.#clip);
        },
      });
    this.#framers.set(track, framer);
    framer.push(bytes);
    if (framer.skippedBytes > 0) this.#losses.add("Left out # outside any message", "byte", framer.skippedBytes);
    framer.skippedBytes = 0;
  }

  #writeMeta(meta: MetaEvent, { track, index }: IndexedEvent): void {
    const name = `${spelling(meta.type)} event`;
    // Ports have become groups, and the end is written last.
    if (meta.type === "port" || meta.type === "endOfTrack") return;
    if ("text" in meta) {
      const isTitle = meta.type === "trackName" && track === 0 && !this.#hasName;
      this.#hasName ||= isTitle;
      const kind = this.#lyrics.has(index)
        ? "lyrics"
        : meta.type === "trackName" && !isTitle
          ? undefined
          : TEXT_KIND_OF[meta.type];
      if (!kind) this.#losses.add("Wrote # as plain text", name);
      this.#clip.write(encodeUmp(textMessages(meta.text, kind ?? "metadata")));
      return;
    }
    const hasNoEffect = meta.type === "tempo" && isSmpte(partsOf(this.#sequence).division);
    const flex = hasNoEffect ? undefined : flexFromMeta(meta, 0);
    if (flex) this.#clip.write(encodeUmp(flex));
    else this.#losses.add("Left out #, which a clip cannot hold", name);
  }
}

/** A long text becomes several, cut between characters. Zeros are a clip's padding, and so cannot be in it. */
function textMessages(text: string, kind: UmpOf<"text">["kind"]): UmpMessage[] {
  const messages: UmpMessage[] = [];
  let rest = text.replaceAll("\0", "");
  do {
    const data = new Uint8Array(MAX_TEXT_BYTES);
    const { read, written } = new TextEncoder().encodeInto(rest, data);
    messages.push({ type: "text", group: 0, kind, form: "whole", data: data.subarray(0, written) });
    rest = rest.slice(read);
  } while (rest !== "");
  return messages;
}
