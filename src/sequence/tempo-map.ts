import { type EventTable, LongEvent, metaTypeOf, packetStartOf } from "./event-table.js";
import { isPossibleMeta, MetaType, MICROSECONDS_PER_MINUTE, tempoAt } from "./meta.js";
import { flexMicroseconds } from "./packets/flex.js";

const DEFAULT_MICROSECONDS_PER_BEAT = 500_000;

/** A tempo map as plain data: it survives `postMessage`. Each list of columns has a first row at tick 0. */
export interface TempoMapData {
  readonly ticksPerBeat: number;
  readonly tempos: {
    readonly ticks: readonly number[];
    readonly microsecondsPerBeat: readonly number[];
    /** Time up to the change, in microseconds times `ticksPerBeat`: for a MIDI file a whole number, so exact. */
    readonly elapsed: readonly number[];
  };
  readonly meters: {
    readonly ticks: readonly number[];
    readonly bars: readonly number[];
    readonly numerators: readonly number[];
    readonly denominators: readonly number[];
  };
}

let dataOf: (map: TempoMap) => TempoMapData;

/**
 * Converts between a sequence's ticks, beats, bars and milliseconds. A beat is a quarter note in
 * every time signature, and all counts start at 0. Values may be fractional or lie past either end.
 *
 * @example song.tempoMap.msAtTick(song.tempoMap.tickAtBar(16)); // where the seventeenth bar starts
 */
export class TempoMap {
  readonly ticksPerBeat: number;
  readonly #tempos: TempoMapData["tempos"];
  readonly #meters: TempoMapData["meters"];

  static {
    dataOf = (map) => ({ ticksPerBeat: map.ticksPerBeat, tempos: map.#tempos, meters: map.#meters });
  }

  constructor({ ticksPerBeat, tempos, meters }: TempoMapData) {
    this.ticksPerBeat = ticksPerBeat;
    this.#tempos = tempos;
    this.#meters = meters;
    Object.freeze(this);
  }

  /** Milliseconds from the start of the sequence. */
  msAtTick(tick: number): number {
    const { ticks, microsecondsPerBeat, elapsed } = this.#tempos;
    const row = rowAt(ticks, tick);
    return (elapsed[row]! + (tick - ticks[row]!) * microsecondsPerBeat[row]!) / (this.ticksPerBeat * 1000);
  }

  /** The time of a whole tick gives back exactly that tick. */
  tickAtMs(ms: number): number {
    const { ticks, microsecondsPerBeat, elapsed } = this.#tempos;
    const scaled = ms * (this.ticksPerBeat * 1000);
    const row = rowAt(elapsed, scaled);
    const tick = ticks[row]! + (scaled - elapsed[row]!) / microsecondsPerBeat[row]!;
    const whole = Math.round(tick);
    return this.msAtTick(whole) === ms ? whole : tick;
  }

  /** Quarter notes from the start of the sequence. */
  beatAtTick(tick: number): number {
    return tick / this.ticksPerBeat;
  }

  /** The inverse of `beatAtTick`. */
  tickAtBeat(beat: number): number {
    return beat * this.ticksPerBeat;
  }

  /** Quarter notes a minute: 120 until the sequence says otherwise. */
  bpmAtTick(tick: number): number {
    return MICROSECONDS_PER_MINUTE / this.#tempos.microsecondsPerBeat[rowAt(this.#tempos.ticks, tick)]!;
  }

  /** 4/4 until the sequence says otherwise. */
  timeSignatureAtTick(tick: number): { readonly numerator: number; readonly denominator: number } {
    const row = rowAt(this.#meters.ticks, tick);
    return { numerator: this.#meters.numerators[row]!, denominator: this.#meters.denominators[row]! };
  }

  /** The bar, and the beats since it began. A time signature in the middle of a bar starts a new one. */
  barAtTick(tick: number): { readonly bar: number; readonly beat: number } {
    const bar = this.#barHolding(tick);
    return { bar, beat: this.beatAtTick(tick - this.tickAtBar(bar)) };
  }

  /** Where a bar begins. Bars count from 0. */
  tickAtBar(bar: number): number {
    const { ticks, bars } = this.#meters;
    const row = rowAt(bars, bar);
    return ticks[row]! + (bar - bars[row]!) * ticksPerBar(this.ticksPerBeat, this.#meters, row);
  }

  /** The first bar line at or after `tick`. */
  nextBarTick(tick: number): number {
    const bar = this.#barHolding(tick);
    return this.tickAtBar(bar) >= tick ? tick : this.tickAtBar(bar + 1);
  }

  #barHolding(tick: number): number {
    const { ticks, bars } = this.#meters;
    const row = rowAt(ticks, tick);
    // Rounding first, then comparing, agrees with `tickAtBar` even where a bar is no whole number of ticks.
    const nearest = bars[row]! + Math.round((tick - ticks[row]!) / ticksPerBar(this.ticksPerBeat, this.#meters, row));
    return this.tickAtBar(nearest) <= tick ? nearest : nearest - 1;
  }
}

function ticksPerBar(ticksPerBeat: number, meters: TempoMapData["meters"], row: number): number {
  return (ticksPerBeat * 4 * meters.numerators[row]!) / meters.denominators[row]!;
}

/** The last row of an ascending column that is at or before `value`, or else the first. */
function rowAt(column: readonly number[], value: number): number {
  let low = 0;
  let high = column.length - 1;
  while (low < high) {
    const middle = (low + high + 1) >>> 1;
    if (column[middle]! <= value) low = middle;
    else high = middle - 1;
  }
  return low;
}

export function tempoMapData(map: TempoMap): TempoMapData {
  return dataOf(map);
}

export function tempoMapFromData(data: TempoMapData): TempoMap {
  return new TempoMap(data);
}

/** Makes the map from the table's meta events, whichever track they are on. */
export function readTempoMap(table: EventTable, ticksPerBeat: number, followsTempo: boolean): TempoMap {
  const tempos = { ticks: [0], microsecondsPerBeat: [DEFAULT_MICROSECONDS_PER_BEAT], elapsed: [0] };
  const meters = { ticks: [0], bars: [0], numerators: [4], denominators: [4] };
  const { count, ticks, words, longStarts, longBytes } = table;
  let tempoTick = 0;
  let tempo = DEFAULT_MICROSECONDS_PER_BEAT;
  let elapsed = 0;

  for (let index = nextMeta(words, 0); index < count; index = nextMeta(words, index + 1)) {
    const tick = ticks[index]!;
    const word = words[index]!;
    const type = metaTypeOf(table, word);
    if (type !== MetaType.timeSignature && !(type === MetaType.tempo && followsTempo)) continue;
    const at = longStarts[word >>> 8]! + 2;
    if (!isPossibleMeta(type, longBytes, at, longStarts[(word >>> 8) + 1]! - at)) continue;

    // Of several changes at one tick, the last takes the row.
    if (type === MetaType.tempo) {
      const row = tempos.ticks.length - (tick === tempoTick ? 1 : 0);
      elapsed += (tick - tempoTick) * tempo;
      tempoTick = tick;
      const packet = packetStartOf(table, index);
      tempo = packet < 0 ? tempoAt(longBytes, at) : flexMicroseconds(table.packets, packet);
      tempos.ticks[row] = tick;
      tempos.microsecondsPerBeat[row] = tempo;
      tempos.elapsed[row] = elapsed;
    } else {
      const last = meters.ticks.length - 1;
      const row = tick === meters.ticks[last] ? last : last + 1;
      const barsSince = Math.ceil((tick - meters.ticks[last]!) / ticksPerBar(ticksPerBeat, meters, last));
      meters.ticks[row] = tick;
      meters.bars[row] = meters.bars[last]! + barsSince;
      meters.numerators[row] = longBytes[at]!;
      meters.denominators[row] = 2 ** longBytes[at + 1]!;
    }
  }
  return new TempoMap({ ticksPerBeat, tempos, meters });
}

function nextMeta(words: Uint32Array, from: number): number {
  let index = from;
  while (index < words.length && (words[index]! & 0xff) !== LongEvent.meta) index++;
  return index;
}
