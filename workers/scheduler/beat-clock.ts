import { Status } from "../../src/message/word.js";
import type { BeatClockData, Command } from "../../src/protocol/scheduler-api.js";
import { Timeline } from "../../src/protocol/timeline.js";
import { PULSES_PER_BEAT } from "../../src/time/clock-leader.js";
import { type Job, START_NOTICE_MS, startTime } from "./job.js";
import { Sender } from "./sender.js";
import type { Streams } from "./streams.js";

/** Sends Start, then MIDI beat clock at a tempo, then Stop. */
export class BeatClock implements Job {
  readonly isBusy = false;
  done = false;
  readonly #sender: Sender;
  readonly #timeline: Timeline;
  #pulse = 0;
  /** Pulses are counted from the last change of tempo, so no error adds up. */
  #anchorPulse = 0;
  #anchorTime: number;
  #intervalMs = 0;

  constructor(data: BeatClockData, streams: Streams, now: number) {
    this.#sender = new Sender(data.targets, streams, now);
    this.#timeline = new Timeline(data.timeline);
    this.#anchorTime = startTime(data.at, now, now + this.#sender.maxLeadMs + START_NOTICE_MS);
    this.#setTempo(data.bpm);
  }

  get nextTime(): number {
    return this.done ? Infinity : this.#pulseTime - this.#sender.maxLeadMs;
  }

  pump(horizon: number): void {
    for (; this.nextTime <= horizon; this.#pulse++) {
      if (this.#pulse === 0) this.#sender.short(Status.start, this.#pulseTime);
      this.#sender.short(Status.clock, this.#pulseTime);
    }
  }

  skipTo(now: number): void {
    const missed = Math.ceil((now - this.#pulseTime) / this.#intervalMs);
    if (missed <= 0) return;
    if (this.#pulse === 0) this.#sender.short(Status.start, now);
    this.#pulse += missed;
  }

  command(command: Command, ticket: number, now: number): void {
    let time = now;
    if (command.type === "tempo") {
      this.#setTempo(command.bpm);
      if (this.#pulse > 0) time = this.#pulseTime;
    } else if (command.type === "retarget") {
      this.#sender.retarget(command.targets, now, this.#pulse > 0 ? [[Status.stop, 0]] : []);
    } else if (command.type === "stop") {
      this.#sender.stop(now);
      if (this.#pulse > 0) this.#sender.short(Status.stop, now, 0);
      this.#timeline.append(now, this.#pulse / PULSES_PER_BEAT, 0, 0);
      this.done = true;
    }
    Sender.settle([this.#sender], ticket, time);
  }

  close(now: number): void {
    this.#sender.close(now);
  }

  get #pulseTime(): number {
    return this.#anchorTime + (this.#pulse - this.#anchorPulse) * this.#intervalMs;
  }

  /** Takes effect from the next pulse that has not been handed over. */
  #setTempo(bpm: number): void {
    this.#anchorTime = this.#pulseTime;
    this.#anchorPulse = this.#pulse;
    this.#intervalMs = 60_000 / bpm / PULSES_PER_BEAT;
    this.#timeline.append(this.#anchorTime, this.#pulse / PULSES_PER_BEAT, bpm / 60_000, 0);
  }
}
