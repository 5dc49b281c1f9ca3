import { badArgument } from "../../check.js";
import { MidiError } from "../../errors.js";
import { SyncKind } from "../../ring/packet.js";
import type { ReceivedMessage } from "../events.js";
import { type Input, insideInput } from "../input.js";
import { Closable } from "../runtime/closable.js";
import type { Core } from "../runtime/core.js";
import { Phase, type Scope } from "../runtime/scope.js";

/** What the main thread makes of a leader's messages. */
export interface Follower {
  /** When `check` should next run; `Infinity` if never. */
  readonly deadline: number;
  feed(message: ReceivedMessage["message"], time: number): void;
  /** Notices that the leader has fallen silent. */
  check(now: number): void;
}

/** What a player needs of the leader that it follows. */
export interface FollowedInside {
  readonly core: Core;
  readonly input: Input;
  readonly owner: number;
  readonly offsetMs: number;
  /** Called when it, or its input, closes. */
  readonly observers: Set<() => unknown>;
}

const insides = new WeakMap<object, FollowedInside>();

export function insideFollowed(name: string, followed: unknown, scope: Scope): FollowedInside {
  const inside = insides.get(followed as object);
  if (inside?.core !== scope.core) {
    throw badArgument(name, "what followClock or followTimecode of this engine returns", followed);
  }
  if ((followed as Followed).closed || inside.input.closed)
    throw new MidiError("closed", `What "${name}" names, or its input, is closed`);
  return inside;
}

/**
 * Another machine, followed twice from the same time stamps: here for the app, and in the scheduler for players,
 * which must not depend on the main thread.
 */
export abstract class Followed extends Closable {
  readonly #inside: FollowedInside;
  readonly #follower: Follower;
  readonly #unsubscribe: readonly (() => void)[];
  #timer: ReturnType<typeof setTimeout> | undefined;
  /** The endpoints that the scheduler has been told of. */
  #sources: readonly number[] = [];

  constructor(scope: Scope, input: Input, kind: "clock" | "timecode", follower: Follower, offsetMs = 0) {
    const { handles, observers } = insideInput("The input", input, scope);
    super(`followed ${kind}`, scope, Phase.receiving);
    this.#inside = { core: scope.core, input, owner: scope.core.newOwner(), offsetMs, observers: new Set() };
    this.#follower = follower;
    insides.set(this, this.#inside);

    const observer = (): void => {
      const sources = handles().map(({ number }) => number);
      this.#listenTo(sources, SyncKind[kind]);
      if (input.closed) void this.#dismissPlayers();
    };
    const stopListening = input.on("message", ({ message, time }) => {
      follower.feed(message, time);
      this.#watchDeadline();
    });
    observers.add(observer);
    this.#unsubscribe = [stopListening, () => observers.delete(observer)];
    this.#order(0, SyncKind[kind]);
    observer();
  }

  protected async dispose(): Promise<void> {
    clearTimeout(this.#timer);
    for (const off of this.#unsubscribe) off();
    this.#order(0, SyncKind.none);
    await this.#dismissPlayers();
  }

  #dismissPlayers(): Promise<unknown> {
    return Promise.all([...this.#inside.observers].map((observer) => observer()));
  }

  #listenTo(sources: readonly number[], sync: number): void {
    for (const source of this.#sources) if (!sources.includes(source)) this.#order(source, SyncKind.none);
    for (const source of sources) if (!this.#sources.includes(source)) this.#order(source, sync);
    this.#sources = sources;
  }

  /** On the ring, it cannot be overtaken by a Start that the app sends to itself straight afterwards. */
  #order(endpoint: number, sync: number): void {
    const { core, owner } = this.#inside;
    core.link.post({ type: "follow", owner, endpoint, sync });
    core.link.publish();
  }

  #watchDeadline(): void {
    const { deadline } = this.#follower;
    if (this.#timer || deadline === Infinity || this.closed) return;
    this.#timer = setTimeout(() => this.#check(), Math.max(1, deadline - performance.now())).unref();
  }

  async #check(): Promise<void> {
    // After the main thread was blocked, the marks that seem to be missing may only be waiting to be read.
    const now = performance.now();
    await this.#inside.core.flush();
    this.#timer = undefined;
    if (!this.closed) this.#follower.check(now);
    this.#watchDeadline();
  }
}
