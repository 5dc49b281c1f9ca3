/**
 * Short messages that go out back to back before pacing begins. An ALSA client holds 200 events and
 * silently loses the rest.
 */
const BURST_MESSAGES = 96;
/** Once pacing has begun, the worker wakes about this often rather than for each message. */
const BATCH_MS = 1;
/** How much of a late wake-up a SysEx may make up for. */
const SYSEX_CREDIT_MS = 1;

/** Says when a destination can take its next message or piece of SysEx. */
export class Pacer {
  sysexBytesPerSecond = Infinity;
  messagesPerSecond = Infinity;
  sysexReadyAt = -Infinity;
  /** When the receiver will have caught up with the short messages so far. */
  #caughtUpAt = -Infinity;

  get messageReadyAt(): number {
    const intervalMs = 1000 / this.messagesPerSecond;
    return this.#caughtUpAt - Math.max(0, (BURST_MESSAGES - 1) * intervalMs - BATCH_MS);
  }

  allowsMessage(now: number): boolean {
    return this.#caughtUpAt - ((BURST_MESSAGES - 1) * 1000) / this.messagesPerSecond <= now;
  }

  wroteMessage(now: number): void {
    this.#caughtUpAt = Math.max(this.#caughtUpAt, now) + 1000 / this.messagesPerSecond;
  }

  /** `bytesPerSecond` is the sender's choice, or 0 for the destination's own. */
  wroteSysex(now: number, bytes: number, bytesPerSecond: number): void {
    const start = now - this.sysexReadyAt > SYSEX_CREDIT_MS ? now : this.sysexReadyAt;
    this.sysexReadyAt = start + (bytes * 1000) / (bytesPerSecond || this.sysexBytesPerSecond);
  }
}
