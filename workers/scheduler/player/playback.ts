import type { Command, PlayerData, SongData } from "../../../src/protocol/scheduler-api.js";
import type { Job } from "../job.js";
import type { Leaders } from "../leaders.js";
import { Agenda } from "./agenda.js";
import { FollowedPace } from "./followed-pace.js";
import { FollowedTransport } from "./followed-transport.js";
import { OwnTransport } from "./own-transport.js";
import { OwnPace } from "./pace.js";
import { Performer, type PerformerContext } from "./performer.js";
import type { Seam, Snapshot, Steps } from "./snapshots.js";
import type { Transport } from "./transport.js";

export interface PlaybackContext extends PerformerContext {
  readonly leaders: Leaders;
}

/**
 * The scheduler's half of a player: it takes the app's commands in order. All but `stop` takes effect just after the
 * last event that was handed over, a few milliseconds ahead of the clock, so that no event is lost or played twice.
 * While a command's slow part is under way, it plays on as it was.
 */
export class Playback implements Job {
  readonly #performer: Performer;
  readonly #transport: Transport;
  readonly #agenda = new Agenda((ticket) => this.#performer.settle(ticket));
  readonly #onStarted: () => void;

  /** `onStarted` is called once its timeline can be read. */
  constructor(data: PlayerData, context: PlaybackContext, now: number, onStarted: () => void) {
    const { follow, speed } = data;
    const pace = follow ? new FollowedPace(context.leaders.get(follow.leader), follow.offsetMs) : new OwnPace(speed);
    this.#onStarted = onStarted;
    this.#performer = new Performer(data, pace, context, now);
    this.#transport =
      pace instanceof FollowedPace
        ? new FollowedTransport(this.#performer, pace, this.#agenda)
        : new OwnTransport(this.#performer, pace, this.#agenda);
    this.#agenda.addFirst(this.#start(data));
  }

  get done(): boolean {
    return this.#performer.done;
  }

  get isBusy(): boolean {
    return !this.#agenda.isEmpty;
  }

  get nextTime(): number {
    return this.#performer.outputs.isBackedUp ? Infinity : this.#performer.nextDue;
  }

  pump(horizon: number, now: number): void {
    this.#performer.moment.now = now;
    this.#transport.noticeJump?.();
    this.#agenda.step();
    this.#transport.keepUp?.();
    if (this.nextTime <= horizon) this.#performer.play(horizon);
    if (this.done) this.#agenda.abandon();
  }

  skipTo(now: number): void {
    this.#performer.moment.now = now;
    if (this.#performer.nextDue < now) this.#transport.recover();
  }

  destinationBack(endpoint: number, now: number): void {
    this.#performer.moment.now = now;
    for (const route of this.#performer.outputs.routesTo(endpoint)) this.#performer.welcome(route, endpoint, true);
  }

  command(command: Command, ticket: number, now: number): void {
    const performer = this.#performer;
    performer.moment.now = now;
    // A destination that is leaving cannot wait for slow work.
    if (command.type === "retarget") performer.retarget(command.route, command.targets);
    if (command.type === "stop") {
      performer.stop();
      this.#onStarted();
    }
    if (this.done || command.type === "retarget") {
      performer.settle(ticket);
    } else {
      this.#agenda.add(command, ticket, this.#obey(command));
      this.#agenda.step();
    }
    if (this.done) this.#agenda.abandon();
  }

  close(now: number): void {
    this.#performer.outputs.close(now);
  }

  *#start(data: PlayerData): Steps {
    const { snapshots } = this.#performer;
    snapshots.keepSeams(data.song, yield* snapshots.findSeams(data.song, data.song.loop));
    yield* this.#transport.start(data);
    this.#onStarted();
  }

  *#obey(command: Command): Steps {
    const performer = this.#performer;
    const { playhead, moment, snapshots, cursor } = performer;
    let song: SongData;
    let target: Snapshot | undefined;
    let seams: readonly Seam[] = [];
    // Another song may take over meanwhile.
    do {
      song = playhead.song;
      if (command.type === "seek") target = yield* snapshots.find(song, Math.min(command.toMs, song.durationMs));
      if (command.type === "loop" && command.songId === song.id) seams = yield* snapshots.findSeams(song, command.loop);
      if (command.type === "queue") {
        yield* snapshots.inherit(command.song, song);
        seams = yield* snapshots.findSeams(command.song, command.song.loop);
      }
      performer.play(moment.now);
    } while (song !== playhead.song);
    if (this.done) return;

    performer.advanceToNow();
    switch (command.type) {
      case "pause":
        this.#pause();
        break;
      case "resume":
        this.#resume(command.at);
        break;
      case "seek":
        this.#transport.seek?.(target!);
        break;
      case "speed":
        this.#transport.setSpeed?.(command.speed);
        break;
      case "loop":
        if (command.songId !== song.id) break;
        snapshots.keepSeams(song, seams);
        playhead.setLoop(command.loop, moment.positionMs);
        playhead.plan(moment.positionMs);
        break;
      case "queue":
        snapshots.keepSeams(command.song, seams);
        playhead.queue(command.song, command.boundary);
        playhead.plan(moment.positionMs);
        break;
      case "transpose":
        cursor.voices.setTranspose(command.semitones);
        break;
      case "mix":
        cursor.voices.setMix(command.mix, performer.resting);
    }
  }

  #pause(): void {
    const performer = this.#performer;
    if (performer.paused) return;
    performer.paused = true;
    performer.silence();
    performer.rest();
    performer.publish(performer.moment.time);
  }

  #resume(at: number | undefined): void {
    if (!this.#performer.paused) return;
    this.#performer.paused = false;
    this.#transport.resume(at);
  }
}
