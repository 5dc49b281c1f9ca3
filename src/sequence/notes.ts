import { Controller } from "../message/controller-numbers.js";
import { isReset } from "../message/reset.js";
import { groupOf, PacketType, packetTypeOf } from "../message/ump/packet.js";
import { scaleUp } from "../message/ump/scaling.js";
import { channelOf, data1Of, data2Of, isNoteOff, isNoteOn, Status } from "../message/word.js";
import {
  type EventTable,
  groupAt,
  isLong,
  LongEvent,
  metaTypeIn,
  packetsOf,
  type TrackEvent,
  trackEventAt,
} from "./event-table.js";
import { MetaType } from "./meta.js";
import { TrackPorts } from "./ports.js";
import type { TempoMap } from "./tempo-map.js";

/** What a note has if it is made of Universal MIDI Packets. All but `group` are for MIDI 2.0 notes only. */
export interface PacketNoteFields {
  /** 0-15. */
  readonly group?: number | undefined;
  /** 0-65535, of which `velocity` is the top seven bits. */
  readonly velocity16?: number | undefined;
  readonly releaseVelocity16?: number | undefined;
  /** Of the note-on: 0 for none, 1 the manufacturer's, 2 a profile's, 3 the pitch. */
  readonly attributeType?: number | undefined;
  readonly attribute?: number | undefined;
}

/** A note-on with what ends it. */
export interface SequenceNote extends PacketNoteFields {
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

/** One number for a pitch on a channel of a group of a track. */
function noteKey(track: number, group: number, word: number): number {
  return (track << 15) | (group << 11) | (channelOf(word) << 7) | data1Of(word);
}

export function noteKeyOf({ track, word, packets }: Omit<TrackEvent, "tick">): number {
  return noteKey(track, groupOf(packets?.[0] ?? 0), word);
}

function keyAt(table: EventTable, index: number): number {
  return noteKey(table.tracks[index]!, groupAt(table, index), table.words[index]!);
}

/** All Sound Off, All Notes Off, and the mode messages, which imply it. */
function endsAllNotes(word: number): boolean {
  const controller = (word & 0xf0) === Status.controlChange ? data1Of(word) : 0;
  return controller === Controller.allSoundOff || controller >= Controller.allNotesOff;
}

/** The notes of one key that have begun and not ended, oldest first, and how many note-offs are still to come for them. */
interface Held {
  readonly starts: number[];
  noteOffsToCome: number;
}

/**
 * For each note-on, the index of the event that ends it; 0 for other events.
 *
 * Of overlapping notes of one pitch, the first to start is the first to end. Where note-offs are missing, one ends
 * several notes, so that later notes keep theirs. All Notes Off ends the notes of its own track. Only a note with no
 * note-off to come is ended by another track's All Notes Off or spare note-off, by a reset, or at last by the end of
 * its track.
 */
export function noteEnds(table: EventTable): Uint32Array {
  const { count, words, tracks } = table;
  const ends = new Uint32Array(count);
  const toCome = spareNoteOffs(table);
  const trackEnds = new Uint32Array(table.trackCount);
  const ports = new TrackPorts();
  const held = new Map<number, Held>();
  /** The keys of `held` with a note that has no note-off to come: by channel as `TrackPorts` numbers it, then by pitch. */
  const endless = new Map<number, Map<number, Set<number>>>();
  const firstChannelAt = (index: number) => ports.cableOf(tracks[index]!, groupAt(table, index)) * 16;
  const endOldest = (key: number, { starts }: Held, left: number, end: number): void => {
    while (starts.length > left) ends[starts.shift()!] = end;
    if (starts.length === 0) held.delete(key);
  };
  const markEndless = (key: number, index: number): void => {
    const [channel, pitch] = [firstChannelAt(index) + channelOf(words[index]!), data1Of(words[index]!)];
    const pitches = endless.get(channel) ?? new Map<number, Set<number>>();
    endless.set(channel, pitches.set(pitch, (pitches.get(pitch) ?? new Set<number>()).add(key)));
  };
  /** Ends the endless notes of a channel of the event's cable, or only those of one pitch. */
  const silence = (end: number, channel: number, only?: number): void => {
    const pitches = endless.get(firstChannelAt(end) + channel);
    if (!pitches) return;
    for (const pitch of only === undefined ? pitches.keys() : [only]) {
      for (const key of pitches.get(pitch) ?? []) {
        const notes = held.get(key);
        if (notes) endOldest(key, notes, notes.noteOffsToCome, end);
      }
      pitches.delete(pitch);
    }
  };

  for (let index = 0; index < count; index++) {
    const word = words[index]!;
    if (isNoteOn(word) || isNoteOff(word)) {
      const key = keyAt(table, index);
      const notes = held.get(key) ?? { starts: [], noteOffsToCome: 0 };
      const { starts } = notes;
      notes.noteOffsToCome = toCome[index]!;
      if (isNoteOn(word)) {
        if (starts.push(index) === 1) held.set(key, notes);
        if (starts.length > notes.noteOffsToCome) markEndless(key, index);
      } else if (starts.length > 0) {
        endOldest(key, notes, Math.min(starts.length - 1, notes.noteOffsToCome), index);
      } else {
        silence(index, channelOf(word), data1Of(word));
      }
    } else if (endsAllNotes(word)) {
      silence(index, channelOf(word));
    } else if (isLong(word)) {
      const event = trackEventAt(table, index);
      ports.follow(event);
      if (metaTypeIn(event) === MetaType.endOfTrack) trackEnds[event.track] = index;
      else if (event.word === LongEvent.sysex && isReset(event.bytes!))
        for (let channel = 0; channel < 16; channel++) silence(index, channel);
    }
  }
  for (const { starts } of held.values()) for (const start of starts) ends[start] = trackEnds[tracks[start]!]!;
  return ends;
}

/** After each note-on and note-off: the note-offs of its key that no later note needs, up to its track's All Notes Off. */
function spareNoteOffs(table: EventTable): Uint32Array {
  const after = new Uint32Array(table.count);
  const spare = new Map<number, number>();
  for (let index = table.count - 1; index >= 0; index--) {
    const word = table.words[index]!;
    if (isNoteOn(word) || isNoteOff(word)) {
      const key = keyAt(table, index);
      after[index] = spare.get(key) ?? 0;
      const before = after[index]! + (isNoteOn(word) ? -1 : 1);
      if (before > 0) spare.set(key, before);
      else spare.delete(key);
    } else if (endsAllNotes(word) && spare.size > 0) {
      const lowest = keyAt(table, index) & ~127;
      for (let pitch = 0; pitch < 128; pitch++) spare.delete(lowest + pitch);
    }
  }
  return after;
}

/** The note between two events of the table. */
export function noteBetween(table: EventTable, start: number, end: number, tempoMap: TempoMap): SequenceNote {
  const { ticksPerBeat } = tempoMap;
  const on = table.words[start]!;
  const off = table.words[end]!;
  const tick = table.ticks[start]!;
  const durationTicks = table.ticks[end]! - tick;
  const ms = tempoMap.msAtTick(tick);
  const note = {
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
  const packet = packetsOf(table, start);
  if (!packet) return note;
  const [head = 0, value = 0] = packet;
  if (packetTypeOf(head) !== PacketType.midi2Voice) return { ...note, group: groupOf(head) };
  const release = isNoteOff(off) ? packetsOf(table, end)?.[1] : undefined;
  return {
    ...note,
    group: groupOf(head),
    velocity16: value >>> 16,
    releaseVelocity16: release === undefined ? scaleUp(note.releaseVelocity, 7, 16) : release >>> 16,
    attributeType: head & 0xff,
    attribute: value & 0xffff,
  };
}
