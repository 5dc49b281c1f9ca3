/**
 * Short messages that go out back to back before pacing begins. An ALSA program's buffer has 200 cells, each for
 * one short message or 28 bytes of SysEx, and what does not fit is lost.
 */
const BURST_MESSAGES = 96;
const CELL_BYTES = 28;
/** The most that is written between two looks at the readers' buffers. */
const MAX_CREDIT_CELLS = 160;
/** Once pacing has begun, the worker wakes about this often rather than for each message. */
const BATCH_MS = 1;
/** How much of a late wake-up a SysEx may make up for. */
const SYSEX_CREDIT_MS = 1;

interface PacedPort {
  freeCells(): number;
  isBusy(): boolean;
}

/**
 * Says when a destination can take its next message or piece of SysEx: by its rates, and by the room in its
 * readers' buffers. Each `...ReadyAt` gives `now` if it can go at once.
 */
export class Pacer {
  sysexBytesPerSecond = Infinity;
  messagesPerSecond = Infinity;
  readonly #port: PacedPort;
  #sysexDoneAt = -Infinity;
  /** When the receiver will have caught up with the short messages so far. */
  #caughtUpAt = -Infinity;
  #creditCells = MAX_CREDIT_CELLS;
  #quietUntil = -Infinity;

  constructor(port: PacedPort) {
    this.#port = port;
  }

  /** For a realtime message, which is not paced. */
  portReadyAt(now: number): number {
    return this.#port.isBusy() ? now + BATCH_MS : now;
  }

  messageReadyAt(now: number): number {
    const allowanceMs = ((BURST_MESSAGES - 1) * 1000) / this.messagesPerSecond;
    if (this.#caughtUpAt - allowanceMs > now) return this.#caughtUpAt - Math.max(0, allowanceMs - BATCH_MS);
    return this.#roomAt(now, 1);
  }

  sysexReadyAt(now: number, bytes: number): number {
    return this.#sysexDoneAt > now ? this.#sysexDoneAt : this.#roomAt(now, cellsFor(bytes));
  }

  wroteMessage(now: number): void {
    this.#caughtUpAt = Math.max(this.#caughtUpAt, now) + 1000 / this.messagesPerSecond;
    this.#creditCells--;
  }

  /** `bytesPerSecond` is the sender's choice, or 0 for the destination's own. */
  wroteSysex(now: number, bytes: number, bytesPerSecond: number): void {
    const start = now - this.#sysexDoneAt > SYSEX_CREDIT_MS ? now : this.#sysexDoneAt;
    this.#sysexDoneAt = start + (bytes * 1000) / (bytesPerSecond || this.sysexBytesPerSecond);
    this.#creditCells -= cellsFor(bytes);
  }

  /** Holds back all but realtime messages. */
  keepQuiet(untilTime: number): void {
    this.#quietUntil = untilTime;
  }

  /** Looks at the readers now, if need be, so that the next chord does not have to wait for a look. */
  lookAhead(): void {
    if (this.#creditCells < BURST_MESSAGES) this.#look();
  }

  #look(): void {
    this.#creditCells = Math.min(MAX_CREDIT_CELLS, this.#port.freeCells());
  }

  #roomAt(now: number, cells: number): number {
    if (this.#quietUntil > now) return this.#quietUntil;
    if (this.#creditCells < cells) this.#look();
    return this.#creditCells >= Math.min(cells, MAX_CREDIT_CELLS) ? this.portReadyAt(now) : now + BATCH_MS;
  }
}

function cellsFor(sysexBytes: number): number {
  return 1 + Math.ceil(sysexBytes / CELL_BYTES);
}
