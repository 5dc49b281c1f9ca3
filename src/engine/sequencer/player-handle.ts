import { checkChoice, checkNumber } from "../../check.js";
import { Emitter } from "../../emitter.js";
import type { Command, SongData } from "../../protocol/scheduler-api.js";
import { positionIn, Timeline } from "../../protocol/timeline.js";
import type { PlayerNews } from "../../ring/packet.js";
import type { Sequence } from "../../sequence/sequence.js";
import type { ClockView } from "../../time/musical-clock.js";
import { warnOfExtraArgument } from "../../unknown-keys.js";
import { warnOnce } from "../../warn.js";
import { ACTS_AT_ONCE, checkOptions, checkTime, HOW_TO_STOP_LISTENING } from "../options.js";
import type { Output } from "../output.js";
import { Closable } from "../runtime/closable.js";
import type { Core } from "../runtime/core.js";
import { Phase, type Scope } from "../runtime/scope.js";
import {
  checkSpeed,
  checkTrack,
  checkTranspose,
  leaderDecides,
  type PlayOptions,
  type PlayPlan,
  planPlay,
} from "./play-plan.js";
import { Playlist } from "./playlist.js";
import { portClash } from "./port-clash.js";
import { type Loop, loopData, songData } from "./song-data.js";
import type { Backing } from "./take-clock.js";
import { timelineClock } from "./timeline-clock.js";

/** A marker or a lyric, as it is passed. */
export interface Cue {
  readonly text: string;
  readonly track: number;
  readonly positionMs: number;
  /** When it was due, on the engine's clock. */
  readonly time: number;
}

/** What `Player.on` can listen for. */
export interface PlayerEvents {
  marker: Cue;
  lyric: Cue;
  /** A further pass of the loop began; the first such is pass 2. */
  loop: { readonly pass: number; readonly time: number };
  /** A queued sequence took over. */
  sequence: { readonly sequence: Sequence; readonly time: number };
  end: "ended" | "stopped";
}

const insides = new WeakMap<Player, Backing & { readonly started: Promise<void> }>();

/** What a recorder needs to know of a player. */
export function backingOf(player: unknown): Backing | undefined {
  return insides.get(player as Player);
}

export async function play(scope: Scope, sequence: Sequence, output: Output, options: PlayOptions): Promise<Player> {
  scope.checkOpen();
  const player = new Player(scope, sequence, planPlay(scope, sequence, output, options));
  await insides.get(player)!.started;
  return player;
}

/**
 * A sequence playing in the scheduler, which needs nothing from the main thread. Get one from `play`.
 * Each change resolves once it shows on the wire, need not be awaited, and does nothing after the end.
 * Whatever interrupts a note releases it.
 */
export class Player extends Closable {
  /** Resolves when the last message is written, or after `stop`. Rejects only if a worker fails. */
  readonly finished: Promise<"ended" | "stopped">;
  /** The sequence's beats on the engine's clock, for sending on the beat. It is not `ready` while paused. */
  readonly clock: ClockView;
  readonly #core: Core;
  readonly #owner: number;
  readonly #plan: PlayPlan;
  readonly #timeline: Timeline;
  readonly #playlist: Playlist;
  readonly #events: Emitter<PlayerEvents>;
  readonly #mix: { readonly muted: Set<number>; readonly soloed: Set<number> };
  #state: Player["state"] = "paused";
  #speed: number;
  #transpose: number;
  #releaseProcess: (() => void) | undefined;
  /** News from before `play` has returned waits here, until its caller has had the chance to listen. */
  #heldNews: PlayerNews[] | undefined = [];

  constructor(scope: Scope, sequence: Sequence, plan: PlayPlan) {
    super("player", scope, Phase.playing);
    const { core } = scope;
    const { data } = plan;
    const memory = Timeline.allocate();
    this.#core = core;
    this.#owner = core.newOwner();
    this.#plan = plan;
    this.#timeline = new Timeline(memory);
    this.#playlist = new Playlist(sequence);
    this.#events = new Emitter(["marker", "lyric", "loop", "sequence", "end"], core.notifier.listenerThrew);
    this.#mix = { muted: new Set(data.mix.muted), soloed: new Set(data.mix.soloed) };
    this.#speed = data.speed;
    this.#transpose = data.transpose;
    this.#playlist.setLoop(data.song.id, data.song.loop);
    this.clock = timelineClock(this.#timeline, ({ songId }) => this.#playlist.scale(songId));
    this.#setState(data.paused ? "paused" : "playing");

    this.#warnOfClash(data.song);

    const endTicket = core.tickets.open(() => {});
    const started = core.threads.scheduler.addPlayer(this.#owner, {
      ...data,
      timeline: memory,
      endTicket: endTicket.id,
    });
    const listening = started.then(() => new Promise(setImmediate)).then(() => this.#releaseNews());
    insides.set(this, { timeline: this.#timeline, loopOf: (id) => this.#playlist.loopOf(id), started });
    const stopWatching = this.#watch();
    this.finished = Promise.all([endTicket.settled, listening])
      .finally(() => {
        stopWatching();
        this.#playlist.end();
        this.#setState(this.closed || core.failure ? "stopped" : "ended");
        void this.close();
      })
      .then(() => {
        const reason = this.#state === "ended" ? "ended" : "stopped";
        this.#events.emit("end", reason);
        return reason;
      });
    this.finished.catch(() => {});
  }

  /** It follows `pause`, `resume` and `stop` from the moment of the call. One that waits for its leader is playing. */
  get state(): "playing" | "paused" | "ended" | "stopped" {
    return this.#state;
  }

  /** The sequence that is playing now. */
  get sequence(): Sequence {
    return this.#playlist.sequence(this.#timeline.at(performance.now()).songId);
  }

  /** Where in the sequence it is now. Reading it waits for nothing. */
  get positionMs(): number {
    const now = performance.now();
    const segment = this.#timeline.at(now);
    const { durationMs } = this.#playlist.sequence(segment.songId);
    return Math.min(durationMs, Math.max(segment.position, positionIn(segment, now)));
  }

  get speed(): number {
    return this.#speed;
  }

  get transpose(): number {
    return this.#transpose;
  }

  /** Returns the function that unsubscribes. */
  on<Name extends keyof PlayerEvents>(name: Name, listener: (event: PlayerEvents[Name]) => void): () => void {
    warnOfExtraArgument("on", arguments, 2, HOW_TO_STOP_LISTENING);
    return this.#events.on(name, listener);
  }

  /** Releases the notes and pedals, and lets go of bend and modulation. A paused player does not keep the process alive. */
  pause(): Promise<void> {
    warnOfExtraArgument("pause", arguments, 0, ACTS_AT_ONCE);
    if (this.#state === "playing") this.#setState("paused");
    return this.#command({ type: "pause" });
  }

  /** Goes on from where it stands, now or `at` a time. One that follows goes to where its leader is. */
  resume(options: { readonly at?: number } = {}): Promise<void> {
    const at = checkTime(checkOptions("resume", options, { at: true }).at);
    if (this.#plan.followed && at !== undefined) throw leaderDecides("at");
    if (this.#state === "paused") this.#setState("playing");
    return this.#command({ type: "resume", at });
  }

  /** Ends playing for good, at once. The same as `close`. */
  stop(): Promise<void> {
    warnOfExtraArgument("stop", arguments, 0, ACTS_AT_ONCE);
    return this.close();
  }

  /** Jumps, and brings the instruments to the state that playing up to there would have left them in. */
  seek(positionMs: number): Promise<void> {
    warnOfExtraArgument("seek", arguments, 1, ACTS_AT_ONCE);
    if (this.#plan.followed) throw leaderDecides("seek");
    return this.#command({ type: "seek", toMs: checkNumber("positionMs", positionMs, 0, Infinity) });
  }

  /** From 0.001 to 10,000; 1 is as written. */
  setSpeed(speed: number): Promise<void> {
    warnOfExtraArgument("setSpeed", arguments, 1, ACTS_AT_ONCE);
    if (this.#plan.followed) throw leaderDecides("speed");
    this.#speed = checkSpeed(speed);
    return this.#command({ type: "speed", speed });
  }

  /** Releases the notes that it changes. Channels that are drums at the time are left alone. */
  setTranspose(semitones: number): Promise<void> {
    warnOfExtraArgument("setTranspose", arguments, 1, ACTS_AT_ONCE);
    this.#transpose = checkTranspose(semitones);
    return this.#command({ type: "transpose", semitones });
  }

  /** A muted track sends no notes. Its controllers and programs go on, so it comes back sounding right. */
  mute(track: number, muted = true): Promise<void> {
    return this.#setMix(this.#mix.muted, track, muted);
  }

  /** While any track is soloed, the others are as if muted. */
  solo(track: number, soloed = true): Promise<void> {
    return this.#setMix(this.#mix.soloed, track, soloed);
  }

  /** Replaces the loop. Passes are counted afresh. */
  setLoop(loop: Loop): Promise<void> {
    warnOfExtraArgument("setLoop", arguments, 1, ACTS_AT_ONCE);
    const { songId } = this.#timeline.newest;
    const data = loopData(loop, this.#playlist.sequence(songId));
    this.#playlist.setLoop(songId, data);
    return this.#command({ type: "loop", songId, loop: data });
  }

  /**
   * Has another sequence take over at the next bar line (the default), or when the loop or the sequence ends.
   * Unless `loop` says otherwise, it loops for ever if the one before it does. Resolves with `true` when it takes
   * over, and with `false` if another took its place or the player ended first.
   */
  queue(
    sequence: Sequence,
    options: { readonly when?: "bar" | "loopEnd"; readonly loop?: Loop } = {},
  ): Promise<boolean> {
    checkOptions("queue", options, { when: true, loop: true });
    const boundary = checkChoice("when", options.when ?? "bar", ["bar", "loopEnd"]);
    const loop = options.loop ?? this.#playlist.loopsForever(this.#timeline.newest.songId);
    const song = songData(this.#playlist.nextId, sequence, loop, this.#plan.routing);
    if (this.closed) return Promise.resolve(false);
    this.#playlist.setLoop(song.id, song.loop);
    this.#warnOfClash(song);
    void this.#command({ type: "queue", song, boundary });
    return this.#playlist.add(sequence);
  }

  protected async dispose(): Promise<void> {
    if (this.#state === "ended" || this.#state === "stopped") return;
    this.#setState("stopped");
    await Promise.all([this.#core.command(this.#owner, { type: "stop" }), this.finished]);
  }

  #command(command: Command): Promise<void> {
    return this.closed ? Promise.resolve() : this.#core.command(this.#owner, command);
  }

  #warnOfClash(song: SongData): void {
    const clash = portClash(song);
    if (clash) this.#core.notifier.report(clash);
  }

  #setMix(tracks: Set<number>, track: number, on: boolean): Promise<void> {
    if (typeof on === "object" && on !== null)
      warnOnce(`mute and solo take a track, and true or false. ${ACTS_AT_ONCE}`);
    if (on) tracks.add(checkTrack(track));
    else tracks.delete(checkTrack(track));
    return this.#command({ type: "mix", mix: this.#mix });
  }

  #setState(state: Player["state"]): void {
    const releaseEarlier = this.#releaseProcess;
    this.#state = state;
    this.#releaseProcess = state === "playing" ? this.#core.threads.hold() : undefined;
    releaseEarlier?.();
  }

  /** Follows the signal, the outputs, the leader and the scheduler's news. Returns the function that stops. */
  #watch(): () => void {
    const { signal, outputs, followed } = this.#plan;
    const stop = (): Promise<void> => this.stop();
    const unobserve = [...outputs].map(([output, inside], route) => {
      const observer = (): Promise<void> =>
        this.closed || (route === 0 && output.closed)
          ? stop()
          : this.#command({ type: "retarget", route, targets: inside.targets() });
      inside.observers.add(observer);
      return () => inside.observers.delete(observer);
    });
    signal?.addEventListener("abort", stop);
    followed?.observers.add(stop);
    this.#core.newsReaders.set(this.#owner, (news) => {
      if (this.#heldNews) this.#heldNews.push(news);
      else this.#hear(news);
    });
    return () => {
      for (const off of unobserve) off();
      signal?.removeEventListener("abort", stop);
      followed?.observers.delete(stop);
      this.#core.newsReaders.delete(this.#owner);
    };
  }

  #releaseNews(): void {
    const held = this.#heldNews ?? [];
    this.#heldNews = undefined;
    for (const news of held) this.#hear(news);
  }

  #hear(news: PlayerNews): void {
    const { time } = news;
    const playlist = this.#playlist;
    if (news.type === "looped") {
      this.#events.emit("loop", { pass: news.pass, time });
    } else if (news.type === "tookOver") {
      playlist.tookOver(news.songId);
      this.#events.emit("sequence", { sequence: playlist.sequence(), time });
    } else if (this.#events.has("marker") || this.#events.has("lyric")) {
      const name = playlist.cueAt(news.eventIndex);
      const { meta, track, ms } = playlist.sequence().eventAt(news.eventIndex);
      if (name && meta && "text" in meta) this.#events.emit(name, { text: meta.text, track, positionMs: ms, time });
    }
  }
}
