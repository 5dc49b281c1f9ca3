import { checkNumber } from "../check";
import { Controller, PEDALS } from "../message/controller-numbers";
import { channelOf, data1Of, data2Of, isNoteOff, isNoteOn, packWord, Status, SYSEX_END } from "../message/word";
import { MAX_TICKS_PER_BEAT } from "./division";
import { type DraftEvent, tableFromDraft } from "./draft";
import { LongEvent } from "./event-table";
import { encodeMeta, type MetaEvent } from "./meta";
import { DEFAULT_RELEASE_VELOCITY, noteKey } from "./notes";
import { isSequence, Sequence } from "./sequence";
import { tempoMapData } from "./tempo-map";

export interface TakeEvent {
  readonly ms: number;
  readonly bytes: Uint8Array;
  readonly track: number;
}

export interface TakeOptions {
  readonly durationMs: number;
  readonly trackNames: readonly string[];
  /** A steady tempo, or the sequence that was playing, whose tempo and time signatures the take copies. */
  readonly tempo: { readonly bpm: number; readonly beatsPerBar: number } | Sequence;
  /** The grid that note starts move to. */
  readonly quantizeBeats?: number | undefined;
}

interface PlayedNote {
  readonly on: DraftEvent;
  off: DraftEvent;
}

const USUAL_TICKS_PER_BEAT = 960;

/** The sequence of what was played. It leaves no note or pedal held, and holds no system message but SysEx. */
export function sequenceFromTake(events: readonly TakeEvent[], options: TakeOptions): Sequence {
  const { tempoMap } = isSequence(options.tempo) ? options.tempo : steadyTempo(options.tempo);
  const { tempos, meters } = tempoMapData(tempoMap);
  const ticksPerBeat = resolutionFor(tempoMap.ticksPerBeat, tempos.microsecondsPerBeat);
  const rescaled = (tick: number) => Math.round((tick * ticksPerBeat) / tempoMap.ticksPerBeat);
  const tickAt = (ms: number) => rescaled(tempoMap.tickAtMs(Math.max(ms, 0)));

  const played = events
    .toSorted((a, b) => a.ms - b.ms)
    .flatMap(({ ms, bytes, track }) => draftOf(track, tickAt(ms), bytes) ?? []);
  const endTick = Math.max(tickAt(options.durationMs), played.at(-1)?.tick ?? 0);
  const closed = closeHeld(played, endTick);
  let music = closed.events;
  if (options.quantizeBeats !== undefined) {
    const grid = checkNumber("quantizeBeats", options.quantizeBeats, 1 / 1024, 1024) * ticksPerBeat;
    music = music.filter(({ word }) => !isNoteOn(word) && !isNoteOff(word)).concat(quantized(closed.notes, grid));
  }

  const labels = [
    ...options.trackNames.flatMap((text, track) => (text ? metaAt(track, 0, { type: "trackName", text }) : [])),
    ...meters.ticks.map((tick) =>
      metaAt(0, rescaled(tick), { type: "timeSignature", ...tempoMap.timeSignatureAtTick(tick) }),
    ),
    ...tempos.ticks.map((tick) => metaAt(0, rescaled(tick), { type: "tempo", bpm: tempoMap.bpmAtTick(tick) })),
  ];
  const lastTick = music.reduce((last, { tick }) => Math.max(last, tick), endTick);
  const trackCount = events.reduce((count, { track }) => Math.max(count, track + 1), options.trackNames.length || 1);
  const table = tableFromDraft(
    labels.filter(({ tick }) => tick <= lastTick).concat(music),
    new Array<number>(trackCount).fill(endTick),
  );
  return new Sequence({ table, format: trackCount > 1 ? 1 : 0, division: ticksPerBeat, warnings: [] });
}

function metaAt(track: number, tick: number, meta: MetaEvent): DraftEvent {
  return { track, tick, word: LongEvent.meta, bytes: encodeMeta(meta), keepsOrder: true };
}

function steadyTempo({ bpm, beatsPerBar }: { bpm: number; beatsPerBar: number }): Sequence {
  // A bar of 3.5 beats is 7/8.
  const denominator = [4, 8, 16, 32].find((value) => Number.isInteger((beatsPerBar * value) / 4)) ?? 4;
  const events = [
    metaAt(0, 0, { type: "tempo", bpm }),
    metaAt(0, 0, { type: "timeSignature", numerator: (beatsPerBar * denominator) / 4, denominator }),
  ];
  return new Sequence({ table: tableFromDraft(events, [0]), format: 0, division: USUAL_TICKS_PER_BEAT, warnings: [] });
}

/** A multiple of `base`, so that tempo changes keep their place, with a tick of at most 1 ms at the slowest tempo. */
function resolutionFor(base: number, microsecondsPerBeat: readonly number[]): number {
  const step = Number.isInteger(base) ? base : USUAL_TICKS_PER_BEAT;
  const needed = microsecondsPerBeat.reduce((most, tempo) => Math.max(most, tempo / 1000), USUAL_TICKS_PER_BEAT);
  return step * Math.min(Math.ceil(needed / step), Math.floor(MAX_TICKS_PER_BEAT / step));
}

function draftOf(track: number, tick: number, bytes: Uint8Array): DraftEvent | undefined {
  const [status = 0, data1, data2] = bytes;
  if (status === Status.sysex) {
    const whole = bytes.at(-1) === SYSEX_END ? bytes : Buffer.concat([bytes, Uint8Array.of(SYSEX_END)]);
    return { track, tick, word: LongEvent.sysex, bytes: whole, keepsOrder: true };
  }
  const isVoice = status >= Status.noteOff && status < Status.sysex;
  return isVoice ? { track, tick, word: packWord(status, data1, data2), keepsOrder: true } : undefined;
}

/** Gives every note one note-off and lifts every pedal, at `endTick` if the player did not. */
function closeHeld(played: readonly DraftEvent[], endTick: number): { events: DraftEvent[]; notes: PlayedNote[] } {
  const events: DraftEvent[] = [];
  const notes: PlayedNote[] = [];
  const heldNotes = new Map<number, DraftEvent[]>();
  const heldPedals = new Map<number, DraftEvent>();
  const releaseAll = (tick: number, isConcerned: (on: DraftEvent) => boolean) => {
    for (const [key, held] of heldNotes) {
      if (held.length > 0 && !isConcerned(held[0]!)) continue;
      heldNotes.delete(key);
      for (const on of held) {
        const word = packWord(Status.noteOff | channelOf(on.word), data1Of(on.word), DEFAULT_RELEASE_VELOCITY);
        const off = { ...on, tick, word };
        events.push(off);
        notes.push({ on, off });
      }
    }
  };

  for (const event of played) {
    const { track, tick, word } = event;
    const key = noteKey(track, word);
    if (isNoteOn(word)) {
      if (!heldNotes.get(key)?.push(event)) heldNotes.set(key, [event]);
    } else if (isNoteOff(word)) {
      const on = heldNotes.get(key)?.shift();
      if (!on) continue;
      notes.push({ on, off: event });
    } else if ((word & 0xf0) === Status.controlChange) {
      const controller = data1Of(word);
      if (controller === Controller.allSoundOff || controller >= Controller.allNotesOff) {
        releaseAll(tick, (on) => on.track === track && channelOf(on.word) === channelOf(word));
      } else if (PEDALS.includes(controller)) {
        if (data2Of(word) > 0) heldPedals.set(key, event);
        else heldPedals.delete(key);
      }
    }
    events.push(event);
  }
  releaseAll(endTick, () => true);
  for (const pedal of heldPedals.values()) events.push({ ...pedal, tick: endTick, word: pedal.word & 0xffff });
  return { events, notes };
}

/**
 * Moves each note to the nearest grid line with its length. One that then runs into the next of its
 * pitch ends where that starts, and two that land on the same line become one.
 */
function quantized(notes: readonly PlayedNote[], gridTicks: number): DraftEvent[] {
  const moved: PlayedNote[] = [];
  const latest = new Map<number, PlayedNote>();
  for (const { on, off } of notes.toSorted((a, b) => a.on.tick - b.on.tick)) {
    const start = Math.round(Math.round(on.tick / gridTicks) * gridTicks);
    const end = start + Math.max(off.tick - on.tick, 1);
    const key = noteKey(on.track, on.word);
    const previous = latest.get(key);
    if (previous?.on.tick === start) {
      previous.off = { ...previous.off, tick: Math.max(previous.off.tick, end) };
      continue;
    }
    if (previous && previous.off.tick > start) previous.off = { ...previous.off, tick: start };
    const note = { on: { ...on, tick: start, keepsOrder: false }, off: { ...off, tick: end, keepsOrder: false } };
    latest.set(key, note);
    moved.push(note);
  }
  return moved.flatMap(({ on, off }) => [on, off]);
}
