import { type MetaEvent, programName, type Sequence } from "../index.js";

export const DRUM_CHANNEL = 9;

/** By number of sharps, from seven flats; a minor key lies three places after its major. */
const KEYS = "Cb Gb Db Ab Eb Bb F C G D A E B F# C# G# D# A#".split(" ");

/** The notes that one track plays on one channel. */
export interface Part {
  readonly track: number;
  readonly channel: number;
  /** General MIDI names, in the order in which they are first heard. */
  readonly instruments: string[];
  notes: number;
  lowest: number;
  highest: number;
}

/** A tempo, a metre or a key, and when it takes effect. */
export interface Change<Value> {
  readonly ms: number;
  readonly value: Value;
}

export interface SongSummary {
  readonly bars: number;
  /** In BPM. */
  readonly tempos: readonly Change<number>[];
  readonly metres: readonly Change<string>[];
  /** Empty if the file names no key. */
  readonly keys: readonly Change<string>[];
  /** By track, then by channel. */
  readonly parts: readonly Part[];
}

export function keyName({ sharps, minor }: Extract<MetaEvent, { type: "keySignature" }>): string {
  return minor ? `${KEYS[sharps + 10]} minor` : `${KEYS[sharps + 7]} major`;
}

export function instrumentName(channel: number, program: number): string {
  return channel === DRUM_CHANNEL ? "Drums" : programName(program);
}

export function summarise(song: Sequence): SongSummary {
  const { tempoMap } = song;
  const tempos: Change<number>[] = [];
  const metres: Change<string>[] = [];
  const keys: Change<string>[] = [];
  // From the tempo map, which knows the defaults and which events count.
  const noteTiming = (tick: number, ms: number): void => {
    const { numerator, denominator } = tempoMap.timeSignatureAtTick(tick);
    addChange(tempos, ms, Number(tempoMap.bpmAtTick(tick).toFixed(2)));
    addChange(metres, ms, `${numerator}/${denominator}`);
  };
  noteTiming(0, 0);
  const parts = new Parts();
  for (const event of song.events()) {
    const { track, tick, ms, message, meta } = event;
    if (meta?.type === "tempo" || meta?.type === "timeSignature") noteTiming(tick, ms);
    else if (meta?.type === "keySignature") addChange(keys, ms, keyName(meta));
    else if (meta?.type === "port") parts.setPort(track, meta.port);
    else if (message?.type === "programChange") parts.setProgram(track, message.channel, message.program);
    else if (message?.type === "noteOn" && message.velocity > 0) parts.addNote(track, message.channel, message.note);
  }
  const end = tempoMap.barAtTick(song.durationTicks);
  return { bars: end.bar + Math.sign(end.beat), tempos, metres, keys, parts: parts.sorted() };
}

/** Of several at one time the last counts, and one that changes nothing is left out. */
function addChange<Value>(changes: Change<Value>[], ms: number, value: Value): void {
  if (changes.at(-1)?.ms === ms) changes.pop();
  if (changes.at(-1)?.value !== value) changes.push({ ms, value });
}

/** A program belongs to a channel of a port, so one track may choose the instrument that another plays. */
class Parts {
  readonly #parts = new Map<number, Part>();
  readonly #portOfTrack = new Map<number, number>();
  readonly #programs = new Map<number, number>();

  setPort(track: number, port: number): void {
    this.#portOfTrack.set(track, port);
  }

  setProgram(track: number, channel: number, program: number): void {
    this.#programs.set(this.#slot(track, channel), program);
  }

  addNote(track: number, channel: number, note: number): void {
    const key = track * 16 + channel;
    const part = this.#parts.get(key) ?? { track, channel, instruments: [], notes: 0, lowest: note, highest: note };
    const instrument = instrumentName(channel, this.#programs.get(this.#slot(track, channel)) ?? 0);
    this.#parts.set(key, part);
    if (!part.instruments.includes(instrument)) part.instruments.push(instrument);
    part.notes++;
    part.lowest = Math.min(part.lowest, note);
    part.highest = Math.max(part.highest, note);
  }

  sorted(): Part[] {
    return [...this.#parts.values()].sort((a, b) => a.track - b.track || a.channel - b.channel);
  }

  #slot(track: number, channel: number): number {
    return (this.#portOfTrack.get(track) ?? 0) * 16 + channel;
  }
}
