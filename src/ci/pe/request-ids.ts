import type { Timers } from "../core/timers.js";

const IDS = 128;
/** Answered ids are preferred while more than this many take turns. */
const SHORTEST_ROTATION = 64;
/** After a stray chunk, ids rest for this many times its lateness, or that many time-outs if that is less. */
const REST_FACTOR = 4;
const STRAY_MEMORY_MS = 60_000;

/**
 * The request ids towards one device. Nothing else ties a reply to its request, so each id is reused as late as can be:
 * - answered ids take turns;
 * - the id of an abandoned request is set aside until its reply has come after all, or failing that until half of all
 *   ids are set aside and its time-out has passed once more;
 * - id 0 waits until no other is in use, since a NAK that names no request looks the same as one that names it;
 * - when the link has been seen to repeat old chunks, answered ids also rest before their next turn.
 */
export class RequestIds {
  readonly #timers: Timers;
  // Both maps are in order of release. One holds the time of the answer, the other the end of the hold.
  readonly #answered = new Map(Array.from({ length: IDS }, (_, id) => [id, -Infinity]));
  readonly #abandoned = new Map<number, number>();
  #restMs = 0;
  #lastStrayAt = -Infinity;

  constructor(timers: Timers) {
    this.#timers = timers;
  }

  get inUse(): number {
    return IDS - this.#answered.size - this.#abandoned.size;
  }

  /** True when every id is in use or set aside. Otherwise a wait for one is at most a rest. */
  get areExhausted(): boolean {
    return this.#answered.size === 0;
  }

  /** An id, or how long it will be until there is one. */
  take(timeoutMs: number): number | { readonly waitMs: number } {
    const now = this.#timers.now();
    if (now - this.#lastStrayAt > STRAY_MEMORY_MS) this.#restMs = 0;
    const isAllowed = (id: number) => id !== 0 || this.inUse === 0;
    const [answered, answeredAt = Infinity] = this.#answered.entries().find(([id]) => isAllowed(id)) ?? [];
    const restedAt = answeredAt + Math.min(this.#restMs, timeoutMs * REST_FACTOR);
    let usableAt = restedAt;

    if (this.#answered.size <= SHORTEST_ROTATION) {
      for (const [id, heldUntil] of this.#abandoned) {
        if (heldUntil <= now) return taken(this.#abandoned, id);
        usableAt = Math.min(usableAt, heldUntil);
      }
    }
    return answered !== undefined && restedAt <= now ? taken(this.#answered, answered) : { waitMs: usableAt - now };
  }

  /** Its reply has come to an end. */
  release(id: number): void {
    this.#answered.set(id, this.#timers.now());
  }

  /** Its reply, or the rest of it, may still come. */
  abandon(id: number, holdMs: number): void {
    this.#abandoned.set(id, this.#timers.now() + holdMs);
  }

  /** A chunk came for an id that is not in use. */
  noteStray(id: number, isLastChunk: boolean, holdMs: number): void {
    if (this.#abandoned.delete(id)) {
      if (isLastChunk) this.release(id);
      else this.abandon(id, holdMs);
      return;
    }
    const now = this.#timers.now();
    const lateMs = now - (this.#answered.get(id) ?? -Infinity);
    if (lateMs === Infinity) return;
    this.#restMs = Math.max(this.#restMs, lateMs * REST_FACTOR);
    this.#lastStrayAt = now;
  }
}

function taken(ids: Map<number, number>, id: number): number {
  ids.delete(id);
  return id;
}
