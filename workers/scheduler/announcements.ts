import type { PlayerNews } from "../../src/ring/packet.js";

/** Players run ahead of the clock, so their news waits here for its time. */
export class Announcements {
  nextTime = Infinity;
  readonly #deliver: (news: PlayerNews) => void;
  #waiting: PlayerNews[] = [];

  constructor(deliver: (news: PlayerNews) => void) {
    this.#deliver = deliver;
  }

  hold(news: PlayerNews): void {
    this.#waiting.push(news);
    this.nextTime = Math.min(this.nextTime, news.time);
  }

  deliverDue(now: number): void {
    if (this.nextTime > now) return;
    for (const news of this.#waiting) if (news.time <= now) this.#deliver(news);
    this.#keep((news) => news.time > now);
  }

  /** The player has stopped short of all that it announced for after `now`. */
  cancel(owner: number, now: number): void {
    this.#keep((news) => news.owner !== owner || news.time <= now);
  }

  #keep(isKept: (news: PlayerNews) => boolean): void {
    this.#waiting = this.#waiting.filter(isKept);
    this.nextTime = this.#waiting.reduce((earliest, { time }) => Math.min(earliest, time), Infinity);
  }
}
