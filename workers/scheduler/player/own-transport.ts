import type { PlayerData } from "../../../src/protocol/scheduler-api.js";
import { START_NOTICE_MS, startTime } from "../job.js";
import type { Agenda } from "./agenda.js";
import type { OwnPace } from "./pace.js";
import type { Performer } from "./performer.js";
import type { Snapshot, Steps } from "./snapshots.js";
import type { Transport } from "./transport.js";

const SEAMS_PER_STEP = 512;

/** Starts, jumps and changes speed when the app says so, and in between keeps to the engine's clock. */
export class OwnTransport implements Transport {
  readonly #performer: Performer;
  readonly #pace: OwnPace;
  readonly #agenda: Agenda;

  constructor(performer: Performer, pace: OwnPace, agenda: Agenda) {
    this.#performer = performer;
    this.#pace = pace;
    this.#agenda = agenda;
  }

  *start({ song, fromMs, at }: PlayerData): Steps {
    const performer = this.#performer;
    const { moment } = performer;
    if (performer.paused) performer.rest();
    const snapshot = yield* performer.snapshots.find(song, fromMs);
    performer.finding = undefined;
    moment.time = Math.min(moment.now, at ?? moment.now);
    performer.land(snapshot, false);
    this.#run(performer.paused ? moment.now : this.#startTime(at));
  }

  resume(at: number | undefined): void {
    this.#performer.takeHold();
    this.#run(this.#startTime(at));
  }

  recover(): void {
    const performer = this.#performer;
    const { moment } = performer;
    moment.time = Math.max(moment.time, moment.now);
    performer.silence();
    performer.finding = "again";
    this.#agenda.addFirst(this.#catchUp());
  }

  seek(target: Snapshot): void {
    const performer = this.#performer;
    const { moment, timeline, playhead } = performer;
    performer.silence();
    performer.land(target, false);
    const time = performer.paused ? moment.time : Math.max(this.#goingOnTime, this.#afterResets);
    if (time > moment.time) timeline.append(moment.time, moment.positionMs, 0, playhead.song.id);
    this.#run(time);
  }

  setSpeed(speed: number): void {
    const time = this.#goingOnTime;
    this.#anchor(time);
    this.#pace.speed = speed;
    this.#performer.publish(time);
  }

  /** Aims at a moment just ahead. If finding the state there takes too long, it aims twice as far. */
  *#catchUp(): Steps {
    const performer = this.#performer;
    const { playhead, moment, outputs } = performer;
    for (let noticeMs = START_NOTICE_MS; ; noticeMs *= 2) {
      const time = moment.now + outputs.leadMs + noticeMs;
      for (let seams = 1; playhead.timeOf(playhead.boundaryMs) <= time; seams++) {
        moment.positionMs = playhead.boundaryMs;
        if (playhead.turn === "end") return performer.finish();
        performer.cross(true);
        if (seams % SEAMS_PER_STEP === 0) yield;
      }
      const snapshot = yield* performer.snapshots.find(playhead.song, playhead.positionAt(time));
      if (time - outputs.leadMs < moment.now) continue;
      performer.finding = undefined;
      performer.land(snapshot, true);
      return performer.goOn(playhead.timeOf(snapshot.positionMs));
    }
  }

  /** A player that has yet to start keeps its start time. */
  get #goingOnTime(): number {
    const { paused, moment } = this.#performer;
    return paused ? moment.time : Math.max(moment.time, this.#pace.anchorTime);
  }

  /** The soonest that music can follow a reset, and the settings that come after its pause. */
  get #afterResets(): number {
    const { outputs, moment } = this.#performer;
    return outputs.readyTime > moment.time ? outputs.readyTime + START_NOTICE_MS : -Infinity;
  }

  #startTime(at: number | undefined): number {
    const { moment, outputs } = this.#performer;
    const soonest = Math.max(moment.time, moment.now + outputs.leadMs + START_NOTICE_MS, this.#afterResets);
    return startTime(at, moment.now, soonest);
  }

  #run(time: number): void {
    this.#anchor(time);
    this.#performer.goOn(time);
  }

  /** Has the current position fall at `time`. */
  #anchor(time: number): void {
    const { playhead, moment } = this.#performer;
    this.#pace.anchor(time, playhead.distanceOf(moment.positionMs));
  }
}
