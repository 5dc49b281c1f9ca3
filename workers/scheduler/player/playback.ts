import { isNoteOff, isNoteOn } from "../../../src/message/word";
import type { Command, PlayerData } from "../../../src/protocol/scheduler-api";
import { positionIn, Timeline } from "../../../src/protocol/timeline";
import { Kind, Packet, type PacketSink } from "../../../src/ring/packet";
import type { SynthState } from "../../../src/sequence/chase/chase";
import { type Job, START_NOTICE_MS, startTime } from "../job";
import { Sender } from "../sender";
import { ClockSync, type Sync, TimecodeSync } from "../sync";
import { Cursor, SAME_MS, type Snapshot } from "./cursor";
import { Playhead } from "./playhead";
import { Route } from "./route";
import { Snapshots } from "./snapshots";

const STEPS_PER_PUMP = 512;

/**
 * Plays one sequence after another to its routes. All but `stop` takes effect just after the last event that was
 * handed over, a few milliseconds ahead of the clock, so that no event is lost or played twice.
 */
export class Playback implements Job {
  done = false;
  readonly #owner: number;
  readonly #sink: PacketSink;
  readonly #endTicket: number;
  readonly #timeline: Timeline;
  readonly #routes: readonly Route[];
  readonly #syncs: readonly Sync[];
  readonly #playhead: Playhead;
  readonly #cursor: Cursor;
  readonly #snapshots: Snapshots;
  readonly #packet = new Packet();
  /** The time and the position up to which all is handed over. */
  readonly #moment = { time: -Infinity, positionMs: 0 };
  #leadMs = 0;
  /** While paused: the state of each route to go on from. */
  #paused: readonly SynthState[] | undefined;

  constructor(owner: number, data: PlayerData, sink: PacketSink, now: () => number, meanwhile: () => void) {
    this.#owner = owner;
    this.#sink = sink;
    this.#endTicket = data.endTicket;
    this.#timeline = new Timeline(data.timeline);
    this.#routes = data.routes.map((targets) => new Route(new Sender(owner, targets, sink), this.#moment));
    this.#syncs = [
      ...data.clockRoutes.map((route) => new ClockSync(this.#routes[route]!.sender)),
      ...(data.timecode ? [new TimecodeSync(this.#routes[data.timecode.route]!.sender, data.timecode.frameRate)] : []),
    ];
    this.#playhead = new Playhead(data.song, data.speed);
    this.#cursor = new Cursor(data.song, this.#routes, (index) => this.#announce(Kind.cue, index));
    this.#cursor.voices.setMix(data.mix, false);
    this.#cursor.voices.setTranspose(data.transpose);
    this.#measureLead();
    this.#snapshots = new Snapshots(data.routes.length);
    this.#snapshots.prepare(data.song, data.song.loop, meanwhile);

    // Reading up to `fromMs` may take a while, so the clock is read after it.
    const snapshot = this.#snapshotAt(data.fromMs, meanwhile);
    const time = now();
    this.#moment.time = Math.min(time, data.at ?? time);
    if (data.paused) this.#paused = snapshot.states;
    this.#land(snapshot, true);
    this.#run(data.paused ? time : this.#startTime(data.at, time));
  }

  get nextTime(): number {
    if (this.done || this.#paused) return Infinity;
    const positionMs = Math.min(this.#cursor.nextMs, this.#nextSync?.nextMs ?? Infinity, this.#playhead.boundaryMs);
    return this.#playhead.timeOf(positionMs) - this.#leadMs;
  }

  pump(horizon: number): void {
    const playhead = this.#playhead;
    const cursor = this.#cursor;
    for (let step = 0; step < STEPS_PER_PUMP && this.nextTime <= horizon; step++) {
      const sync = this.#nextSync;
      const edgeMs = playhead.boundaryMs - SAME_MS;
      if (sync && sync.nextMs < edgeMs && sync.nextMs <= cursor.nextMs + SAME_MS) {
        sync.step(this.#advanceTo(sync.nextMs));
      } else if (cursor.nextMs <= playhead.boundaryMs + SAME_MS) {
        this.#advanceTo(Math.min(cursor.nextMs, playhead.boundaryMs));
        if (cursor.nextMs < edgeMs || this.#playsOnBoundary(cursor.nextWord)) cursor.step();
        else cursor.skip();
      } else {
        this.#advanceTo(playhead.boundaryMs);
        this.#silence();
        if (playhead.turn === "end") this.#finish();
        else this.#jumpTo(this.#cross(), false);
      }
    }
  }

  skipTo(now: number): void {
    if (this.nextTime >= now) return;
    const playhead = this.#playhead;
    const time = now + this.#leadMs + START_NOTICE_MS;
    this.#moment.time = Math.max(this.#moment.time, now);
    this.#silence();
    while (playhead.timeOf(playhead.boundaryMs) <= time) {
      this.#moment.positionMs = playhead.boundaryMs;
      if (playhead.turn === "end") {
        this.#finish();
        return;
      }
      this.#cross(true);
    }
    this.#jumpTo(playhead.positionAt(time), true);
  }

  prepare(command: Command, meanwhile: () => void): void {
    const { song } = this.#playhead;
    if (command.type === "seek") this.#snapshotAt(Math.min(command.toMs, song.durationMs), meanwhile);
    if (command.type === "loop" && command.songId === song.id) this.#snapshotAt(command.loop?.fromMs ?? 0, meanwhile);
    if (command.type === "queue") this.#snapshots.prepare(command.song, command.song.loop, meanwhile);
  }

  command(command: Command, ticket: number, now: number): void {
    if (command.type === "stop") {
      this.#stop(now);
    } else {
      this.pump(now);
      if (!this.done || command.type === "retarget") this.#obey(command, now);
    }
    this.#settle(ticket);
  }

  #obey(command: Command, now: number): void {
    const playhead = this.#playhead;
    const moment = this.#moment;
    moment.time = Math.max(moment.time, now + this.#leadMs);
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
        this.#resume(this.#startTime(command.at, now));
        break;
      case "seek":
        this.#silence();
        this.#land(this.#snapshotAt(Math.min(command.toMs, playhead.song.durationMs)), true);
        if (time > moment.time) this.#timeline.append(moment.time, moment.positionMs, 0, playhead.song.id);
        this.#run(time);
        break;
      case "speed":
        playhead.anchor(time, moment.positionMs);
        playhead.speed = command.speed;
        this.#publish(time);
        break;
      case "loop":
        if (command.songId !== playhead.song.id) break;
        playhead.anchor(time, moment.positionMs);
        playhead.setLoop(command.loop);
        this.#snapshots.prepare(playhead.song, command.loop);
        playhead.plan(moment.positionMs);
        break;
      case "queue":
        playhead.queue(command.song, command.boundary);
        playhead.plan(moment.positionMs);
        break;
      case "transpose":
        this.#cursor.voices.setTranspose(command.semitones);
        break;
      case "mix":
        this.#cursor.voices.setMix(command.mix, this.#paused !== undefined);
        break;
      case "retarget":
        this.#routes[command.route]!.sender.retarget(command.targets, now);
        this.#measureLead();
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
    if (!loops) this.#announce(Kind.tookOver, playhead.song.id);
    else if (!skipping) this.#announce(Kind.looped, playhead.pass);
    return positionMs;
  }

  /** Goes on from a position that the playhead has already reached. */
  #jumpTo(positionMs: number, resetUnset: boolean): void {
    this.#land(this.#snapshotAt(positionMs), resetUnset);
    this.#startSyncs();
    this.#publish(this.#playhead.timeOf(positionMs));
  }

  #snapshotAt(positionMs: number, meanwhile?: () => void): Snapshot {
    return this.#snapshots.at(this.#playhead.song, positionMs, meanwhile);
  }

  #land(snapshot: Snapshot, resetUnset: boolean): void {
    this.#moment.positionMs = snapshot.positionMs;
    this.#cursor.moveTo(snapshot);
    this.#playhead.plan(snapshot.positionMs);
    this.#chase(snapshot.states, resetUnset);
    if (this.#paused) this.#paused = snapshot.states;
  }

  #chase(states: readonly SynthState[], resetUnset: boolean): void {
    const paused = this.#paused !== undefined;
    for (const [index, route] of this.#routes.entries()) route.chaseTo(states[index]!, { resetUnset, paused });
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
    const segment = this.#timeline.at(now);
    this.#moment.time = now;
    this.#moment.positionMs = Math.max(segment.position, positionIn(segment, now));
    for (const route of this.#routes) route.sender.stop(now);
    this.#silence(true);
    this.#finish(segment.songId);
  }

  #finish(songId = this.#playhead.song.id): void {
    this.#timeline.append(this.#moment.time, this.#moment.positionMs, 0, songId);
    if (!this.done) this.#settle(this.#endTicket);
    this.done = true;
  }

  #settle(ticket: number): void {
    const senders = this.#routes.map(({ sender }) => sender);
    Sender.settle(this.#sink, senders, ticket, this.#moment.time);
  }

  #publish(time: number): void {
    this.#timeline.append(
      time,
      this.#moment.positionMs,
      this.#paused ? 0 : this.#playhead.speed,
      this.#playhead.song.id,
    );
  }

  #announce(kind: Kind, word: number): void {
    this.#sink.write(this.#packet.set(kind, this.#moment.time, 0, this.#owner, word));
  }

  #measureLead(): void {
    this.#leadMs = Math.max(...this.#routes.map(({ sender }) => sender.maxLeadMs));
  }
}
