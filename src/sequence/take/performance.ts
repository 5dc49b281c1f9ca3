import { isNoteOff, isNoteOn } from "../../message/word.js";
import { belongingsOf } from "../edit/belongings.js";
import { noteOffContent } from "../edit/note-content.js";
import { EventLog } from "../event-log.js";
import type { Content } from "../event-table.js";
import { noteBetween, noteEnds } from "../notes.js";
import { readTempoMap } from "../tempo-map.js";

/** A message as a recorder heard it. */
export interface TakeEvent extends Content {
  readonly track: number;
  /** The position in the music. */
  readonly ms: number;
  /** How far the music had run: like `ms`, but going straight on through every jump. */
  readonly travelledMs: number;
  /** If it was played before the take began, the position at which the take begins. */
  readonly beginMs?: number | undefined;
  /** The loop that the player was going round. */
  readonly loop?: { readonly fromMs: number; readonly toMs: number } | undefined;
}

/** A note with its own messages. Each has the `order` in which it was played. */
export interface PlayedNote {
  readonly on: Played;
  /** At `Infinity` if the note was held to the end. */
  readonly off: Played;
  readonly expression: readonly Played[];
}

export type Played = TakeEvent & { readonly order: number };

/** A tick of the table is a millisecond, so this is a beat at 120 BPM. */
const TICKS_PER_BEAT = 500;

/**
 * Tells one source's notes from its other messages. That is done in the order of playing, before the passes of a loop
 * are laid over each other. A note-off that ends no note is left out.
 */
export function readPerformance(events: readonly TakeEvent[]): { notes: PlayedNote[]; others: Played[] } {
  const played = events.toSorted((a, b) => a.travelledMs - b.travelledMs).map((event, order) => ({ ...event, order }));
  const log = new EventLog(played.length);
  const tickOf = (event?: TakeEvent) => (event ? Math.round(event.travelledMs - played[0]!.travelledMs) : 0);
  for (const event of played) log.addContent(tickOf(event), event);
  log.endTrack(tickOf(played.at(-1)));
  const table = log.toTable();
  const tempoMap = readTempoMap(table, TICKS_PER_BEAT, false);
  const ends = noteEnds(table);
  const { ofNote } = belongingsOf(table, ends, TICKS_PER_BEAT, 1);

  const notes = played.flatMap((on): PlayedNote | [] => {
    if (!isNoteOn(on.word)) return [];
    const end = played[ends[on.order]!] ?? { ...on, travelledMs: Infinity, order: played.length };
    const release = () => noteOffContent(noteBetween(table, on.order, ends[on.order]!, tempoMap));
    const off = isNoteOff(end.word) ? end : { ...end, ...release(), order: end.order - 0.5 };
    const expression = (ofNote.get(on.order) ?? [])
      .map((index) => played[index]!)
      .filter(({ word }) => !isNoteOff(word));
    return { on, off, expression };
  });
  const owned = new Set([...ofNote.values()].flat());
  return {
    notes,
    others: played.filter(({ word, order }) => !isNoteOn(word) && !isNoteOff(word) && !owned.has(order)),
  };
}
