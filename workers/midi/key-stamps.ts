import type { Message } from "../../src/ring/message.js";

/**
 * Keeps one key in order for a receiver that gets its messages early, and plays each at its stamp. What it was given
 * cannot be taken back. So a release is stamped after the notes that it ends, and a note for now is put off until
 * after an end that would cut it.
 */
export class KeyStamps {
  #latest = -Infinity;
  /** The latest end that was written, and its stream if the sender meant it for that very time. */
  #endStamp = -Infinity;
  #endStream = 0;
  /** How far a note that is held was put off. Ends are put off alike, so that it keeps its length. */
  #delayMs = 0;
  /** The latest end that was put off so. An earlier one would fall within its note. */
  #putOffUntil = -Infinity;

  /** Takes a beginning that is about to be written, and may change its stamp. */
  begin(message: Message, now: number, isKeyHeld: boolean): void {
    const isPutOff = message.stream !== this.#endStream && this.#endStamp > now && !(message.stamp >= this.#endStamp);
    if (isPutOff) message.stamp = this.#endStamp;
    this.#delayMs = Math.max(isPutOff ? this.#endStamp - now : 0, isKeyHeld ? this.#delayMs : 0);
    this.raise(message.stamp);
  }

  /** The same for an end, written or not. One that `endsOthers` stands for ends that have waited too. */
  end(message: Message, now: number, endsOthers: boolean): void {
    const soonest = Math.max(now + this.#delayMs, endsOthers ? this.#latest : this.#putOffUntil);
    if (soonest > now && !(message.stamp >= soonest)) message.stamp = soonest;
    this.raise(message.stamp);
  }

  /** Call once that end is known to be written. */
  wroteEnd({ stamp, stream }: Message): void {
    if (this.#delayMs > 0 && stamp > this.#putOffUntil) this.#putOffUntil = stamp;
    if (!(stamp > this.#endStamp)) return;
    this.#endStamp = stamp;
    this.#endStream = this.#delayMs > 0 ? 0 : stream;
  }

  /** Call when nothing sounds on the key. */
  rest(now: number): void {
    if (this.#latest <= now) this.#delayMs = 0;
  }

  /** No release comes before `stamp`, unless that is NaN. */
  raise(stamp: number): void {
    if (stamp > this.#latest) this.#latest = stamp;
  }

  /** Gives the stamp of a release that is about to be written. */
  release(): number {
    this.#endStamp = this.#latest;
    this.#endStream = 0;
    return this.#latest;
  }
}
