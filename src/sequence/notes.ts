import { channelOf, data1Of, data2Of, isNoteOff, isNoteOn, Status } from "../message/word";
import { type EventTable, metaTypeOf } from "./event-table";
import { MetaType } from "./meta";
import type { TempoMap } from "./tempo-map";

/** A note-on with the note-off that ends it. */
export interface SequenceNote {
  readonly track: number;
  readonly channel: number;
  readonly note: number;
  readonly velocity: number;
  readonly releaseVelocity: number;
  readonly tick: number;
  readonly durationTicks: number;
  readonly beat: number;
  readonly durationBeats: number;
  readonly ms: number;
  readonly durationMs: number;
}

export const DEFAULT_VELOCITY = 100;
/** What MIDI 1.0 has an instrument send when it does not sense release velocity. */
export const DEFAULT_RELEASE_VELOCITY = 64;

/** One number for a pitch on a channel of a track. */
export function noteKey(track: number, word: number): number {
  return (track << 11) | (channelOf(word) << 7) | data1Of(word);
}

/**
 * For each note-on, the index of the event that ends it; 0 for other events. Of overlapping notes of
 * one pitch, the first to start is the first to end. A note left on lasts to the end of its track.
 */
export function noteEnds(table: EventTable): Uint32Array {
  const { count, words, tracks } = table;
  const ends = new Uint32Array(count);
  const trackEnds = new Uint32Array(table.trackCount);
  const held = new Map<number, number[]>();
  for (let index = 0; index < count; index++) {
    const word = words[index]!;
    const key = noteKey(tracks[index]!, word);
    if (isNoteOn(word)) {
      if (!held.get(key)?.push(index)) held.set(key, [index]);
    } else if (isNoteOff(word)) {
      const start = held.get(key)?.shift();
      if (start !== undefined) ends[start] = index;
    } else if (metaTypeOf(table, word) === MetaType.endOfTrack) {
      trackEnds[tracks[index]!] = index;
    }
  }
  for (const starts of held.values()) for (const start of starts) ends[start] = trackEnds[tracks[start]!]!;
  return ends;
}

/** The note between two events of the table. */
export function noteBetween(table: EventTable, start: number, end: number, tempoMap: TempoMap): SequenceNote {
  const { ticksPerBeat } = tempoMap;
  const on = table.words[start]!;
  const off = table.words[end]!;
  const tick = table.ticks[start]!;
  const durationTicks = table.ticks[end]! - tick;
  const ms = tempoMap.msAtTick(tick);
  return {
    track: table.tracks[start]!,
    channel: channelOf(on),
    note: data1Of(on),
    velocity: data2Of(on),
    releaseVelocity: (off & 0xf0) === Status.noteOff ? data2Of(off) : DEFAULT_RELEASE_VELOCITY,
    tick,
    durationTicks,
    beat: tick / ticksPerBeat,
    durationBeats: durationTicks / ticksPerBeat,
    ms,
    durationMs: tempoMap.msAtTick(tick + durationTicks) - ms,
  };
}
