import type { LoopData, SongData } from "../../../src/protocol/scheduler-api";
import { type TempoMap, tempoMapFromData } from "../../../src/sequence/tempo-map";
import { SAME_MS } from "./cursor";

/** What comes at the boundary: the end, the loop's start, or the queued song. */
export type Turn = "end" | "loop" | "next song";

/**
 * A player's way through time: which position falls when, and where the music next stops running straight on.
 * Every time comes from one anchor and a whole number of loop passes, so no error adds up.
 */
export class Playhead {
  song: SongData;
  tempoMap: TempoMap;
  speed: number;
  /** The pass through the loop that is playing, from 1. */
  pass = 1;
  boundaryMs = 0;
  turn: Turn = "end";
  #loop: LoopData | undefined;
  #queued: { readonly song: SongData; readonly boundary: "bar" | "loopEnd" } | undefined;
  #anchorTime = 0;
  #anchorMs = 0;
  #passesSinceAnchor = 0;

  constructor(song: SongData, speed: number) {
    this.song = song;
    this.tempoMap = tempoMapFromData(song.tempoMap);
    this.#loop = song.loop;
    this.speed = speed;
  }

  get anchorTime(): number {
    return this.#anchorTime;
  }

  timeOf(positionMs: number): number {
    return this.#anchorTime + (this.#loopedMs + (positionMs - this.#anchorMs)) / this.speed;
  }

  positionAt(time: number): number {
    return this.#anchorMs + (Math.max(0, time - this.#anchorTime) * this.speed - this.#loopedMs);
  }

  /** From now on `positionMs` falls at `time`. */
  anchor(time: number, positionMs: number): void {
    this.#anchorTime = time;
    this.#anchorMs = positionMs;
    this.#passesSinceAnchor = 0;
  }

  /** Call `anchor` first. */
  setLoop(loop: LoopData | undefined): void {
    this.#loop = loop;
    this.pass = 1;
  }

  queue(song: SongData, boundary: "bar" | "loopEnd"): void {
    this.#queued = { song, boundary };
  }

  /** Finds the next boundary. Call after a jump, and after changing the loop or the queue. */
  plan(positionMs: number): void {
    const loop = this.#loop && positionMs < this.#loop.toMs + SAME_MS ? this.#loop : undefined;
    const repeats = loop !== undefined && this.pass < loop.times;
    this.turn = this.#queued ? "next song" : repeats ? "loop" : "end";
    if (this.#queued?.boundary === "bar") {
      const map = this.tempoMap;
      const barMs = map.msAtTick(map.nextBarTick(map.tickAtMs(positionMs + 2 * SAME_MS)));
      this.boundaryMs = repeats ? Math.min(barMs, loop.toMs) : barMs;
    } else {
      // A loop or a bar may have led past the end.
      this.boundaryMs = loop && (repeats || this.#queued) ? loop.toMs : Math.max(positionMs, this.song.durationMs);
    }
  }

  /** Goes round the loop or over to the queued song. Returns the new position. */
  cross(): number {
    let positionMs = 0;
    if (this.#queued) {
      this.anchor(this.timeOf(this.boundaryMs), 0);
      this.song = this.#queued.song;
      this.tempoMap = tempoMapFromData(this.song.tempoMap);
      this.setLoop(this.song.loop);
      this.#queued = undefined;
    } else {
      this.pass++;
      this.#passesSinceAnchor++;
      positionMs = this.#loop!.fromMs;
    }
    this.plan(positionMs);
    return positionMs;
  }

  get #loopedMs(): number {
    return this.#loop ? this.#passesSinceAnchor * (this.#loop.toMs - this.#loop.fromMs) : 0;
  }
}
