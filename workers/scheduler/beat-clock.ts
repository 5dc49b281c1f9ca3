import { Status } from "../../src/message/word.js";
import type { BeatClockData, Command } from "../../src/protocol/scheduler-api.js";
import { Timeline } from "../../src/protocol/timeline.js";
import { PULSES_PER_BEAT, PULSES_PER_SIXTEENTH } from "../../src/time/clock-leader.js";
import { ClockJoiners, SONG_POSITIONS } from "./clock-joiners.js";
import { type Job, START_NOTICE_MS, startTime } from "./job.js";
import { Sender } from "./sender.js";
import type { Streams } from "./streams.js";

/** It has no song, so its position goes round. */
const PULSES_PER_ROUND = SONG_POSITIONS * PULSES_PER_SIXTEENTH;

/** Sends Start, then MIDI beat clock at a tempo, then Stop. */
export class BeatClock implements Job {
  readonly isBusy = false;
  done = false;
  readonly #sender: Sender;
  readonly #joiners: ClockJoiners;
  readonly #timeline: Timeline;
  #pulse = 0;
  /** Pulses are counted from the last change of tempo, so no error adds up. */
  #anchorPulse = 0;
  #anchorTime: number;
  #intervalMs = 0;

  constructor(data: BeatClockData, streams: Streams, now: number) {
    this.#sender = new Sender(data.targets, streams, now);
    this.#joiners = new ClockJoiners(this.#sender);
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
      this.#joiners.afterPulse((this.#pulse + 1) % PULSES_PER_ROUND, this.#pulseTime);
    }
  }

  skipTo(now: number): void {
    const missed = Math.ceil((now - this.#pulseTime) / this.#intervalMs);
    if (missed <= 0) return;
    if (this.#pulse === 0) this.#sender.short(Status.start, now);
    this.#pulse += missed;
  }

  destinationBack(endpoint: number, now: number): void {
    if (this.#pulse > 0 && this.#sender.reaches(endpoint)) this.#joiners.add(endpoint, true, now);
  }

  command(command: Command, ticket: number, now: number): void {
    let time = now;
    if (command.type === "tempo") {
      this.#setTempo(command.bpm);
      if (this.#pulse > 0) time = this.#pulseTime;
    } else if (command.type === "retarget") {
      const added = this.#sender.retarget(command.targets, now, this.#pulse > 0 ? [[Status.stop, 0]] : []);
      if (this.#pulse > 0) for (const endpoint of added) this.#joiners.add(endpoint, false, now);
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
