import { packetNoteOf } from "../../message/ump/packet.js";
import { isNoteOff, isNoteOn } from "../../message/word.js";
import { type EventTable, LongEvent, metaTypeIn, type TrackEvent, trackEventAt, voiceHeadOf } from "../event-table.js";
import { MetaType } from "../meta.js";
import { noteEnds } from "../notes.js";
import { TrackPorts } from "../ports.js";
import { joinedSysex, splitSysexes } from "../split-sysex.js";

export type IndexedEvent = TrackEvent & { readonly index: number };

/**
 * The events of all tracks in an order that sounds the same on one track, with one end of track. A SysEx in pieces is
 * joined if another track would cut it off, and a key that passes between tracks is let go before it is struck.
 */
export function* asOneTrack(table: EventTable): Iterable<IndexedEvent> {
  const replacements = joinedWhereCutOff(table);
  const releases = releasesOfOlderNotes(table);
  const ports = new TrackPorts();
  for (let index = 0; index < table.count; ) {
    const events: IndexedEvent[] = [];
    for (const tick = table.ticks[index]; table.ticks[index] === tick; index++) {
      const event = replacements.has(index) ? replacements.get(index) : indexedEventAt(table, index);
      if (event && (metaTypeIn(event) !== MetaType.endOfTrack || index === table.count - 1)) events.push(event);
    }
    const strikes = new Map<number, IndexedEvent>();
    const putAhead = new Map<IndexedEvent, IndexedEvent[]>();
    const staying = events.filter((event) => {
      ports.follow(event);
      const head = voiceHeadOf(event);
      const key = ports.channelOf(event.track, head) * 128 + packetNoteOf(head);
      const strike = strikes.get(key);
      if (isNoteOn(event.word) && !strike) strikes.set(key, event);
      if (!strike || strike.track === event.track || !releases[event.index]) return true;
      putAhead.set(strike, [...(putAhead.get(strike) ?? []), event]);
      return false;
    });
    for (const event of staying) yield* [...(putAhead.get(event) ?? []), event];
  }
}

function indexedEventAt(table: EventTable, index: number): IndexedEvent {
  return { ...trackEventAt(table, index), index };
}

/** 1 for each note-off whose note began on an earlier tick. */
function releasesOfOlderNotes(table: EventTable): Uint8Array {
  const { ticks, words } = table;
  const releases = new Uint8Array(table.count);
  for (const [start, end] of noteEnds(table).entries()) {
    if (end !== 0 && isNoteOff(words[end]!) && ticks[start]! < ticks[end]!) releases[end] = 1;
  }
  return releases;
}

/** By index: the whole SysEx for its last piece, and nothing for the others. */
function joinedWhereCutOff(table: EventTable): Map<number, IndexedEvent | undefined> {
  const replacements = new Map<number, IndexedEvent | undefined>();
  function* events() {
    for (let index = 0; index < table.count; index++) yield indexedEventAt(table, index);
  }
  for (const pieces of splitSysexes(events())) {
    const [first, last] = [pieces[0]!, pieces.at(-1)!];
    const isIntruder = (word: number, at: number) =>
      (word & 0xff) !== LongEvent.meta && table.tracks[first.index + at] !== first.track;
    if (!table.words.subarray(first.index, last.index).some(isIntruder)) continue;
    for (const { index } of pieces) replacements.set(index, undefined);
    replacements.set(last.index, joinedSysex(pieces));
  }
  return replacements;
}
