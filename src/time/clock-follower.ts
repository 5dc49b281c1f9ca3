import { Emitter } from "../emitter";
import type { MidiMessage } from "../message/message";
import { type ClockView, MusicalClock } from "./musical-clock";
import { PulseTracker } from "./pulse-tracker";

/** When something happened to a followed clock, and the song position then, in beats. */
export interface ClockEvent {
  readonly time: number;
  readonly songBeat: number;
}

/** What a followed beat clock reports. `locked` and `lost` tell when its pulses have become steady, and have ceased. */
export type ClockFollowerEvents = Record<"start" | "continue" | "stop" | "locked" | "lost", ClockEvent>;

const PULSES_PER_BEAT = 24;
const PULSES_PER_SIXTEENTH = 6;
/** The clock is lost after a silence of this long, or of this many pulses if that is longer. */
const LOST_MS = 400;
const LOST_PULSES = 4;

/**
 * Follows MIDI beat clock. Its `clock` is ready after six pulses, and "locked" follows half a second in,
 * when the tempo has settled. The clock's beats are the song's while `running`; otherwise they count on
 * with the pulses, so a sender that never starts can be followed too.
 */
export class ClockFollower {
  readonly #clock = new MusicalClock();
  readonly clock: ClockView = this.#clock.view;

  readonly #events: Emitter<ClockFollowerEvents>;
  #pulses = new PulseTracker();
  #deadline = Infinity;
  #running = false;
  #locked = false;
  /** Where in the song the next pulse falls, if running. */
  #nextSongPulse = 0;
  /** Whether the next pulse is the first at a new position. */
  #cued = false;
  /** Added to a pulse's number, gives its place on the clock. */
  #offset = 0;

  constructor(onThrow: (thrown: unknown, name: keyof ClockFollowerEvents) => void) {
    this.#events = new Emitter<ClockFollowerEvents>(["start", "continue", "stop", "locked", "lost"], onThrow);
  }

  /** From a start or continue until a stop, or until the clock is lost. */
  get running(): boolean {
    return this.#running;
  }

  get locked(): boolean {
    return this.#locked;
  }

  /** The song position in beats: that of the next pulse to be played. It holds still while stopped. */
  get songBeat(): number {
    return this.#nextSongPulse / PULSES_PER_BEAT;
  }

  /** When `check` should next run; `Infinity` if never. */
  get deadline(): number {
    return this.#deadline;
  }

  /** Returns the function that unsubscribes. */
  on(name: keyof ClockFollowerEvents, listener: (event: ClockEvent) => void): () => void {
    return this.#events.on(name, listener);
  }

  /** Takes any message with its time of arrival, and ignores those that are not about the clock. */
  feed(message: MidiMessage, time: number): void {
    this.check(time);
    switch (message.type) {
      case "clock":
        this.#pulse(time);
        break;
      case "start":
      case "continue":
        if (message.type === "start") this.#nextSongPulse = 0;
        else if (this.#running) break;
        this.#running = true;
        this.#cue(time);
        this.#emit(message.type, time);
        break;
      case "stop":
        this.#running = false;
        this.#cued = false;
        this.#emit("stop", time);
        break;
      case "songPosition":
        this.#nextSongPulse = message.sixteenths * PULSES_PER_SIXTEENTH;
        if (this.#running) this.#cue(time);
        break;
    }
  }

  /** Notices that the pulses have stopped. Feed all that arrived before `now` first. */
  check(now: number): void {
    const deadline = this.#deadline;
    if (now < deadline) return;
    const wasFollowing = this.#clock.ready || (this.#running && !this.#cued);
    this.#deadline = Infinity;
    this.#pulses = new PulseTracker();
    this.#clock.unsync();
    this.#locked = false;
    this.#offset = 0;
    // A start that still waits for its first pulse stays in force.
    this.#running = this.#cued;
    if (wasFollowing) this.#emit("lost", deadline);
  }

  /** Points the clock at the new position right away, so that listeners can schedule from it. */
  #cue(time: number): void {
    this.#cued = true;
    if (!this.#clock.ready) return;
    const due = Math.max(time, this.#pulses.timeOf(this.#pulses.index + 1));
    const { bpm } = this.#clock;
    this.#clock.sync({ beat: this.songBeat - (due - time) / this.#clock.durationMs(1), time, bpm });
  }

  #pulse(time: number): void {
    const pulses = this.#pulses;
    // Many senders restart their pulses on a start, out of step with those before.
    pulses.add(time, this.#cued);
    if (this.#cued) this.#offset = this.#nextSongPulse - pulses.index;
    this.#cued = false;
    const position = pulses.index + this.#offset;
    if (this.#running) this.#nextSongPulse = position + 1;
    this.#deadline = time + Math.max(LOST_MS, LOST_PULSES * pulses.periodMs);

    if (!pulses.usable) return;
    const bpm = 60_000 / (pulses.periodMs * PULSES_PER_BEAT);
    this.#clock.sync({ beat: position / PULSES_PER_BEAT, time: pulses.timeOf(pulses.index), bpm });
    if (this.#locked || !pulses.settled) return;
    this.#locked = true;
    this.#emit("locked", time);
  }

  #emit(name: keyof ClockFollowerEvents, time: number): void {
    this.#events.emit(name, { time, songBeat: this.songBeat });
  }
}
