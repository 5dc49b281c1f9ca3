import { Status } from "../../src/message/word.js";
import type { TempoMap } from "../../src/sequence/tempo-map.js";
import { PULSES_PER_BEAT, PULSES_PER_SIXTEENTH } from "../../src/time/clock-leader.js";
import {
  type FrameRate,
  frameDurationMs,
  fullFrameBytes,
  QUARTERS_PER_FRAME,
  QUARTERS_PER_RUN,
  quarterFrameWord,
} from "../../src/time/timecode.js";
import { ClockJoiners, continueFrom } from "./clock-joiners.js";
import type { Sender } from "./sender.js";

const ROUNDING = 1e-6;

/** Messages that tell other machines where a player is. Positions are milliseconds into the sequence. */
export interface Sync {
  /** The position of the next message, or Infinity while stopped. */
  readonly nextMs: number;
  start(tempoMap: TempoMap, positionMs: number): void;
  /** Sends what is due at `nextMs`. */
  step(time: number): void;
  /** With `cancelled`, what was handed over may never have gone out. */
  stop(time: number, cancelled: boolean): void;
}

/** MIDI beat clock from the tempo map. After a jump it goes on at the next sixteenth, the finest position there is. */
export class ClockSync implements Sync {
  nextMs = Infinity;
  readonly #sender: Sender;
  readonly #joiners: ClockJoiners;
  #tempoMap: TempoMap | undefined;
  #pulse = 0;
  #running = false;
  #stopDue = -Infinity;

  constructor(sender: Sender) {
    this.#sender = sender;
    this.#joiners = new ClockJoiners(sender);
  }

  start(tempoMap: TempoMap, positionMs: number): void {
    const pulses = tempoMap.beatAtTick(tempoMap.tickAtMs(positionMs)) * PULSES_PER_BEAT;
    this.#tempoMap = tempoMap;
    this.#pulse = Math.ceil(pulses / PULSES_PER_SIXTEENTH - ROUNDING) * PULSES_PER_SIXTEENTH;
    this.nextMs = positionMs;
  }

  step(time: number): void {
    if (this.#running) {
      this.#sender.short(Status.clock, time);
      this.#joiners.afterPulse(++this.#pulse, time);
    } else {
      this.#joiners.clear();
      if (this.#pulse === 0) this.#sender.short(Status.start, time);
      else continueFrom(this.#sender, this.#pulse, time);
    }
    this.#running = true;
    const map = this.#tempoMap!;
    this.nextMs = map.msAtTick((this.#pulse * map.ticksPerBeat) / PULSES_PER_BEAT);
  }

  stop(time: number, cancelled: boolean): void {
    if (this.#running || (cancelled && this.#stopDue > time)) this.#sender.short(Status.stop, time, 0);
    if (this.#running) this.#stopDue = this.#sender.lastDue;
    this.#running = false;
    this.nextMs = Infinity;
  }

  /** See `ClockJoiners`. One that is back may also have missed a Stop. */
  welcome(endpoint: number, isBack: boolean, time: number): void {
    if (this.#running || this.#stopDue > -Infinity) this.#joiners.add(endpoint, isBack, time);
  }
}

/** MIDI Time Code: a full frame at each start or jump, then quarter frames. */
export class TimecodeSync implements Sync {
  nextMs = Infinity;
  readonly #sender: Sender;
  readonly #rate: FrameRate;
  readonly #quarterMs: number;
  #quarter = 0;
  #located = false;

  constructor(sender: Sender, rate: FrameRate) {
    this.#sender = sender;
    this.#rate = rate;
    this.#quarterMs = frameDurationMs(rate) / QUARTERS_PER_FRAME;
  }

  start(_tempoMap: TempoMap, positionMs: number): void {
    this.#quarter = Math.ceil(positionMs / this.#quarterMs / QUARTERS_PER_RUN - ROUNDING) * QUARTERS_PER_RUN;
    this.#located = false;
    this.nextMs = positionMs;
  }

  step(time: number): void {
    if (this.#located) this.#sender.short(quarterFrameWord(this.#quarter++, this.#rate), time);
    else this.#sender.sysex(fullFrameBytes(Math.abs(this.#quarter) / QUARTERS_PER_FRAME, this.#rate), time);
    this.#located = true;
    this.nextMs = this.#quarter * this.#quarterMs;
  }

  stop(): void {
    this.nextMs = Infinity;
  }
}
