import { Emitter } from "../emitter.js";
import type { MidiMessage } from "../message/message.js";
import { packWord, Status } from "../message/word.js";
import { ClockLeader, PULSES_PER_BEAT } from "./clock-leader.js";
import { type ClockView, MusicalClock } from "./musical-clock.js";

/** When something happened to a followed clock, and the song position then, in beats. */
export interface ClockEvent {
  readonly time: number;
  readonly songBeat: number;
}

/** What a followed beat clock reports. `locked` and `lost` tell when its pulses have become steady, and have ceased. */
export type ClockFollowerEvents = Record<"start" | "continue" | "stop" | "locked" | "lost", ClockEvent>;

/**
 * Follows MIDI beat clock. Its `clock` is ready after six pulses, and "locked" follows half a second in,
 * when the tempo has settled. The clock's beats are the song's while `running`; otherwise they count on
 * with the pulses, so a sender that never starts can be followed too.
 */
export class ClockFollower {
  readonly #clock = new MusicalClock();
  readonly clock: ClockView = this.#clock.view;

  readonly #events: Emitter<ClockFollowerEvents>;
  readonly #leader = new ClockLeader();
  #locked = false;
  /** Added to a pulse's number, gives its place on the clock. */
  #offset = 0;

  constructor(onThrow: (thrown: unknown, name: keyof ClockFollowerEvents) => void) {
    this.#events = new Emitter<ClockFollowerEvents>(["start", "continue", "stop", "locked", "lost"], onThrow);
  }

  /** From a start or continue until a stop, whether or not pulses come. */
  get started(): boolean {
    return this.#leader.started;
  }

  /** As `started`, but false while the clock is lost. A start that still waits for its first pulse stays in force. */
  get running(): boolean {
    const { started, cued, deadline } = this.#leader;
    return started && (cued || deadline < Infinity);
  }

  get locked(): boolean {
    return this.#locked;
  }

  /** The song position in beats: that of the next pulse to be played. It holds still while stopped. */
  get songBeat(): number {
    return this.#leader.nextPulse / PULSES_PER_BEAT;
  }

  /** When `check` should next run; `Infinity` if never. */
  get deadline(): number {
    return this.#leader.deadline;
  }

  /** Returns the function that unsubscribes. */
  on(name: keyof ClockFollowerEvents, listener: (event: ClockEvent) => void): () => void {
    return this.#events.on(name, listener);
  }

  /** Takes any message with its time of arrival, and ignores those that are not about the clock. */
  feed(message: MidiMessage, time: number): void {
    this.check(time);
    const leader = this.#leader;
    switch (message.type) {
      case "clock":
        this.#pulse(time);
        break;
      case "start":
      case "continue":
      case "stop":
        if (message.type === "continue" && this.running) break;
        leader.receive(Status[message.type], time);
        this.#pointClock(time);
        this.#emit(message.type, time);
        break;
      case "songPosition":
        leader.receive(packWord(Status.songPosition, message.sixteenths & 0x7f, message.sixteenths >> 7), time);
        this.#pointClock(time);
        break;
    }
  }

  /** Notices that the pulses have stopped. Feed all that arrived before `now` first. */
  check(now: number): void {
    const { deadline, started, cued } = this.#leader;
    if (now < deadline) return;
    const wasFollowing = this.#clock.ready || (started && !cued);
    this.#leader.lose();
    this.#clock.unsync();
    this.#locked = false;
    this.#offset = 0;
    if (wasFollowing) this.#emit("lost", deadline);
  }

  /** Points the clock at a new position right away, so that listeners can schedule from it. */
  #pointClock(time: number): void {
    const { pulses, cued } = this.#leader;
    if (!cued || !this.#clock.ready) return;
    const due = Math.max(time, pulses.timeOf(pulses.index + 1));
    const { bpm } = this.#clock;
    this.#clock.sync({ beat: this.songBeat - (due - time) / this.#clock.durationMs(1), time, bpm });
  }

  #pulse(time: number): void {
    const leader = this.#leader;
    const { pulses } = leader;
    leader.receive(Status.clock, time);
    if (leader.started) this.#offset = leader.position - pulses.index;
    if (!pulses.usable) return;
    const bpm = 60_000 / (pulses.periodMs * PULSES_PER_BEAT);
    this.#clock.sync({ beat: (pulses.index + this.#offset) / PULSES_PER_BEAT, time: pulses.timeOf(pulses.index), bpm });
    if (this.#locked || !pulses.settled) return;
    this.#locked = true;
    this.#emit("locked", time);
  }

  #emit(name: keyof ClockFollowerEvents, time: number): void {
    this.#events.emit(name, { time, songBeat: this.songBeat });
  }
}
