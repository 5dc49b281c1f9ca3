import { MidiError } from "../../errors.js";
import { channelOf, Status } from "../../message/word.js";
import type { SongData } from "../../protocol/scheduler-api.js";
import { isLong, longBytesOf, metaTypeOf } from "../../sequence/event-table.js";
import { MetaType } from "../../sequence/meta.js";
import { TrackPorts } from "../../sequence/ports.js";

/** What one channel of one output is sent. */
interface Use {
  /** The first port that uses it. */
  readonly port: number;
  isShared: boolean;
  /** It gets more than notes: a program, a controller or a bend. */
  isSet: boolean;
}

/** The warning to give if two of a song's ports share a channel of one output, and so its instrument. */
export function portClash({ table, trackRoutes, routeChanges }: SongData): MidiError | undefined {
  const { words, tracks, count } = table;
  if (!words.some((word) => isPortEvent(metaTypeOf(table, word)))) return undefined;
  const ports = new TrackPorts();
  const routes = new Map(trackRoutes);
  const uses = new Map<number, Use>();
  for (let index = 0; index < count; index++) {
    const [word, track] = [words[index]!, tracks[index]!];
    if (isLong(word)) {
      if (!isPortEvent(metaTypeOf(table, word))) continue;
      ports.follow({ tick: table.ticks[index]!, track, word: word & 0xff, bytes: longBytesOf(table, word) });
      routes.set(track, routeChanges.get(index) ?? routes.get(track) ?? 0);
      continue;
    }
    const key = (routes.get(track) ?? 0) * 16 + channelOf(word);
    const use = uses.get(key) ?? uses.set(key, { port: ports.portOf(track), isShared: false, isSet: false }).get(key)!;
    use.isShared ||= use.port !== ports.portOf(track);
    use.isSet ||= (word & 0xf0) >= Status.controlChange;
  }
  const clashes = [...uses].filter(([, { isShared, isSet }]) => isShared && isSet).map(([key]) => (key % 16) + 1);
  const channels = [...new Set(clashes)].sort((a, b) => a - b);
  if (channels.length === 0) return undefined;
  return new MidiError(
    "ambiguous",
    `The sequence is for several ports, which share channel${channels.length > 1 ? "s" : ""} ${channels.join(", ")} ` +
      "on one output, so some notes will have the wrong instrument. Give each port an output of its own",
  );
}

function isPortEvent(metaType: number): boolean {
  return metaType === MetaType.port || metaType === MetaType.deviceName;
}
