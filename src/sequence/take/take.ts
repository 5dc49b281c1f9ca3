import { checkNumber } from "../../check.js";
import { encodeUmp } from "../../message/ump/encode.js";
import { MAX_TICKS_PER_BEAT } from "../division.js";
import { tableFromDraft } from "../edit/draft.js";
import type { DraftEvent } from "../edit/tick-order.js";
import { LongEvent, metaTypeIn } from "../event-table.js";
import { encodeMeta, MAX_TEMPO_MICROSECONDS, type MetaEvent, MetaType, MICROSECONDS_PER_MINUTE } from "../meta.js";
import { contentOfPackets } from "../packets/content.js";
import { flexFromMeta } from "../packets/flex.js";
import { isSequence, Sequence } from "../sequence.js";
import { tempoMapData } from "../tempo-map.js";
import { HeldKeys } from "./held-keys.js";
import { readPerformance, type TakeEvent } from "./performance.js";
import { placeControls, placeNotes, type TakeScale } from "./placing.js";

export interface TakeOptions {
  /** Anything but a note that comes later is brought back to this. */
  readonly durationMs: number;
  readonly trackNames: readonly string[];
  /** A steady tempo, or the sequence that was playing, whose tempo and time signatures the take copies. */
  readonly tempo: { readonly bpm: number; readonly beatsPerBar: number } | Sequence;
  /** The grid that note starts move to. */
  readonly quantizeBeats?: number | undefined;
}

export const USUAL_TICKS_PER_BEAT = 960;

/** The sequence of what was played. It leaves no note or pedal held. */
export function sequenceFromTake(events: readonly TakeEvent[], options: TakeOptions): Sequence {
  const { tempoMap } = isSequence(options.tempo) ? options.tempo : steadyTempo(options.tempo);
  const { tempos, meters } = tempoMapData(tempoMap);
  const ticksPerBeat = resolutionFor(tempoMap.ticksPerBeat, tempos.microsecondsPerBeat);
  const rescaled = (tick: number) => Math.round((tick * ticksPerBeat) / tempoMap.ticksPerBeat);
  const tickAt = (ms: number) => rescaled(tempoMap.tickAtMs(ms));
  const { quantizeBeats } = options;
  const gridTicks =
    quantizeBeats === undefined
      ? undefined
      : checkNumber("quantizeBeats", quantizeBeats, 1 / 1024, 1024) * ticksPerBeat;
  const scale = { tickAt, ticksPerBeat, gridTicks, endTick: tickAt(options.durationMs) };

  // A tempo that a source sends would move all that was played after it.
  const played = events.filter(
    (event) => ![MetaType.tempo, MetaType.timeSignature].some((type) => metaTypeIn(event) === type),
  );
  const music = [...Map.groupBy(played, ({ track }) => track).values()].flatMap((own) => trackOf(own, scale));
  const labels = [
    ...options.trackNames.flatMap((text, track) => (text ? metaAt(track, 0, { type: "trackName", text }) : [])),
    ...meters.ticks.map((tick) =>
      metaAt(0, rescaled(tick), { type: "timeSignature", ...tempoMap.timeSignatureAtTick(tick) }),
    ),
    ...tempos.ticks.map((tick, row) => tempoAt(rescaled(tick), tempos.microsecondsPerBeat[row]!)),
  ];
  const lastTick = music.reduce((last, { tick }) => Math.max(last, tick), scale.endTick);
  const trackCount = events.reduce((count, { track }) => Math.max(count, track + 1), options.trackNames.length || 1);
  const table = tableFromDraft(
    labels.filter(({ tick }) => tick <= lastTick).concat(music),
    new Array<number>(trackCount).fill(scale.endTick),
  );
  return new Sequence({ table, format: trackCount > 1 ? 1 : 0, division: ticksPerBeat, warnings: [] });
}

function trackOf(events: readonly TakeEvent[], scale: TakeScale): DraftEvent[] {
  const { notes, others } = readPerformance(events);
  const placed = placeNotes(notes, scale).concat(placeControls(others, notes, scale));
  placed.sort((a, b) => a.tick - b.tick || a.order - b.order);
  const held = new HeldKeys();
  for (const event of placed) held.follow(event);
  return [...placed, ...held.releases().map((event): DraftEvent => ({ ...event, tick: scale.endTick, rank: "kept" }))];
}

function metaAt(track: number, tick: number, meta: MetaEvent): DraftEvent {
  return { track, tick, word: LongEvent.meta, bytes: encodeMeta(meta), rank: "kept" };
}

/** A clip may have a tempo that only a packet can state. */
function tempoAt(tick: number, microseconds: number): DraftEvent {
  const meta = { type: "tempo", bpm: MICROSECONDS_PER_MINUTE / microseconds } as const;
  if (Number.isInteger(microseconds) && microseconds < MAX_TEMPO_MICROSECONDS) return metaAt(0, tick, meta);
  return { track: 0, tick, rank: "kept", ...contentOfPackets(encodeUmp(flexFromMeta(meta, 0)!)) };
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
  const step = Number.isInteger(base) && base <= MAX_TICKS_PER_BEAT ? base : USUAL_TICKS_PER_BEAT;
  const needed = microsecondsPerBeat.reduce((most, tempo) => Math.max(most, tempo / 1000), USUAL_TICKS_PER_BEAT);
  return step * Math.min(Math.ceil(needed / step), Math.floor(MAX_TICKS_PER_BEAT / step));
}
