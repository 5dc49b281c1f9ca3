import { isNoteOff, isNoteOn } from "../../../src/message/word.js";
import type { Command, PlayerData, SongData } from "../../../src/protocol/scheduler-api.js";
import { positionIn, Timeline } from "../../../src/protocol/timeline.js";
import type { PlayerNews } from "../../../src/ring/packet.js";
import type { Announcements } from "../announcements.js";
import { type Job, START_NOTICE_MS, startTime } from "../job.js";
import type { Leaders } from "../leaders.js";
import type { Streams } from "../streams.js";
import { Agenda } from "./agenda.js";
import { Cursor, SAME_MS } from "./cursor.js";
import { FollowedPace } from "./followed-pace.js";
import { Outputs } from "./outputs.js";
import { OwnPace } from "./pace.js";
import { Playhead } from "./playhead.js";
import type { Moment } from "./route.js";
import { type Seam, type Snapshot, Snapshots, type Steps } from "./snapshots.js";

const EVENTS_PER_PUMP = 512;
/** What a loop's seam costs, counted in events. */
const SEAM_COST = 128;

export interface PlaybackContext {
  readonly owner: number;
  readonly streams: Streams;
  readonly announcements: Announcements;
  readonly leaders: Leaders;
}

/**
 * Plays one sequence after another to its routes. All but `stop` takes effect just after the last event that was
 * handed over, a few milliseconds ahead of the clock, so that no event is lost or played twice. While a command's
 * slow part is under way, it plays on as it was.
 */
export class Playback implements Job {
  done = false;
  readonly #context: PlaybackContext;
  readonly #endTicket: number;
  readonly #onStarted: () => void;
  readonly #timeline: Timeline;
  readonly #outputs: Outputs;
  readonly #pace: OwnPace | FollowedPace;
  readonly #playhead: Playhead;
  readonly #cursor: Cursor;
  readonly #snapshots: Snapshots;
  readonly #agenda = new Agenda((ticket) => this.#settle(ticket));
  readonly #moment: Moment;
  /** It plays nothing while it is finding its place: at the start, or after a stall or a leader's jump. */
  #finding: "start" | "again" | undefined = "start";
  #paused: boolean;
  /** Its hands and feet are off the instruments: it is paused, or waits for its leader. */
  #resting = false;
  #leaderIsPastEnd = false;
  /** The last seam's chase counted on the events before this index, so no command may come among them. */
  #seamEndIndex = 0;

  /** `onStarted` is called once its timeline can be read. */
  constructor(data: PlayerData, context: PlaybackContext, now: number, onStarted: () => void) {
    const { owner, streams, leaders } = context;
    const { follow } = data;
    this.#context = context;
    this.#endTicket = data.endTicket;
    this.#onStarted = onStarted;
    this.#paused = data.paused;
    this.#moment = { now, time: -Infinity, positionMs: data.fromMs };
    this.#timeline = new Timeline(data.timeline);
    this.#outputs = new Outputs(data, streams, this.#moment);
    this.#pace = follow ? new FollowedPace(leaders.get(follow.leader), follow.offsetMs) : new OwnPace(data.speed);
    this.#playhead = new Playhead(data.song, this.#pace);
    this.#cursor = new Cursor(data.song, this.#outputs.routes, (eventIndex) => {
      this.#announce({ type: "cue", time: this.#moment.time, owner, eventIndex });
    });
    this.#cursor.voices.setMix(data.mix, false);
    this.#cursor.voices.setTranspose(data.transpose);
    this.#snapshots = new Snapshots(data.routes.length);
    this.#agenda.addFirst(this.#start(data));
  }

  get isBusy(): boolean {
    return !this.#agenda.isEmpty;
  }

  get nextTime(): number {
    return this.#outputs.isBackedUp ? Infinity : this.#nextDue;
  }

  pump(horizon: number, now: number): void {
    const pace = this.#pace;
    this.#moment.now = now;
    if (pace instanceof FollowedPace && pace.hasJumped) this.#rejoin(pace);
    this.#agenda.step();
    if (pace instanceof FollowedPace && pace.isMoving) this.#keepUp();
    if (this.nextTime <= horizon) this.#play(horizon);
    if (this.done) this.#agenda.abandon();
  }

  skipTo(now: number): void {
    if (this.#nextDue >= now) return;
    if (this.#pace instanceof FollowedPace) {
      this.#pace.leave();
      return;
    }
    this.#moment.time = Math.max(this.#moment.time, now);
    this.#silence();
    this.#finding = "again";
    this.#agenda.addFirst(this.#catchUp());
  }

  command(command: Command, ticket: number, now: number): void {
    this.#moment.now = now;
    // A destination that is leaving cannot wait for slow work.
    if (command.type === "retarget") this.#outputs.retarget(command.route, command.targets);
    if (command.type === "stop") this.#stop(now);
    if (this.done || command.type === "retarget") {
      this.#settle(ticket);
    } else {
      this.#agenda.add(command, ticket, this.#obey(command));
      this.#agenda.step();
    }
    if (this.done) this.#agenda.abandon();
  }

  close(now: number): void {
    this.#outputs.close(now);
  }

  get #nextDue(): number {
    if (this.done || this.#resting || this.#finding) return Infinity;
    const syncMs = this.#outputs.nextSync?.nextMs ?? Infinity;
    const positionMs = Math.min(this.#cursor.nextMs, syncMs, this.#playhead.boundaryMs);
    const due = this.#playhead.timeOf(positionMs) - this.#outputs.leadMs;
    return due <= this.#pace.knownUntil ? due : Infinity;
  }

  #play(horizon: number): void {
    const playhead = this.#playhead;
    const cursor = this.#cursor;
    let cost = 0;
    for (; (cost < EVENTS_PER_PUMP || cursor.index < this.#seamEndIndex) && this.#nextDue <= horizon; cost++) {
      const sync = this.#outputs.nextSync;
      const edgeMs = playhead.boundaryMs - SAME_MS;
      if (sync && sync.nextMs < edgeMs && sync.nextMs <= cursor.nextMs + SAME_MS) {
        sync.step(this.#advanceTo(sync.nextMs));
      } else if (cursor.nextMs <= playhead.boundaryMs + SAME_MS) {
        this.#advanceTo(Math.min(cursor.nextMs, playhead.boundaryMs));
        if (cursor.nextMs < edgeMs || this.#playsOnBoundary(cursor.nextWord)) cost += cursor.step() - 1;
        else cursor.skip();
      } else {
        cost += SEAM_COST;
        this.#advanceTo(playhead.boundaryMs);
        this.#silence();
        if (playhead.turn === "end") {
          this.#finish();
        } else {
          const positionMs = this.#cross();
          const seam = this.#snapshots.seam(playhead.song, positionMs);
          this.#land(seam, true, seam.ahead);
          this.#goOn();
        }
      }
    }
  }

  *#start({ song, fromMs, at }: PlayerData): Steps {
    const moment = this.#moment;
    const pace = this.#pace;
    this.#snapshots.keepSeams(song, yield* this.#snapshots.findSeams(song, song.loop));
    if (this.#paused || pace instanceof FollowedPace) this.#rest();
    if (pace instanceof FollowedPace) {
      yield* this.#join(pace);
    } else {
      const snapshot = yield* this.#snapshots.find(song, fromMs);
      this.#finding = undefined;
      moment.time = Math.min(moment.now, at ?? moment.now);
      this.#land(snapshot, false);
      this.#run(pace, this.#paused ? moment.now : this.#startTime(at));
    }
    this.#onStarted();
  }

  /** Aims at a moment just ahead. If finding the state there takes too long, it aims twice as far. */
  *#catchUp(): Steps {
    const playhead = this.#playhead;
    const moment = this.#moment;
    for (let noticeMs = START_NOTICE_MS; ; noticeMs *= 2) {
      const time = moment.now + this.#outputs.leadMs + noticeMs;
      for (let seams = 1; playhead.timeOf(playhead.boundaryMs) <= time; seams++) {
        moment.positionMs = playhead.boundaryMs;
        if (playhead.turn === "end") return this.#finish();
        this.#cross(true);
        if (seams % EVENTS_PER_PUMP === 0) yield;
      }
      const snapshot = yield* this.#snapshots.find(playhead.song, playhead.positionAt(time));
      if (time - this.#outputs.leadMs < moment.now) continue;
      this.#finding = undefined;
      this.#land(snapshot, true);
      return this.#goOn();
    }
  }

  /** The notes that were handed over in the belief that the leader would go on are taken back. */
  #rejoin(pace: FollowedPace): void {
    if (this.#finding || this.#paused) return;
    this.#moment.time = Math.max(this.#moment.time, this.#moment.now);
    this.#outputs.cancelNotes();
    this.#silence();
    this.#rest();
    this.#finding = "again";
    this.#agenda.addFirst(this.#join(pace));
  }

  /** Goes to where the leader is, and waits there. A leader may move at any moment, so the chase must keep time. */
  *#join(pace: FollowedPace): Steps {
    const playhead = this.#playhead;
    const moment = this.#moment;
    let snapshot: Snapshot | undefined;
    for (let noticeMs = START_NOTICE_MS; ; noticeMs *= pace.hasJumped ? 1 : 2) {
      const distance = pace.enter(moment.now, moment.now + this.#outputs.leadMs + noticeMs);
      moment.positionMs = playhead.locate(distance);
      this.#leaderIsPastEnd = playhead.turn === "end" && moment.positionMs > playhead.song.durationMs + SAME_MS;
      snapshot = this.#leaderIsPastEnd ? undefined : yield* this.#snapshots.find(playhead.song, moment.positionMs);
      if (!snapshot || !(pace.hasJumped || pace.hasPassed(distance, moment.now))) break;
    }
    this.#finding = undefined;
    moment.time = Math.max(moment.time, moment.now);
    if (snapshot) this.#land(snapshot, true);
    this.#outputs.startSyncs(playhead.tempoMap);
    this.#publish(moment.time);
  }

  /** Sets off with the leader, and keeps the timeline true to it. */
  #keepUp(): void {
    if (this.#finding || this.#paused || this.#leaderIsPastEnd || this.done) return;
    const time = Math.max(this.#moment.time, this.#moment.now);
    if (this.#resting) this.#takeHold();
    const positionMs = this.#playhead.positionAt(time);
    if (!this.#timeline.foresees(time, positionMs, this.#rateAt(time))) this.#publish(time, positionMs);
  }

  *#obey(command: Command): Steps {
    const playhead = this.#playhead;
    const moment = this.#moment;
    const snapshots = this.#snapshots;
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
      this.#play(moment.now);
    } while (song !== playhead.song);
    if (this.done) return;

    moment.time = Math.max(moment.time, moment.now + this.#outputs.leadMs);
    if (!this.#resting) {
      const furthestMs = Math.min(this.#cursor.nextMs, playhead.boundaryMs);
      moment.positionMs = Math.max(moment.positionMs, Math.min(playhead.positionAt(moment.time), furthestMs));
    }
    switch (command.type) {
      case "pause":
        this.#pause();
        break;
      case "resume":
        this.#resume(command.at);
        break;
      case "seek":
        if (this.#pace instanceof OwnPace) this.#seek(this.#pace, target!);
        break;
      case "speed":
        if (this.#pace instanceof OwnPace) this.#setSpeed(this.#pace, command.speed);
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
        this.#cursor.voices.setTranspose(command.semitones);
        break;
      case "mix":
        this.#cursor.voices.setMix(command.mix, this.#resting);
    }
  }

  #pause(): void {
    if (this.#paused) return;
    this.#paused = true;
    this.#silence();
    this.#rest();
    this.#publish(this.#moment.time);
  }

  #resume(at: number | undefined): void {
    const pace = this.#pace;
    if (!this.#paused) return;
    this.#paused = false;
    if (pace instanceof FollowedPace) {
      pace.leave();
      return;
    }
    this.#takeHold();
    this.#run(pace, this.#startTime(at));
  }

  #seek(pace: OwnPace, target: Snapshot): void {
    const moment = this.#moment;
    this.#silence();
    this.#land(target, false);
    const time = this.#paused ? moment.time : Math.max(this.#goingOnTime(pace), this.#afterResets);
    if (time > moment.time) this.#timeline.append(moment.time, moment.positionMs, 0, this.#playhead.song.id);
    this.#run(pace, time);
  }

  #setSpeed(pace: OwnPace, speed: number): void {
    const time = this.#goingOnTime(pace);
    pace.anchor(time, this.#playhead.distanceOf(this.#moment.positionMs));
    pace.speed = speed;
    this.#publish(time);
  }

  /** A player that has yet to start keeps its start time. */
  #goingOnTime(pace: OwnPace): number {
    return this.#paused ? this.#moment.time : Math.max(this.#moment.time, pace.anchorTime);
  }

  /** The soonest that music can follow a reset, and the settings that come after its pause. */
  get #afterResets(): number {
    const { readyTime } = this.#outputs;
    return readyTime > this.#moment.time ? readyTime + START_NOTICE_MS : -Infinity;
  }

  /** What lies exactly on a seam belongs to what follows it, except note-offs and a song's last controllers. */
  #playsOnBoundary(word: number): boolean {
    const { turn, boundaryMs, song } = this.#playhead;
    return turn === "end" || isNoteOff(word) || (boundaryMs >= song.durationMs - SAME_MS && !isNoteOn(word));
  }

  #advanceTo(positionMs: number): number {
    this.#moment.positionMs = positionMs;
    this.#moment.time = Math.max(this.#moment.time, this.#playhead.timeOf(positionMs));
    return this.#moment.time;
  }

  #startTime(at: number | undefined): number {
    const { now, time } = this.#moment;
    return startTime(at, now, Math.max(time, now + this.#outputs.leadMs + START_NOTICE_MS, this.#afterResets));
  }

  /** Has the current position fall at `time`. */
  #run(pace: OwnPace, time: number): void {
    pace.anchor(time, this.#playhead.distanceOf(this.#moment.positionMs));
    this.#outputs.startSyncs(this.#playhead.tempoMap);
    this.#publish(time);
  }

  /** Goes on from a position that the playhead has already reached. */
  #goOn(): void {
    this.#outputs.startSyncs(this.#playhead.tempoMap);
    this.#publish(this.#playhead.timeOf(this.#moment.positionMs));
  }

  /** Returns the new position. Passes that a stall skipped are not announced. */
  #cross(skipping = false): number {
    const playhead = this.#playhead;
    const loops = playhead.turn === "loop";
    const positionMs = playhead.cross();
    const at = { time: this.#moment.time, owner: this.#context.owner };
    if (!loops) this.#announce({ type: "tookOver", ...at, songId: playhead.song.id });
    else if (!skipping) this.#announce({ type: "looped", ...at, pass: playhead.pass });
    return positionMs;
  }

  /** Takes up a position, and chases its state. For `inTime` and `ahead`, see `ChaseOptions`. */
  #land({ positionMs, place, states }: Snapshot, inTime: boolean, ahead?: Snapshot): void {
    this.#moment.positionMs = positionMs;
    this.#cursor.restore(place);
    this.#playhead.plan(positionMs);
    this.#seamEndIndex = ahead?.place.index ?? 0;
    for (const [index, route] of this.#outputs.routes.entries()) {
      route.chaseTo(states[index]!, { inTime, ahead: ahead?.states[index] });
    }
    if (!this.#resting) this.#cursor.voices.pressPedals();
  }

  #silence(cancelled = false): void {
    this.#outputs.silence(cancelled);
    this.#cursor.voices.allReleased();
  }

  #rest(cancelled = false): void {
    this.#resting = true;
    for (const route of this.#outputs.routes) route.letGo(cancelled);
  }

  #takeHold(): void {
    this.#resting = false;
    for (const route of this.#outputs.routes) route.takeHold();
    this.#cursor.voices.pressPedals();
  }

  /** The one command that does not wait: it takes back what was handed over. */
  #stop(now: number): void {
    const segment = this.#finding === "start" ? undefined : this.#timeline.at(now);
    this.#moment.time = now;
    if (segment) this.#moment.positionMs = Math.max(segment.position, positionIn(segment, now));
    this.#outputs.stop();
    this.#context.announcements.cancel(this.#context.owner, now);
    this.#silence(true);
    this.#rest(true);
    this.#finish(segment?.songId);
    this.#onStarted();
  }

  #finish(songId = this.#playhead.song.id): void {
    this.#rest();
    this.#timeline.append(this.#moment.time, this.#moment.positionMs, 0, songId);
    if (!this.done) this.#settle(this.#endTicket);
    this.done = true;
  }

  #settle(ticket: number): void {
    this.#outputs.settle(ticket, this.#finding === "start" ? this.#moment.now : this.#moment.time);
  }

  #rateAt(time: number): number {
    if (this.#resting) return 0;
    if (this.#pace instanceof OwnPace) return this.#pace.speed;
    return this.#playhead.positionAt(time + 1) - this.#playhead.positionAt(time);
  }

  #publish(time: number, positionMs = this.#moment.positionMs): void {
    this.#timeline.append(time, positionMs, this.#rateAt(time), this.#playhead.song.id);
  }

  #announce(news: PlayerNews): void {
    this.#context.announcements.hold(news);
  }
}
