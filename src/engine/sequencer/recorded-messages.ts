import { MidiError } from "../../errors";
import { limits } from "../../limits";
import { isNoteOff, isNoteOn, packWord, Status } from "../../message/word";
import { holdOf } from "../../protocol/holds";
import { positionIn, type Timeline } from "../../protocol/timeline";
import type { TakeEvent } from "../../sequence/take";
import type { ReceivedMessage } from "../events";
import type { Endpoint } from "../model/objects";

/** A note this much ahead of the start was meant for the first beat. Earlier ones were warming up. */
const EARLY_MS = 150;
/** Leaves room for the note-offs and the tempo events that finishing a take adds. */
const MAX_EVENTS = limits.sequenceEvents / 2;

/** What a recorder has heard, placed on the take's time line. */
export class RecordedMessages {
  readonly events: TakeEvent[] = [];
  readonly #startTime: number;
  readonly #timeline: Timeline | undefined;
  readonly #report: (error: MidiError) => void;
  readonly #tracks = new Map<Endpoint, number>();
  /** By track and hold: where and when each held note began. */
  readonly #held = new Map<string, { readonly ms: number; readonly time: number; readonly rate: number }>();
  #furthestMs = 0;

  /** With a player's `timeline`, positions are the player's. */
  constructor(startTime: number, timeline: Timeline | undefined, report: (error: MidiError) => void) {
    this.#startTime = startTime;
    this.#timeline = timeline;
    this.#report = report;
  }

  get trackNames(): string[] {
    return [...this.#tracks.keys()].map(({ displayName }) => displayName);
  }

  durationMs(endTime: number): number {
    return Math.max(this.#furthestMs, this.#placeOf(endTime).ms);
  }

  add({ bytes, time, source }: ReceivedMessage): void {
    if (bytes[0]! > Status.sysex || this.events.length >= MAX_EVENTS) return;
    const word = packWord(bytes[0]!, bytes[1], bytes[2]);
    if (isNoteOn(word) && time < this.#startTime - EARLY_MS) return;
    const track = this.#tracks.get(source) ?? this.#tracks.set(source, this.#tracks.size).get(source)!;
    const key = `${track} ${holdOf(word)}`;
    const place = this.#placeOf(time);
    const begun = isNoteOff(word) ? this.#held.get(key) : undefined;
    if (isNoteOn(word)) this.#held.set(key, { ...place, time });
    if (begun) this.#held.delete(key);
    // A note held over a jump back, such as a loop's seam, keeps its length.
    const ms = begun && place.ms < begun.ms ? begun.ms + (time - begun.time) * begun.rate : place.ms;
    this.events.push({ ms, bytes, track });
    this.#furthestMs = Math.max(this.#furthestMs, place.ms);
    if (this.events.length < MAX_EVENTS) return;
    this.#report(
      new MidiError("limit-exceeded", `The take is full at ${MAX_EVENTS} messages; later ones are not recorded`),
    );
  }

  #placeOf(time: number): { ms: number; rate: number } {
    if (!this.#timeline) return { ms: Math.max(0, time - this.#startTime), rate: 1 };
    const segment = this.#timeline.at(Math.max(time, this.#startTime));
    // While the player stands still or after its end, the take runs on rather than piling up on one spot.
    const rate = segment.rate || 1;
    return { ms: Math.max(segment.position, positionIn({ ...segment, rate }, time)), rate };
  }
}
