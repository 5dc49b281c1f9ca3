import { isNoteOff, isNoteOn } from "../../../src/message/word.js";
import type { PlayerData, Target } from "../../../src/protocol/scheduler-api.js";
import { positionIn, Timeline } from "../../../src/protocol/timeline.js";
import type { Announcements } from "../announcements.js";
import type { Streams } from "../streams.js";
import { Cursor, SAME_MS } from "./cursor.js";
import { Outputs } from "./outputs.js";
import type { Pace } from "./pace.js";
import { Playhead } from "./playhead.js";
import type { Moment } from "./route.js";
import { type Snapshot, Snapshots } from "./snapshots.js";

const EVENTS_PER_PUMP = 512;
/** What a loop's seam costs, counted in events. */
const SEAM_COST = 128;

export interface PerformerContext {
  readonly owner: number;
  readonly streams: Streams;
  readonly announcements: Announcements;
}

/** Plays a song's events as they fall due, round its loop and on into the next. A transport says where and when. */
export class Performer {
  readonly moment: Moment;
  readonly timeline: Timeline;
  readonly outputs: Outputs;
  readonly playhead: Playhead;
  readonly cursor: Cursor;
  readonly snapshots: Snapshots;
  /** It plays nothing while it is finding its place: at the start, or after a stall or a leader's jump. */
  finding: "start" | "again" | undefined = "start";
  paused: boolean;
  readonly #context: PerformerContext;
  readonly #endTicket: number;
  readonly #pace: Pace;
  #done = false;
  #resting = false;
  /** The last seam's chase counted on the events before this index, so no command may come among them. */
  #seamEndIndex = 0;

  constructor(data: PlayerData, pace: Pace, context: PerformerContext, now: number) {
    const { owner, streams, announcements } = context;
    this.#context = context;
    this.#endTicket = data.endTicket;
    this.#pace = pace;
    this.paused = data.paused;
    this.moment = { now, time: -Infinity, positionMs: data.fromMs };
    this.timeline = new Timeline(data.timeline);
    this.outputs = new Outputs(data, streams, this.moment);
    this.playhead = new Playhead(data.song, pace);
    this.cursor = new Cursor(data.song, this.outputs.routes, (eventIndex) => {
      announcements.hold({ type: "cue", time: this.moment.time, owner, eventIndex });
    });
    this.cursor.voices.setMix(data.mix, false);
    this.cursor.voices.setTranspose(data.transpose);
    this.snapshots = new Snapshots(data.routes.length);
  }

  get done(): boolean {
    return this.#done;
  }

  /** Its hands and feet are off the instruments: it is paused, or waits for its leader. */
  get resting(): boolean {
    return this.#resting;
  }

  /** When its next message must be written, or Infinity. */
  get nextDue(): number {
    if (this.#done || this.#resting || this.finding) return Infinity;
    const syncMs = this.outputs.nextSync?.nextMs ?? Infinity;
    const positionMs = Math.min(this.cursor.nextMs, syncMs, this.playhead.boundaryMs);
    const due = this.playhead.timeOf(positionMs) - this.outputs.leadMs;
    return due <= this.#pace.knownUntil ? due : Infinity;
  }

  /** Sends a bounded number of the messages that must be written by `horizon`. */
  play(horizon: number): void {
    const { playhead, cursor } = this;
    let cost = 0;
    for (; (cost < EVENTS_PER_PUMP || cursor.index < this.#seamEndIndex) && this.nextDue <= horizon; cost++) {
      const sync = this.outputs.nextSync;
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
        this.silence();
        if (playhead.turn === "end") {
          this.finish();
        } else {
          const positionMs = this.cross();
          const seam = this.snapshots.seam(playhead.song, positionMs);
          this.land(seam, true, seam.ahead);
          this.goOn(playhead.timeOf(seam.positionMs));
        }
      }
    }
  }

  /** Moves on to the soonest moment at which a change can still reach every destination in time. */
  advanceToNow(): void {
    const { moment, playhead } = this;
    moment.time = Math.max(moment.time, moment.now + this.outputs.leadMs);
    if (this.#resting) return;
    const furthestMs = Math.min(this.cursor.nextMs, playhead.boundaryMs);
    moment.positionMs = Math.max(moment.positionMs, Math.min(playhead.positionAt(moment.time), furthestMs));
  }

  /** Crosses the boundary, and returns the new position. Passes that a stall skipped are not announced. */
  cross(skipping = false): number {
    const { playhead } = this;
    const { owner, announcements } = this.#context;
    const loops = playhead.turn === "loop";
    const positionMs = playhead.cross();
    const at = { time: this.moment.time, owner };
    if (!loops) announcements.hold({ type: "tookOver", ...at, songId: playhead.song.id });
    else if (!skipping) announcements.hold({ type: "looped", ...at, pass: playhead.pass });
    return positionMs;
  }

  /** Takes up a position, and chases its state. For `inTime` and `ahead`, see `ChaseOptions`. */
  land({ positionMs, place, states }: Snapshot, inTime: boolean, ahead?: Snapshot): void {
    this.moment.positionMs = positionMs;
    this.cursor.restore(place);
    this.playhead.plan(positionMs);
    this.#seamEndIndex = ahead?.place.index ?? 0;
    for (const [index, route] of this.outputs.routes.entries()) {
      route.chaseTo(states[index]!, { inTime, ahead: ahead?.states[index] });
    }
    if (!this.#resting) this.cursor.voices.pressPedals();
  }

  /** Goes on from its position, which falls at `time`. */
  goOn(time: number): void {
    this.outputs.startSyncs(this.playhead.tempoMap);
    this.publish(time);
  }

  /** Tells the main thread where it is at `time`, and how fast it moves from there. */
  publish(time: number, positionMs = this.moment.positionMs): void {
    this.timeline.append(time, positionMs, this.#resting ? 0 : this.playhead.rateAt(time), this.playhead.song.id);
  }

  /** With `cancelled`, what was handed over may never have gone out. */
  silence(cancelled = false): void {
    this.outputs.silence(cancelled);
    this.cursor.voices.allReleased();
  }

  rest(cancelled = false): void {
    this.#resting = true;
    for (const route of this.outputs.routes) route.letGo(cancelled);
  }

  takeHold(): void {
    this.#resting = false;
    for (const route of this.outputs.routes) route.takeHold();
    this.cursor.voices.pressPedals();
  }

  retarget(route: number, targets: readonly Target[]): void {
    const added = this.outputs.retarget(route, targets);
    if (!this.#done) for (const endpoint of added) this.welcome(route, endpoint, false);
  }

  /** Brings a destination that is new on a route, or that `isBack`, to where the others are. */
  welcome(route: number, endpoint: number, isBack: boolean): void {
    const pedals = this.#resting || this.finding ? [] : this.cursor.voices.pedalsOn(this.outputs.routes[route]!);
    this.outputs.welcome(route, endpoint, isBack, pedals);
  }

  /** Ends at once: it takes back what was handed over. */
  stop(): void {
    const { moment } = this;
    const { now } = moment;
    const segment = this.finding === "start" ? undefined : this.timeline.at(now);
    moment.time = now;
    if (segment) moment.positionMs = Math.max(segment.position, positionIn(segment, now));
    this.outputs.stop();
    this.#context.announcements.cancel(this.#context.owner, now);
    this.silence(true);
    this.rest(true);
    this.finish(segment?.songId);
  }

  finish(songId = this.playhead.song.id): void {
    this.rest();
    this.timeline.append(this.moment.time, this.moment.positionMs, 0, songId);
    if (!this.#done) this.settle(this.#endTicket);
    this.#done = true;
  }

  /** Has `ticket` settle once all that it has sent so far is written. */
  settle(ticket: number): void {
    this.outputs.settle(ticket, this.finding === "start" ? this.moment.now : this.moment.time);
  }

  /** What lies exactly on a seam belongs to what follows it, except note-offs and a song's last controllers. */
  #playsOnBoundary(word: number): boolean {
    const { turn, boundaryMs, song } = this.playhead;
    return turn === "end" || isNoteOff(word) || (boundaryMs >= song.durationMs - SAME_MS && !isNoteOn(word));
  }

  #advanceTo(positionMs: number): number {
    this.moment.positionMs = positionMs;
    this.moment.time = Math.max(this.moment.time, this.playhead.timeOf(positionMs));
    return this.moment.time;
  }
}
