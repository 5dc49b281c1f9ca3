import { isNoteOff, isNoteOn } from "../message/word";
import { EventLog } from "./event-log";
import type { EventTable } from "./event-table";
import { noteKey } from "./notes";

/** An event of a sequence in the making. */
export interface DraftEvent {
  readonly track: number;
  readonly tick: number;
  /** A voice message, or the `LongEvent` kind of `bytes`. */
  readonly word: number;
  readonly bytes?: Uint8Array | undefined;
  /** Whether it keeps its order among the other such events of its tick, as read or as played. */
  readonly keepsOrder?: boolean;
}

/** A table with a track for each of `endTicks`, which ends there or else at its last event. */
export function tableFromDraft(events: readonly DraftEvent[], endTicks: readonly number[]): EventTable {
  const tracks = endTicks.map((): DraftEvent[] => []);
  for (const event of events) tracks[event.track]!.push(event);
  const log = new EventLog(events.length + tracks.length);
  for (const [track, own] of tracks.entries()) {
    own.sort((a, b) => a.tick - b.tick);
    const sounding = new Map<number, number>();
    for (let start = 0, end = 0; start < own.length; start = end) {
      while (own[end]?.tick === own[start]!.tick) end++;
      for (const { tick, word, bytes } of orderWithinTick(own.slice(start, end), sounding)) {
        if (bytes) log.addLong(tick, word, [], bytes, 0, bytes.length);
        else log.add(tick, word);
      }
    }
    log.endTrack(Math.max(endTicks[track]!, own.at(-1)?.tick ?? 0));
  }
  return log.toTable();
}

/**
 * Ends notes, then sets up, then starts notes, so that a repeated note is not cut and a new one has
 * its program. The note-off of a note that starts on this very tick stays behind its note-on.
 * `sounding` counts the notes of each pitch, and is brought up to date.
 */
function orderWithinTick(events: readonly DraftEvent[], sounding: Map<number, number>): DraftEvent[] {
  const endings: DraftEvent[] = [];
  const setUp: DraftEvent[] = [];
  const starts: DraftEvent[] = [];
  const release = (key: number) => (sounding.get(key) ?? 0) > 0 && sounding.set(key, sounding.get(key)! - 1);
  let keptNoteHasStarted = false;
  for (const event of events) {
    const { word, keepsOrder } = event;
    if (keepsOrder) {
      keptNoteHasStarted ||= isNoteOn(word);
      (keptNoteHasStarted ? starts : setUp).push(event);
    } else if (isNoteOff(word)) {
      (release(noteKey(0, word)) ? endings : starts).push(event);
    } else {
      (isNoteOn(word) ? starts : setUp).push(event);
    }
  }
  const rest = setUp.concat(starts);
  for (const { word } of rest) {
    const key = noteKey(0, word);
    if (isNoteOn(word)) sounding.set(key, (sounding.get(key) ?? 0) + 1);
    else if (isNoteOff(word)) release(key);
  }
  return endings.concat(rest);
}
