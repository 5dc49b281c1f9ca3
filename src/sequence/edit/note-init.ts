// Reads the notes that a caller gives to a builder.

import { checkInteger, checkNumber, checkObject } from "../../check.js";
import { PITCH, transposedPitch } from "../../message/ump/per-note.js";
import { scaleUp } from "../../message/ump/scaling.js";
import { type KeysOf, warnOfUnknownKeys } from "../../unknown-keys.js";
import { warn } from "../../warn.js";
import { MAX_TICK, MAX_TRACKS } from "../event-log.js";
import { DEFAULT_RELEASE_VELOCITY, DEFAULT_VELOCITY, type PacketNoteFields, type SequenceNote } from "../notes.js";
import type { TempoMap } from "../tempo-map.js";
import type { NoteSound } from "./note-content.js";

/** Where an event goes. */
export interface Placement {
  /** In quarter notes from the start, rounded to a tick. Default 0. */
  readonly beat?: number;
  /** Default 0. A track exists once something is on it. */
  readonly track?: number;
}

/**
 * A note to add. One from `Sequence.notes()` will do. With a 16-bit velocity or an attribute it is a MIDI 2.0 note.
 * Where a velocity is given in both widths and they disagree, the 7-bit one counts.
 */
export interface NoteInit extends Placement, PacketNoteFields {
  readonly note: number;
  /** A note lasts at least one tick. */
  readonly durationBeats: number;
  /** Default 0. */
  readonly channel?: number;
  /** Default 100. */
  readonly velocity?: number;
  /** Default 64. */
  readonly releaseVelocity?: number;
}

/** What `mapNotes` takes back: a note whose place and length may have been changed in any of their units. */
export type ChangedNote = NoteInit & Partial<Pick<SequenceNote, "tick" | "durationTicks" | "ms" | "durationMs">>;

/** A note with every field checked. */
export interface PlacedNote extends NoteSound {
  readonly track: number;
  readonly tick: number;
  readonly endTick: number;
}

const NOTE_KEYS: KeysOf<ChangedNote> = {
  note: true,
  beat: true,
  durationBeats: true,
  track: true,
  channel: true,
  velocity: true,
  releaseVelocity: true,
  group: true,
  velocity16: true,
  releaseVelocity16: true,
  attributeType: true,
  attribute: true,
  tick: true,
  durationTicks: true,
  ms: true,
  durationMs: true,
};

export function ticksIn(name: string, beats: number, ticksPerBeat: number): number {
  return Math.round(checkNumber(name, beats, 0, Math.floor(MAX_TICK / ticksPerBeat)) * ticksPerBeat);
}

export function placeOf(placement: Placement, ticksPerBeat: number): { track: number; tick: number } {
  checkObject("A placement, such as { beat: 4 },", placement);
  return {
    track: checkInteger("track", placement.track ?? 0, 0, MAX_TRACKS - 1),
    tick: ticksIn("beat", placement.beat ?? 0, ticksPerBeat),
  };
}

export function addedNote(init: ChangedNote, ticksPerBeat: number): PlacedNote {
  checkObject("A note", init);
  warnOfIgnoredFields("addNote", init);
  return placedNote(init, ticksPerBeat);
}

/** For a function that places a note by its `beat`. */
export function warnOfIgnoredFields(owner: string, init: ChangedNote): void {
  warnOfUnknownKeys(owner, init, NOTE_KEYS);
  // A note from a sequence has its place in every unit, but one with no beat was meant to go by another.
  if (init.beat === undefined)
    warnOfUnknownKeys(owner, { tick: init.tick, ms: init.ms } as Placement, { beat: true, track: true });
}

function placedNote(init: NoteInit, ticksPerBeat: number): PlacedNote {
  const { track, tick } = placeOf(init, ticksPerBeat);
  const sound = soundOf(init);
  // The end is rounded, not the length, so that notes which meet in beats meet in ticks.
  const endBeat = (init.beat ?? 0) + checkNumber("durationBeats", init.durationBeats, 0, Infinity);
  const endTick = Math.max(ticksIn("The beat on which a note ends", endBeat, ticksPerBeat), tick + 1);
  return { ...sound, track, tick, endTick };
}

function soundOf(init: NoteInit): NoteSound {
  const { group, velocity16, releaseVelocity16, attributeType, attribute } = init;
  const [velocity, wide] = bothWidths("velocity", init.velocity, velocity16, 1, DEFAULT_VELOCITY);
  const [releaseVelocity, wideRelease] = bothWidths(
    "releaseVelocity",
    init.releaseVelocity,
    releaseVelocity16,
    0,
    DEFAULT_RELEASE_VELOCITY,
  );
  const isMidi2 = (velocity16 ?? releaseVelocity16 ?? attributeType ?? attribute) !== undefined;
  const sound = {
    group: group === undefined && !isMidi2 ? undefined : checkInteger("group", group ?? 0, 0, 15),
    channel: checkInteger("channel", init.channel ?? 0, 0, 15),
    note: checkInteger("note", init.note, 0, 127),
    velocity,
    releaseVelocity,
  };
  if (!isMidi2) return sound;
  return {
    ...sound,
    velocity16: wide,
    releaseVelocity16: wideRelease,
    attributeType: checkInteger("attributeType", attributeType ?? 0, 0, 0xff),
    attribute: checkInteger("attribute", attribute ?? 0, 0, 0xffff),
  };
}

/** A velocity in 7 bits and in 16. */
function bothWidths(
  name: string,
  narrow: number | undefined,
  wide: number | undefined,
  least: number,
  usual: number,
): [number, number] {
  const narrowed = wide === undefined ? undefined : Math.max(checkInteger(`${name}16`, wide, 0, 0xffff) >> 9, least);
  const value = checkInteger(name, narrow ?? narrowed ?? usual, least, 127);
  return [value, value === narrowed ? wide! : scaleUp(value, 7, 16)];
}

/** The note that `changed` asks for in place of `note`. Each value is taken in the unit in which it was changed. */
export function changedNote(note: SequenceNote, changed: ChangedNote, tempoMap: TempoMap): PlacedNote {
  checkObject("A note", changed);
  warnOfUnknownKeys("mapNotes", changed, NOTE_KEYS);
  const { ticksPerBeat } = tempoMap;
  const isChanged = (field: keyof ChangedNote) => changed[field] !== undefined && changed[field] !== note[field];
  const beatAtMs = (ms: number) => tempoMap.tickAtMs(ms) / ticksPerBeat;
  const inBeats = (fields: Partial<Record<keyof ChangedNote, (value: number) => number>>): number | undefined => {
    const [first, ...others] = Object.entries(fields).flatMap(([name, toBeats]) => {
      const field = name as keyof ChangedNote;
      return isChanged(field) ? { name, beats: toBeats(checkNumber(name, changed[field], 0, Infinity)) } : [];
    });
    for (const { name, beats } of others)
      if (Math.abs(beats - first!.beats) * ticksPerBeat > 1) warnOfConflict(first!.name, name);
    return first?.beats;
  };

  const unmoved = (changed.beat ?? changed.tick ?? changed.ms) === undefined ? 0 : note.beat;
  const beat = inBeats({ beat: (beats) => beats, tick: (ticks) => ticks / ticksPerBeat, ms: beatAtMs }) ?? unmoved;
  const durationBeats = inBeats({
    durationBeats: (beats) => beats,
    durationTicks: (ticks) => ticks / ticksPerBeat,
    durationMs: (ms) => Math.max(0, beatAtMs(tempoMap.msAtTick(beat * ticksPerBeat) + ms) - beat),
  });
  const hasLength = (changed.durationBeats ?? changed.durationTicks ?? changed.durationMs) !== undefined;
  // A program that knows nothing of packets leaves their fields out, and must not lose them.
  const { group, velocity16, releaseVelocity16, attributeType, attribute } = note;
  const init = {
    group,
    velocity16,
    releaseVelocity16,
    attributeType,
    attribute,
    ...changed,
    beat,
    durationBeats: durationBeats ?? (hasLength ? note.durationBeats : changed.durationBeats),
  };
  if (isChanged("velocity16") && !isChanged("velocity")) delete init.velocity;
  if (isChanged("releaseVelocity16") && !isChanged("releaseVelocity")) delete init.releaseVelocity;
  if (attributeType === PITCH && init.attributeType === PITCH && init.attribute === attribute) {
    init.attribute = transposedPitch(attribute!, init.note - note.note, 16);
  }
  const placed = placedNote(init, ticksPerBeat);
  return durationBeats === undefined ? { ...placed, endTick: placed.tick + note.durationTicks } : placed;
}

const conflicts = new Set<string>();

function warnOfConflict(counted: string, ignored: string): void {
  const text = `mapNotes got a note whose ${counted} and ${ignored} were both changed and disagree; ${ignored} is ignored`;
  if (!conflicts.has(text)) warn(text);
  conflicts.add(text);
}
