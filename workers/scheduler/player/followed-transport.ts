import { START_NOTICE_MS } from "../job.js";
import type { Agenda } from "./agenda.js";
import { SAME_MS } from "./cursor.js";
import type { FollowedPace } from "./followed-pace.js";
import type { Performer } from "./performer.js";
import type { Snapshot, Steps } from "./snapshots.js";
import type { Transport } from "./transport.js";

/** Starts, stops and jumps with a leader. */
export class FollowedTransport implements Transport {
  readonly #performer: Performer;
  readonly #pace: FollowedPace;
  readonly #agenda: Agenda;
  #leaderIsPastEnd = false;

  constructor(performer: Performer, pace: FollowedPace, agenda: Agenda) {
    this.#performer = performer;
    this.#pace = pace;
    this.#agenda = agenda;
  }

  *start(): Steps {
    this.#performer.rest();
    yield* this.#join();
  }

  resume(): void {
    this.#pace.leave();
  }

  recover(): void {
    this.#pace.leave();
  }

  /** The notes that were handed over in the belief that the leader would go on are taken back. */
  noticeJump(): void {
    const performer = this.#performer;
    const { moment } = performer;
    if (!this.#pace.hasJumped || performer.finding || performer.paused) return;
    moment.time = Math.max(moment.time, moment.now);
    performer.outputs.cancelNotes();
    performer.silence();
    performer.rest();
    performer.finding = "again";
    this.#agenda.addFirst(this.#join());
  }

  /** Sets off with the leader, and keeps the timeline true to it. */
  keepUp(): void {
    const performer = this.#performer;
    const { moment, playhead, timeline } = performer;
    if (!this.#pace.isMoving || this.#leaderIsPastEnd) return;
    if (performer.finding || performer.paused || performer.done) return;
    const time = Math.max(moment.time, moment.now);
    if (performer.resting) performer.takeHold();
    const positionMs = playhead.positionAt(time);
    if (!timeline.foresees(time, positionMs, playhead.rateAt(time))) performer.publish(time, positionMs);
  }

  /** Goes to where the leader is, and waits there. A leader may move at any moment, so the chase must keep time. */
  *#join(): Steps {
    const performer = this.#performer;
    const pace = this.#pace;
    const { playhead, moment, snapshots } = performer;
    let snapshot: Snapshot | undefined;
    for (let noticeMs = START_NOTICE_MS; ; noticeMs *= pace.hasJumped ? 1 : 2) {
      const distance = pace.enter(moment.now, moment.now + performer.outputs.leadMs + noticeMs);
      moment.positionMs = playhead.locate(distance);
      this.#leaderIsPastEnd = playhead.turn === "end" && moment.positionMs > playhead.song.durationMs + SAME_MS;
      snapshot = this.#leaderIsPastEnd ? undefined : yield* snapshots.find(playhead.song, moment.positionMs);
      if (!snapshot || !(pace.hasJumped || pace.hasPassed(distance, moment.now))) break;
    }
    performer.finding = undefined;
    moment.time = Math.max(moment.time, moment.now);
    if (snapshot) performer.land(snapshot, true);
    performer.goOn(moment.time);
  }
}
