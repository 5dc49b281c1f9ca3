import { badArgument, checkFinite } from "../check.js";
import { warnOfUnknownKeys } from "../unknown-keys.js";

/**
 * Converts between beats (quarter notes) and times (milliseconds on the `performance.now()` clock).
 * Until it is `ready`, every number that it gives is 0.
 */
export interface ClockView {
  /** Whether it knows the tempo and the beat yet. */
  readonly ready: boolean;
  /** The latest tempo, in quarter notes a minute. */
  readonly bpm: number;
  /** The beat, with its fraction, that falls at a time. */
  beatAt(time: number): number;
  /** When a beat falls. Give the result to `send` as `at`. */
  timeAt(beat: number): number;
  /** How long that many beats last at the latest tempo. */
  durationMs(beats: number): number;
  /** The tempo in force at a time. */
  bpmAtTime(time: number): number;
  /** The tempo in force at a beat. */
  bpmAtBeat(beat: number): number;
}

/** From `time` on, the clock counts up from `beat` at `bpm`. */
interface Anchor {
  readonly beat: number;
  readonly time: number;
  readonly bpm: number;
}

const MS_PER_MINUTE = 60_000;
const HISTORY_MS = 1000;
const SYNC_KEYS = { beat: true, time: true, bpm: true } as const;

/**
 * A clock that you set. It remembers the second before the latest `sync`, so an event stamped just
 * before a tempo change still converts at the tempo that it was played in.
 *
 * @example
 * const clock = new MusicalClock();
 * clock.sync({ beat: 0, time: 1000, bpm: 120 });
 * clock.timeAt(4); // 3000
 */
export class MusicalClock implements ClockView {
  /** Follows this clock and cannot set it. */
  readonly view: ClockView = viewOf(this);
  /** In ascending time. */
  readonly #anchors: Anchor[] = [];

  /** Makes `beat` fall at `time`, with `bpm` from there on. Replaces any sync for that time or later. */
  sync(point: { readonly beat: number; readonly time: number; readonly bpm: number }): void {
    const beat = checkFinite("beat", point?.beat);
    const time = checkFinite("time", point.time);
    const bpm = checkFinite("bpm", point.bpm);
    warnOfUnknownKeys("sync", point, SYNC_KEYS);
    if (bpm <= 0) throw badArgument("bpm", "above 0", bpm);

    const anchors = this.#anchors;
    while (anchors.length > 0 && anchors.at(-1)!.time >= time) anchors.pop();
    anchors.push({ beat, time, bpm });
    while (anchors.length > 1 && anchors[1]!.time <= time - HISTORY_MS) anchors.shift();
  }

  /** Forgets every sync, so the clock is no longer ready. */
  unsync(): void {
    this.#anchors.length = 0;
  }

  get ready(): boolean {
    return this.#anchors.length > 0;
  }

  get bpm(): number {
    return this.#anchors.at(-1)?.bpm ?? 0;
  }

  beatAt(time: number): number {
    const anchor = this.#anchorAt("time", time);
    return anchor ? anchor.beat + ((time - anchor.time) * anchor.bpm) / MS_PER_MINUTE : 0;
  }

  timeAt(beat: number): number {
    const anchor = this.#anchorAt("beat", beat);
    return anchor ? anchor.time + ((beat - anchor.beat) * MS_PER_MINUTE) / anchor.bpm : 0;
  }

  durationMs(beats: number): number {
    checkFinite("beats", beats);
    return this.ready ? (beats * MS_PER_MINUTE) / this.bpm : 0;
  }

  bpmAtTime(time: number): number {
    return this.#anchorAt("time", time)?.bpm ?? 0;
  }

  bpmAtBeat(beat: number): number {
    return this.#anchorAt("beat", beat)?.bpm ?? 0;
  }

  /** Searches from the latest, so after a jump back a beat means its latest pass. */
  #anchorAt(axis: "time" | "beat", position: number): Anchor | undefined {
    checkFinite(axis, position);
    let index = this.#anchors.length - 1;
    while (index > 0 && this.#anchors[index]![axis] > position) index--;
    return this.#anchors[index];
  }
}

function viewOf(clock: ClockView): ClockView {
  return Object.freeze<ClockView>({
    get ready() {
      return clock.ready;
    },
    get bpm() {
      return clock.bpm;
    },
    beatAt: (time) => clock.beatAt(time),
    timeAt: (beat) => clock.timeAt(beat),
    durationMs: (beats) => clock.durationMs(beats),
    bpmAtTime: (time) => clock.bpmAtTime(time),
    bpmAtBeat: (beat) => clock.bpmAtBeat(beat),
  });
}
