import {
  decodeUmp,
  describeMessage,
  describeUmp,
  type MetaEvent,
  readMidiFile,
  type Sequence,
  type SequenceEvent,
  UmpAssembler,
} from "../../index.js";
import { defineCommand } from "../command.js";
import { warnOfDamage } from "../files.js";
import { json, textEncoding } from "../flags.js";
import { writeAll } from "../terminal/print.js";
import { styleOf } from "../terminal/terminal.js";
import { clockTime, counted, hex, kebabCase, printable, toJson } from "../terminal/text.js";

const SHOWN_BYTES = 16;
/** By number of sharps, from seven flats; a minor key lies three places after its major. */
const KEYS = "Cb Gb Db Ab Eb Bb F C G D A E B F# C# G# D# A#".split(" ");

export const dump = defineCommand({
  name: "dump",
  operands: ["FILE"],
  summary: "Print the events of a MIDI file or a clip",
  details:
    "They come in playing order. Tracks, bars and channels count from 1; in JSON, tracks count from 0, and an event that is a MIDI 2.0 packet has its words.",
  flags: { encoding: textEncoding, json },
  examples: ["dump song.mid", "dump song.mid | grep program-change", "dump song.mid --json | jq .durationMs"],

  async run(flags, [file], { signal }) {
    const song = await readMidiFile(file!, { encoding: flags.encoding });
    if (!flags.json) warnOfDamage(song);
    await writeAll(flags.json ? asJson(song) : asText(song), signal);
  },
});

function* asJson(song: Sequence): Iterable<string> {
  const { format, durationMs, warnings } = song;
  let before = "\n";
  yield `{"format":${format},"durationMs":${durationMs},"warnings":${toJson(warnings)},"events":[`;
  for (const { track, tick, ms, bytes, words } of song.events()) {
    const packets = words ? `,"words":[${words.join()}]` : "";
    yield `${before}{"track":${track},"tick":${tick},"ms":${ms},"bytes":[${bytes.join()}]${packets}}`;
    before = ",\n";
  }
  yield "\n]}\n";
}

function* asText(song: Sequence): Iterable<string> {
  const { bold, dim } = styleOf(process.stdout);
  const row = (time: string, bar: string | number, tick: string | number, track: string | number, event: string) =>
    `${time.padStart(9)} ${`${bar}`.padStart(4)} ${`${tick}`.padStart(8)} ${`${track}`.padStart(5)}  ${event}`;
  if (song.title) yield `${bold(printable(song.title))}\n`;
  yield `Format ${song.format}, ${counted(song.trackCount, "track")}, ${counted(song.eventCount, "event")}, `;
  yield `${counted(song.ticksPerBeat, "tick")} a beat, ${clockTime(song.durationMs, 3)}\n\n`;
  yield `${dim(row("time", "bar", "tick", "track", "event"))}\n`;
  for (const event of song.events()) {
    const { bar } = song.tempoMap.barAtTick(event.tick);
    yield `${row(clockTime(event.ms, 3), bar + 1, event.tick, event.track + 1, describeEvent(event))}\n`;
  }
}

function describeEvent({ message, meta, bytes, words }: SequenceEvent): string {
  if (words) return describePackets(words);
  if (message) return describeMessage(message);
  return meta ? `${kebabCase(meta.type)} ${detailsOf(meta)}`.trimEnd() : `bytes ${abridged(bytes)}`;
}

/** The packets of one SysEx or text are shown as one message, unless that is longer than its type allows. */
function describePackets(words: Uint32Array): string {
  const assembler = new UmpAssembler();
  const pieces = decodeUmp(words);
  const whole = pieces.map((piece) => assembler.feed(piece)).at(-1);
  return (whole ? [whole] : pieces).map(describeUmp).join("; ");
}

function detailsOf(meta: MetaEvent): string {
  switch (meta.type) {
    case "sequenceNumber":
      return String(meta.number);
    case "channelPrefix":
      return String(meta.channel + 1);
    case "port":
      return String(meta.port);
    case "endOfTrack":
      return "";
    case "tempo":
      return `${Number(meta.bpm.toFixed(3))} BPM`;
    case "smpteOffset": {
      const parts = [meta.hours, meta.minutes, meta.seconds, meta.frames, meta.subframes];
      const padded = parts.map((part) => String(part).padStart(2, "0"));
      return `${padded.slice(0, 4).join(":")}.${padded[4]} at ${meta.frameRate} frames a second`;
    }
    case "timeSignature":
      return `${meta.numerator}/${meta.denominator}`;
    case "keySignature":
      return meta.minor ? `${KEYS[meta.sharps + 10]} minor` : `${KEYS[meta.sharps + 7]} major`;
    case "sequencerSpecific":
      return abridged(meta.data);
    case "unknown":
      return `meta event ${hex([meta.metaType])}: ${abridged(meta.data)}`;
    default:
      return toJson(meta.text);
  }
}

function abridged(bytes: Uint8Array): string {
  const more = bytes.length > SHOWN_BYTES ? " ..." : "";
  return `${hex(bytes.subarray(0, SHOWN_BYTES))}${more} (${counted(bytes.length, "byte")})`.trimStart();
}
