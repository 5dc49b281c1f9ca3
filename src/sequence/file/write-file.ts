import { checkChoice } from "../../check.js";
import { warnOfUnknownKeys } from "../../unknown-keys.js";
import { type EventTable, isLong, LongEvent, longBytesOf, metaTypeIn, type TrackEvent } from "../event-table.js";
import { encodeMeta, MetaType } from "../meta.js";
import { partsOf, type Sequence } from "../sequence.js";
import { joined } from "./byte-writer.js";
import { type EncodeOptions, Losses } from "./losses.js";
import { asOneTrack } from "./one-track.js";
import { fileHeader, TrackWriter, trackHeader } from "./track-writer.js";
import { withoutPackets } from "./without-packets.js";

/**
 * The bytes of a Standard MIDI File with every event of the sequence. Format 0 merges the tracks
 * into one. The default is 0 for a sequence of that format with one track, and else 1.
 * Packets are translated to MIDI 1.0, with a warning for whatever that loses.
 *
 * @example await Bun.write("song.mid", encodeMidiFile(song));
 */
export function encodeMidiFile(
  sequence: Sequence,
  options: EncodeOptions & { readonly format?: 0 | 1 | undefined } = {},
): Uint8Array<ArrayBuffer> {
  warnOfUnknownKeys("encodeMidiFile", options, { format: true, onWarning: true });
  const losses = new Losses(options);
  const { table, division } = withoutPackets(partsOf(sequence), losses);
  const usualFormat = sequence.format === 0 && table.trackCount === 1 ? 0 : 1;
  const format = checkChoice("format", options?.format ?? usualFormat, [0, 1]);
  const tracks = format === 0 && table.trackCount > 1 ? [writeMerged(table)] : writeApart(table);
  losses.report();
  const chunks = tracks.flatMap((track) => [trackHeader(track.length), track]);
  return joined([fileHeader(format, tracks.length, division), ...chunks]);
}

function writeApart(table: EventTable): Uint8Array[] {
  const writers = Array.from({ length: table.trackCount }, () => new TrackWriter());
  for (let index = 0; index < table.count; index++) {
    const word = table.words[index]!;
    const bytes = isLong(word) ? longBytesOf(table, word) : undefined;
    writers[table.tracks[index]!]!.write(table.ticks[index]!, word, bytes);
  }
  return writers.map((writer) => writer.written());
}

const FIRST_PORT = encodeMeta({ type: "port", port: 0 });

/** Port and device events hold for their own track only, so the merged track restates them whenever they change. */
function writeMerged(table: EventTable): Uint8Array {
  const writer = new TrackWriter();
  const routes = Array.from({ length: table.trackCount }, () => new Route());
  let current = new Route();
  for (const event of asOneTrack(table)) {
    const route = routes[event.track]!;
    route.follow(event);
    current.follow(event);
    if (event.word !== LongEvent.meta && route.key !== current.key) {
      current = new Route();
      for (const bytes of route.events) {
        current.follow({ ...event, word: LongEvent.meta, bytes });
        writer.write(event.tick, LongEvent.meta, bytes);
      }
    }
    writer.write(event.tick, event.word, event.bytes);
  }
  return writer.written();
}

/** The latest port event of a track, and the device's name if that came after it. */
class Route {
  events = [FIRST_PORT];
  key = `${FIRST_PORT}`;

  follow(event: TrackEvent): void {
    const type = metaTypeIn(event);
    if (type === MetaType.port && event.bytes!.length > 2) this.events = [event.bytes!];
    else if (type === MetaType.deviceName) this.events = [this.events[0]!, event.bytes!];
    else return;
    this.key = this.events.join(" ");
  }
}
