import { type ClockEvent, ClockFollower, type ClockFollowerEvents } from "../../time/clock-follower";
import type { ClockView } from "../../time/musical-clock";
import type { Input } from "../input";
import { Closable } from "../runtime/closable";
import type { Core } from "../runtime/core";
import { Phase, type Scope } from "../runtime/scope";

/**
 * Another machine's beat clock, with its jitter smoothed. It works from the MIDI worker's time stamps, so a busy
 * main thread does not disturb the tempo. Get one from `followClock`.
 */
export class FollowedClock extends Closable {
  /** The sender's beats on the engine's clock. It is `ready` after six pulses, and no longer once they stop. */
  readonly clock: ClockView;
  readonly #core: Core;
  readonly #follower: ClockFollower;
  readonly #unsubscribe: () => void;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(scope: Scope, input: Input) {
    super("followed clock", scope, Phase.receiving);
    this.#core = scope.core;
    this.#follower = new ClockFollower(scope.core.notifier.listenerThrew);
    this.clock = this.#follower.clock;
    this.#unsubscribe = input.on("message", ({ message, time }) => {
      this.#follower.feed(message, time);
      this.#watchDeadline();
    });
  }

  /** From a Start or Continue until a Stop, or until the pulses stop. */
  get running(): boolean {
    return this.#follower.running;
  }

  /** The tempo has settled, which takes about half a second. */
  get locked(): boolean {
    return this.#follower.locked;
  }

  /** The sender's song position, in beats. */
  get songBeat(): number {
    return this.#follower.songBeat;
  }

  /** `"lost"` comes 400 ms after the last pulse. Returns the function that unsubscribes. */
  on(name: keyof ClockFollowerEvents, listener: (event: ClockEvent) => void): () => void {
    return this.#follower.on(name, listener);
  }

  protected async dispose(): Promise<void> {
    clearTimeout(this.#timer);
    this.#unsubscribe();
  }

  #watchDeadline(): void {
    const { deadline } = this.#follower;
    if (this.#timer || deadline === Infinity || this.closed) return;
    this.#timer = setTimeout(() => this.#check(), Math.max(1, deadline - performance.now())).unref();
  }

  async #check(): Promise<void> {
    // After the main thread was blocked, the pulses that seem to be missing may only be waiting to be read.
    const now = performance.now();
    await this.#core.flush();
    this.#timer = undefined;
    if (!this.closed) this.#follower.check(now);
    this.#watchDeadline();
  }
}
