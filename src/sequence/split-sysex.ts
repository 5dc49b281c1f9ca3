// A file may hold a SysEx in pieces: an F0 event, then F7 events on the same track. Any message between them cuts it off.

import { Status, SYSEX_END } from "../message/word.js";
import { LongEvent, type TrackEvent } from "./event-table.js";

/** The pieces of each SysEx that comes in several and arrives whole, among events in playing order. */
export function splitSysexes<Event extends TrackEvent>(events: Iterable<Event>): Event[][] {
  const whole: Event[][] = [];
  const open = new Map<number, Event[]>();
  for (const event of events) {
    const { track, word, bytes } = event;
    const first = bytes?.[0];
    if (word === LongEvent.meta || (bytes && (first === undefined || first >= Status.clock))) continue;
    const continues = word === LongEvent.escape && (first! < 0x80 || first === SYSEX_END);
    const pieces = first === Status.sysex ? [] : continues ? open.get(track) : undefined;
    open.delete(track);
    if (!pieces) continue;
    pieces.push(event);
    if (bytes!.at(-1) !== SYSEX_END) open.set(track, pieces);
    else if (pieces.length > 1) whole.push(pieces);
  }
  return whole;
}

/** The SysEx as one event, in the place of its last piece, which is when a player sends it. */
export function joinedSysex<Event extends TrackEvent>(pieces: readonly Event[]): Event {
  return { ...pieces.at(-1)!, word: LongEvent.sysex, bytes: Buffer.concat(pieces.map(({ bytes }) => bytes!)) };
}
