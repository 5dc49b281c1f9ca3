import { isNoteOff, isNoteOn } from "../../../src/message/word";
import type { Command, PlayerData, SongData } from "../../../src/protocol/scheduler-api";
import { positionIn, Timeline } from "../../../src/protocol/timeline";
import type { PlayerNews } from "../../../src/ring/packet";
import type { SynthState } from "../../../src/sequence/chase/chase";
import type { Announcements } from "../announcements";
import { type Job, START_NOTICE_MS, startTime } from "../job";
import { Sender } from "../sender";
import type { Streams } from "../streams";
import { ClockSync, type Sync, TimecodeSync } from "../sync";
import { Agenda } from "./agenda";
import { Cursor, SAME_MS } from "./cursor";
import { Playhead } from "./playhead";
import { Route } from "./route";
import { type Snapshot, Snapshots, type Steps } from "./snapshots";

const EVENTS_PER_PUMP = 512;
/** What a loop's seam costs, counted in events. */
const SEAM_COST = 128;

export interface PlaybackContext {
  readonly owner: number;
  readonly streams: Streams;
  readonly announcements: Announcements;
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
  readonly #routes: readonly Route[];
  readonly #senders: readonly Sender[];
  readonly #syncs: readonly Sync[];
  readonly #playhead: Playhead;
  readonly #cursor: Cursor;
  readonly #snapshots: Snapshots;
  readonly #agenda = new Agenda((ticket) => this.#settle(ticket));
  /** The time and the position up to which all is handed over. */
  readonly #moment = { time: -Infinity, positionMs: 0 };
  #now: number;
  #leadMs = 0;
  /** It plays nothing while it is finding its place: at the start, and after a stall. */
  #finding: "start" | "after stall" | undefined = "start";
  /** While paused: the state of each route to go on from. */
  #paused: readonly SynthState[] | undefined;

  /** `onStarted` is called once its timeline can be read. */
  constructor(data: PlayerData, context: PlaybackContext, now: number, onStarted: () => void) {
    const { owner, streams } = context;
    this.#context = context;
    this.#now = now;
    this.#endTicket = data.endTicket;
    this.#onStarted = onStarted;
    this.#timeline = new Timeline(data.timeline);
    this.#senders = data.routes.map((targets) => new Sender(targets, streams, now));
    this.#routes = this.#senders.map((sender) => new Route(sender, this.#moment));
    this.#syncs = [
      ...data.clockRoutes.map((route) => new ClockSync(this.#senders[route]!)),
      ...(data.timecode ? [new TimecodeSync(this.#senders[data.timecode.route]!, data.timecode.frameRate)] : []),
    ];
    this.#playhead = new Playhead(data.song, data.speed);
    this.#cursor = new Cursor(data.song, this.#routes, (eventIndex) => {
      this.#announce({ type: "cue", time: this.#moment.time, owner, eventIndex });
    });
    this.#cursor.voices.setMix(data.mix, false);
    this.#cursor.voices.setTranspose(data.transpose);
    this.#measureLead();
    this.#snapshots = new Snapshots(data.routes.length);
    this.#moment.positionMs = data.fromMs;
    this.#agenda.addFirst(this.#start(data));
  }

  get isBusy(): boolean {
    return !this.#agenda.isEmpty;
  }

  get nextTime(): number {
    for (let index = 0; index < this.#senders.length; index++) if (this.#senders[index]!.isBackedUp) return Infinity;
    return this.#nextDue;
  }

  pump(horizon: number, now: number): void {
    this.#now = now;
    this.#agenda.step();
    if (this.nextTime <= horizon) this.#play(horizon);
    if (this.done) this.#agenda.abandon();
  }

  skipTo(now: number): void {
    if (this.#nextDue >= now) return;
    this.#moment.time = Math.max(this.#moment.time, now);
    this.#silence();
    this.#finding = "after stall";
    this.#agenda.addFirst(this.#catchUp());
  }

  command(command: Command, ticket: number, now: number): void {
    this.#now = now;
    // A destination that is leaving cannot wait for slow work.
    if (command.type === "retarget") {
      this.#senders[command.route]!.retarget(command.targets, now);
      this.#measureLead();
    }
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
    for (const sender of this.#senders) sender.close(now);
  }

  get #nextDue(): number {
    if (this.done || this.#paused || this.#finding) return Infinity;
    const positionMs = Math.min(this.#cursor.nextMs, this.#nextSync?.nextMs ?? Infinity, this.#playhead.boundaryMs);
    return this.#playhead.timeOf(positionMs) - this.#leadMs;
  }

  #play(horizon: number): void {
    const playhead = this.#playhead;
    const cursor = this.#cursor;
    for (let cost = 0; cost < EVENTS_PER_PUMP && this.#nextDue <= horizon; cost++) {
      const sync = this.#nextSync;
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
          this.#jumpTo(this.#snapshots.seam(playhead.song, positionMs), false);
        }
      }
    }
  }

  *#start({ song, fromMs, at, paused }: PlayerData): Steps {
    this.#snapshots.keepSeams(song, yield* this.#snapshots.findSeams(song, song.loop));
    const snapshot = yield* this.#snapshots.find(song, fromMs);
    const now = this.#now;
    this.#finding = undefined;
    this.#moment.time = Math.min(now, at ?? now);
    if (paused) this.#paused = snapshot.states;
    this.#land(snapshot, true);
    this.#run(paused ? now : this.#startTime(at, now));
    this.#onStarted();
  }

  /** Aims at a moment just ahead. If finding the state there takes too long, it aims twice as far. */
  *#catchUp(): Steps {
    const playhead = this.#playhead;
    for (let noticeMs = START_NOTICE_MS; ; noticeMs *= 2) {
      const time = this.#now + this.#leadMs + noticeMs;
      for (let seams = 1; playhead.timeOf(playhead.boundaryMs) <= time; seams++) {
        this.#moment.positionMs = playhead.boundaryMs;
        if (playhead.turn === "end") return this.#finish();
        this.#cross(true);
        if (seams % EVENTS_PER_PUMP === 0) yield;
      }
      const snapshot = yield* this.#snapshots.find(playhead.song, playhead.positionAt(time));
      if (time - this.#leadMs < this.#now) continue;
      this.#finding = undefined;
      return this.#jumpTo(snapshot, true);
    }
  }

  *#obey(command: Command): Steps {
    const playhead = this.#playhead;
    const moment = this.#moment;
    const snapshots = this.#snapshots;
    let song: SongData;
    let found: readonly Snapshot[] = [];
    // Another song may take over meanwhile.
    do {
      song = playhead.song;
      if (command.type === "seek") found = [yield* snapshots.find(song, Math.min(command.toMs, song.durationMs))];
      if (command.type === "loop" && command.songId === song.id) found = yield* snapshots.findSeams(song, command.loop);
      if (command.type === "queue") found = yield* snapshots.findSeams(command.song, command.song.loop);
      this.#play(this.#now);
    } while (song !== playhead.song);
    if (this.done) return;

    moment.time = Math.max(moment.time, this.#now + this.#leadMs);
    if (!this.#paused) {
      const furthestMs = Math.min(this.#cursor.nextMs, playhead.boundaryMs);
      moment.positionMs = Math.max(moment.positionMs, Math.min(playhead.positionAt(moment.time), furthestMs));
    }
    // A player that has yet to start keeps its start time.
    const time = this.#paused ? moment.time : Math.max(moment.time, playhead.anchorTime);
    switch (command.type) {
      case "pause":
        this.#pause();
        break;
      case "resume":
        this.#resume(this.#startTime(command.at, this.#now));
        break;
      case "seek":
        this.#silence();
        this.#land(found[0]!, true);
        if (time > moment.time) this.#timeline.append(moment.time, moment.positionMs, 0, song.id);
        this.#run(time);
        break;
      case "speed":
        playhead.anchor(time, moment.positionMs);
        playhead.speed = command.speed;
        this.#publish(time);
        break;
      case "loop":
        if (command.songId !== song.id) break;
        snapshots.keepSeams(song, found);
        playhead.anchor(time, moment.positionMs);
        playhead.setLoop(command.loop);
        playhead.plan(moment.positionMs);
        break;
      case "queue":
        snapshots.keepSeams(command.song, found);
        playhead.queue(command.song, command.boundary);
        playhead.plan(moment.positionMs);
        break;
      case "transpose":
        this.#cursor.voices.setTranspose(command.semitones);
        break;
      case "mix":
        this.#cursor.voices.setMix(command.mix, this.#paused !== undefined);
    }
  }

  #pause(): void {
    if (this.#paused) return;
    this.#paused = this.#routes.map((route) => route.snapshot());
    this.#silence();
    this.#publish(this.#moment.time);
  }

  #resume(time: number): void {
    const states = this.#paused;
    if (!states) return;
    this.#paused = undefined;
    this.#chase(states, false);
    this.#run(time);
  }

  get #nextSync(): Sync | undefined {
    let next = this.#syncs[0];
    for (let index = 1; index < this.#syncs.length; index++) {
      if (this.#syncs[index]!.nextMs < next!.nextMs) next = this.#syncs[index];
    }
    return next;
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

  #startTime(at: number | undefined, now: number): number {
    return startTime(at, now, Math.max(this.#moment.time, now + this.#leadMs + START_NOTICE_MS));
  }

  /** Has the current position fall at `time`. */
  #run(time: number): void {
    this.#playhead.anchor(time, this.#moment.positionMs);
    this.#startSyncs();
    this.#publish(time);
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

  /** Goes on from a position that the playhead has already reached. */
  #jumpTo(snapshot: Snapshot, resetUnset: boolean): void {
    this.#land(snapshot, resetUnset);
    this.#startSyncs();
    this.#publish(this.#playhead.timeOf(snapshot.positionMs));
  }

  #land(snapshot: Snapshot, resetUnset: boolean): void {
    this.#moment.positionMs = snapshot.positionMs;
    this.#cursor.restore(snapshot.place);
    this.#playhead.plan(snapshot.positionMs);
    this.#chase(snapshot.states, resetUnset);
    if (this.#paused) this.#paused = snapshot.states;
  }

  #chase(states: readonly SynthState[], resetUnset: boolean): void {
    for (const [index, route] of this.#routes.entries()) {
      route.chaseTo(states[index]!, resetUnset, (hold) => !this.#paused && this.#cursor.voices.isPressing(route, hold));
    }
  }

  #startSyncs(): void {
    for (const sync of this.#syncs) sync.start(this.#playhead.tempoMap, this.#moment.positionMs);
  }

  #silence(cancelled = false): void {
    for (const sync of this.#syncs) sync.stop(this.#moment.time, cancelled);
    for (const route of this.#routes) route.releaseAll();
    this.#cursor.voices.allReleased();
  }

  /** The one command that does not wait: it takes back what was handed over. */
  #stop(now: number): void {
    const segment = this.#finding === "start" ? undefined : this.#timeline.at(now);
    this.#moment.time = now;
    if (segment) this.#moment.positionMs = Math.max(segment.position, positionIn(segment, now));
    for (const sender of this.#senders) sender.stop(now);
    this.#context.announcements.cancel(this.#context.owner, now);
    this.#silence(true);
    this.#finish(segment?.songId);
    this.#onStarted();
  }

  #finish(songId = this.#playhead.song.id): void {
    this.#timeline.append(this.#moment.time, this.#moment.positionMs, 0, songId);
    if (!this.done) this.#settle(this.#endTicket);
    this.done = true;
  }

  #settle(ticket: number): void {
    Sender.settle(this.#senders, ticket, this.#finding === "start" ? this.#now : this.#moment.time);
  }

  #publish(time: number): void {
    this.#timeline.append(
      time,
      this.#moment.positionMs,
      this.#paused ? 0 : this.#playhead.speed,
      this.#playhead.song.id,
    );
  }

  #announce(news: PlayerNews): void {
    this.#context.announcements.hold(news);
  }

  #measureLead(): void {
    this.#leadMs = Math.max(...this.#senders.map(({ maxLeadMs }) => maxLeadMs));
  }
}
