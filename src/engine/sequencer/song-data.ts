import { badArgument, checkInteger, checkNumber } from "../../check.js";
import { MidiError } from "../../errors.js";
import { isMidi2 } from "../../message/ump/either.js";
import { GROUPS } from "../../message/ump/packet.js";
import { channelOf, Status } from "../../message/word.js";
import type { LoopData, SongData } from "../../protocol/scheduler-api.js";
import { type EventTable, groupAt, metaTypeOf, packetStartOf } from "../../sequence/event-table.js";
import { MetaType } from "../../sequence/meta.js";
import { type Sequence, tableOf } from "../../sequence/sequence.js";
import { tempoMapData } from "../../sequence/tempo-map.js";
import { warnOfUnknownKeys } from "../../unknown-keys.js";

const MIN_LOOP_MS = 1;

/**
 * `true` repeats the whole sequence for ever, and a number plays it that many times in all. A region plays `times`
 * times in all (by default for ever), and then the rest of the sequence follows.
 */
export type Loop = boolean | number | { readonly fromMs?: number; readonly toMs?: number; readonly times?: number };

/** Which route each track and each port of a sequence goes to. */
export interface Routing {
  readonly tracks: ReadonlyMap<number, number>;
  /** By port number or device name, as text. */
  readonly ports: ReadonlyMap<string, number>;
}

export function songData(id: number, sequence: Sequence, loop: Loop, routing: Routing): SongData {
  return {
    id,
    table: tableOf(sequence),
    tempoMap: tempoMapData(sequence.tempoMap),
    durationMs: sequence.durationMs,
    loop: loopData(loop, sequence),
    programmedChannels: programmedChannels(tableOf(sequence)),
    trackRoutes: routing.tracks,
    routeChanges: routeChanges(sequence, routing),
  };
}

export function loopData(loop: Loop, { durationMs }: Sequence): LoopData | undefined {
  if (loop === false) return undefined;
  const region = loop === true ? {} : typeof loop === "number" ? { times: loop } : loop;
  if (typeof region !== "object" || region === null) throw badArgument("loop", "a boolean, a count or a region", loop);
  warnOfUnknownKeys<Exclude<Loop, boolean | number>>("loop", region, { fromMs: true, toMs: true, times: true });
  const { times = Infinity } = region;
  const fromMs = checkNumber("loop.fromMs", region.fromMs ?? 0, 0, durationMs);
  // It may lie past the end, so that a loop can fill its last bar.
  const toMs = checkNumber("loop.toMs", region.toMs ?? durationMs, fromMs, Number.MAX_SAFE_INTEGER);
  if (times !== Infinity) checkInteger("The number of times to loop", times, 1, Number.MAX_SAFE_INTEGER);
  if (toMs - fromMs < MIN_LOOP_MS)
    throw new MidiError("invalid-argument", `A loop must last at least ${MIN_LOOP_MS} ms`);
  return { fromMs, toMs, times };
}

function programmedChannels(table: EventTable): Uint16Array {
  const channels = new Uint16Array(GROUPS);
  for (let index = 0; index < table.count; index++) {
    const start = packetStartOf(table, index);
    const word = start >= 0 && isMidi2(table.packets[start]!) ? table.packets[start]! >>> 16 : table.words[index]!;
    if ((word & 0xf0) === Status.programChange) channels[groupAt(table, index)]! |= 1 << channelOf(word);
  }
  return channels;
}

/** A track that is given an output stays there. A port without one goes to the main output. */
function routeChanges(sequence: Sequence, { tracks, ports }: Routing): Map<number, number> {
  const changes = new Map<number, number>();
  const table = tableOf(sequence);
  for (let index = 0; ports.size > 0 && index < table.count; index++) {
    const type = metaTypeOf(table, table.words[index]!);
    if (type !== MetaType.port && type !== MetaType.deviceName) continue;
    const { track, meta } = sequence.eventAt(index);
    if (tracks.has(track)) continue;
    if (meta?.type === "port") changes.set(index, ports.get(String(meta.port)) ?? 0);
    if (meta?.type === "deviceName" && ports.has(meta.text)) changes.set(index, ports.get(meta.text)!);
  }
  return changes;
}
