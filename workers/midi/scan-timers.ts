/** One change comes as several announcements: a client, each of its ports, their connections. */
const GATHER_MS = 5;
const POLL_MS = 500;
/** ALSA does not announce everything: many kernels say nothing when a port is renamed. */
const QUIET_POLL_MS = 60_000;

/** Why the ports are scanned. */
export type ScanCause = "announcement" | "poll";

/** Decides when the ports are scanned: just after the system announces a change, and otherwise by polling. */
export class ScanTimers {
  readonly #scan: (cause: ScanCause) => void;
  /** One that has fired stays here until its scan begins, so that scans do not pile up behind dense music. */
  readonly #timers = new Map<ScanCause, { readonly timer: Timer; readonly delayMs: number }>();
  #stopped = false;

  constructor(scan: (cause: ScanCause) => void) {
    this.#scan = scan;
  }

  announced(): void {
    this.#set("announcement", GATHER_MS);
  }

  began(cause: ScanCause): void {
    this.#clear(cause);
  }

  /** `quiet` means that nothing changed, nothing waits to be tried again, and changes are announced. */
  ended(quiet: boolean): void {
    this.#set("poll", quiet ? QUIET_POLL_MS : POLL_MS);
  }

  stop(): void {
    this.#stopped = true;
    for (const cause of this.#timers.keys()) this.#clear(cause);
  }

  /** Never puts off a scan that was asked for as soon or sooner. */
  #set(cause: ScanCause, delayMs: number): void {
    if (this.#stopped || (this.#timers.get(cause)?.delayMs ?? Infinity) <= delayMs) return;
    this.#clear(cause);
    this.#timers.set(cause, { timer: setTimeout(this.#scan, delayMs, cause), delayMs });
  }

  #clear(cause: ScanCause): void {
    clearTimeout(this.#timers.get(cause)?.timer);
    this.#timers.delete(cause);
  }
}
