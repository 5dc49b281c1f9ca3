import { data2Of } from "../../message/word.js";
import { isChannelExpression } from "../edit/member-channels.js";
import type { DraftEvent } from "../edit/tick-order.js";
import { voiceHeadOf } from "../event-table.js";
import { noteKeyOf } from "../notes.js";
import { isPedalEvent } from "./held-keys.js";
import type { Played, PlayedNote } from "./performance.js";

/** A note this much ahead of the take's start, or of a loop's seam, was meant for the beat that follows. */
export const EARLY_MS = 150;
/** At a fast tempo, a note further ahead than this is nearer to the last sixteenth of the loop. */
const EARLY_BEATS = 1 / 8;

/** How the positions of a take become ticks. */
export interface TakeScale {
  tickAt(ms: number): number;
  readonly ticksPerBeat: number;
  /** Of the grid that notes move to, if any. */
  readonly gridTicks: number | undefined;
  /** Where the take ends, and with it the notes that are still held. */
  readonly endTick: number;
}

export type PlacedEvent = DraftEvent & { readonly order: number };

interface Span {
  readonly note: PlayedNote;
  readonly start: number;
  end: number;
  /** How far its later messages move. */
  readonly shift: number;
  /** Nothing of it may come after this tick. */
  limit: number;
  /** Whether it, and what prepares it, stay where they were played. */
  isAsPlayed: boolean;
  /** Another note that landed on the same key and tick sounds for it. */
  isMerged?: boolean;
}

/** The events of one source's notes, each note with its expression, at their places in the take. */
export function placeNotes(notes: readonly PlayedNote[], scale: TakeScale): PlacedEvent[] {
  const spans = notes.map((note) => spanOf(note, scale)).sort((a, b) => a.start - b.start);
  const onKey = new Map<number, Span>();
  /** The notes that started last on each channel. */
  const onChannel = new Map<number, Span[]>();
  for (const span of spans) {
    const key = noteKeyOf(span.note.on);
    const previous = onKey.get(key);
    if (previous && (scale.gridTicks !== undefined || !playedTogether(previous.note, span.note))) {
      span.isMerged = previous.start === span.start;
      if (span.isMerged) previous.end = Math.min(Math.max(previous.end, span.end), previous.limit);
      else cut(previous, span.start);
    }
    if (span.isMerged) continue;
    onKey.set(key, span);

    const sharers = onChannel.get(key >> 7) ?? [];
    const earlier = sharers.filter(({ start }) => start < span.start);
    takeChannel(span, earlier, scale);
    onChannel.set(key >> 7, [...sharers.filter(({ start }) => start === span.start), span]);
  }
  return spans.flatMap((span) => (span.isMerged ? [] : eventsOf(span, scale)));
}

/** The events that belong to no note, where they were played. */
export function placeControls(
  controls: readonly Played[],
  notes: readonly PlayedNote[],
  scale: TakeScale,
): PlacedEvent[] {
  return [...controls, ...pedalsOverSeams(controls, notes)].map((event) => {
    const tick = scale.tickAt(Math.max(event.ms, event.beginMs ?? 0));
    return { ...event, tick: Math.min(tick, scale.endTick), rank: "kept" };
  });
}

/** A player lifts the pedals at a loop's seam, so one that was held over it for further notes is pressed again there. */
function pedalsOverSeams(controls: readonly Played[], notes: readonly PlayedNote[]): Played[] {
  return [...Map.groupBy(controls.filter(isPedalEvent), noteKeyOf).values()].flatMap((moves) =>
    moves.flatMap((press, at) => {
      if (!press.loop || data2Of(press.word) === 0) return [];
      const seam = press.travelledMs + press.loop.toMs - press.ms;
      const next = moves[at + 1]?.travelledMs ?? Infinity;
      const isMeant = ({ on, off }: PlayedNote) =>
        on.travelledMs >= seam - EARLY_MS && on.travelledMs < next && off.travelledMs > seam;
      return next > seam && notes.some(isMeant) ? { ...press, ms: press.loop.fromMs, beginMs: undefined } : [];
    }),
  );
}

/** Notes that had an MPE channel in turn would bend each other if they now overlapped, so the earlier ones end. */
function takeChannel(span: Span, earlier: readonly Span[], scale: TakeScale): void {
  for (const sharer of earlier) {
    const isShaped = [sharer, span].some(({ note }) => note.expression.some(shapesChannel));
    if (!isShaped || playedTogether(sharer.note, span.note)) continue;
    if (firstTickOf(span, scale) <= sharer.start) span.isAsPlayed = false;
    cut(sharer, firstTickOf(span, scale));
  }
}

function spanOf(note: PlayedNote, scale: TakeScale): Span {
  const { tickAt, gridTicks, ticksPerBeat } = scale;
  const { ms, loop, beginMs = 0 } = note.on;
  const played = tickAt(ms);
  const begun = Math.max(played, tickAt(beginMs));
  let start = gridTicks === undefined ? begun : Math.round(Math.round(begun / gridTicks) * gridTicks);
  let lap = 0;
  if (loop) {
    const [from, to] = [tickAt(loop.fromMs), tickAt(loop.toMs)];
    const isEarly = loop.toMs - ms <= EARLY_MS && to - played < EARLY_BEATS * ticksPerBeat;
    const isForSeam = gridTicks === undefined ? isEarly : start >= to || to - played < Math.abs(start - played);
    if (isForSeam) [start, lap] = [from, to - from];
    else if (played >= from) start = Math.max(start, from);
  }
  const released = playedTickOf(note.off, note, scale);
  // An early note ends where it was let go, unless that would leave nothing of it.
  const keepsLength = gridTicks !== undefined || released - lap <= start;
  const shift = keepsLength ? start - played : -lap;
  const limit = loop ? tickAt(loop.toMs) : Infinity;
  const end = Math.max(released + shift, start + 1);
  return { note, start, end: Math.min(end, limit), shift, limit, isAsPlayed: start === played };
}

/** Where a message of a note falls if the music runs straight on from the note's start. */
function playedTickOf(event: Played, { on }: PlayedNote, { tickAt, endTick }: TakeScale): number {
  return event.travelledMs === Infinity ? endTick : tickAt(on.ms + (event.travelledMs - on.travelledMs));
}

function playedTogether(a: PlayedNote, b: PlayedNote): boolean {
  return a.on.order < b.off.order && b.on.order < a.off.order;
}

function shapesChannel(event: Played): boolean {
  return isChannelExpression(voiceHeadOf(event));
}

function cut(span: Span, tick: number): void {
  span.limit = Math.min(span.limit, Math.max(tick, span.start + 1));
  span.end = Math.min(span.end, span.limit);
}

function firstTickOf(span: Span, scale: TakeScale): number {
  const [first] = span.note.expression;
  return first ? Math.min(span.start, tickOf(first, span, scale)) : span.start;
}

/** What prepares a moved note goes to its start, and what would outlast a note's limit goes to that. */
function tickOf(event: Played, span: Span, scale: TakeScale): number {
  const { note, start, end, shift, limit } = span;
  const tick = playedTickOf(event, note, scale) + shift;
  if (event.order < note.on.order) return span.isAsPlayed && event.ms <= note.on.ms ? Math.max(tick, 0) : start;
  return Math.min(Math.max(tick, start), event.order < note.off.order ? end : limit);
}

function eventsOf(span: Span, scale: TakeScale): PlacedEvent[] {
  const { note, start, end, shift, limit, isAsPlayed } = span;
  const placed = (event: Played, tick: number): PlacedEvent => {
    const isEnding = tick > start && (tick === limit || (tick === end && shift !== 0));
    return { ...event, tick, rank: isEnding ? "ending" : tick === start && !isAsPlayed ? "start" : "kept" };
  };
  return [
    placed(note.on, start),
    placed(note.off, end),
    ...note.expression.map((event) => placed(event, tickOf(event, span, scale))),
  ];
}
