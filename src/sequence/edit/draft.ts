import { isNoteOff } from "../../message/word.js";
import { EventLog } from "../event-log.js";
import { type EventTable, LongEvent, metaTypeIn, trackEventAt } from "../event-table.js";
import { MetaType } from "../meta.js";
import { noteEnds, noteKeyOf } from "../notes.js";
import { joinedSysex, splitSysexes } from "../split-sysex.js";
import { type DraftEvent, TickOrder } from "./tick-order.js";

/** The table's events, each at its index, ready to be changed or removed. The ends of tracks are left out. */
export function draftOf(table: EventTable, ends: Uint32Array = noteEnds(table)): (DraftEvent | undefined)[] {
  const isEnd = new Uint8Array(table.count);
  for (const end of ends) if (end !== 0) isEnd[end] = 1;
  return Array.from({ length: table.count }, (_, index) => {
    const event = trackEventAt(table, index);
    if (metaTypeIn(event) === MetaType.endOfTrack) return undefined;
    return { ...event, rank: "kept", isStray: isNoteOff(event.word) && !isEnd[index] };
  });
}

/** A table with a track for each of `endTicks`, which ends there or else at its last event. */
export function tableFromDraft(events: readonly DraftEvent[], endTicks: readonly number[]): EventTable {
  const sorted = withSysexesWhole(withNotesUncut(events.toSorted((a, b) => a.tick - b.tick)));
  const tracks = endTicks.map((): DraftEvent[] => []);
  const order = new TickOrder();
  for (let start = 0, end = 0; start < sorted.length; start = end) {
    while (sorted[end]?.tick === sorted[start]!.tick) end++;
    for (const event of order.arrange(sorted.slice(start, end))) tracks[event.track]!.push(event);
  }
  const log = new EventLog(events.length + tracks.length);
  for (const [track, own] of tracks.entries()) {
    for (const event of own) log.addContent(event.tick, event);
    log.endTrack(Math.max(endTicks[track]!, own.at(-1)?.tick ?? 0));
  }
  return log.toTable();
}

/** Leaves out each note-off that ended nothing, but would now cut a new or changed note. */
function withNotesUncut(sorted: DraftEvent[]): DraftEvent[] {
  if (!sorted.some(({ isStray }) => isStray)) return sorted;
  const endTicks = new Map<number, number>();
  return sorted.filter((event) => {
    const heldTo = endTicks.get(noteKeyOf(event)) ?? 0;
    if (event.endTick !== undefined) endTicks.set(noteKeyOf(event), Math.max(heldTo, event.endTick));
    return !event.isStray || event.tick >= heldTo;
  });
}

/** Joins each SysEx in pieces that a new or moved message would cut off. */
function withSysexesWhole(sorted: DraftEvent[]): DraftEvent[] {
  const split = splitSysexes(sorted.filter(({ rank }) => rank === "kept"));
  if (split.length === 0) return sorted;
  const newcomers = sorted.filter(({ rank, word }) => rank !== "kept" && word !== LongEvent.meta);
  const replacements = new Map<DraftEvent, DraftEvent[]>();
  for (const pieces of split) {
    const [first, last] = [pieces[0]!, pieces.at(-1)!];
    if (!newcomers.some(({ track, tick }) => track === first.track && tick >= first.tick && tick <= last.tick))
      continue;
    for (const piece of pieces) replacements.set(piece, piece === last ? [joinedSysex(pieces)] : []);
  }
  return sorted.flatMap((event) => replacements.get(event) ?? event);
}
