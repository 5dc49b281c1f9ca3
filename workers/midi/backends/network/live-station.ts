import type { Clock } from "../../../../src/time/shared-clock.js";
import type { Sockets } from "./sockets.js";
import type { Owner, Payload, Station } from "./station.js";

export interface LiveStationOptions {
  readonly sockets: Sockets;
  readonly clock: Clock;
  afterInput(): void;
  /** Its sockets are closed by then. */
  onFinished(): void;
  fail(thrown: unknown): void;
}

/** Runs a station on real sockets and the real clock. */
export class LiveStation {
  /** The part of an `Owner` that this takes care of. */
  readonly services: Pick<Owner<Payload>, "send" | "wakeAt" | "random">;
  readonly #options: LiveStationOptions;
  #station: Station | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #wakeAt = Infinity;

  constructor(options: LiveStationOptions) {
    this.#options = options;
    this.services = {
      send: (datagram, to, socket) => options.sockets.send(datagram, to, socket),
      wakeAt: (time) => this.#wake(time),
      random: (count) => crypto.getRandomValues(Buffer.alloc(count)),
    };
  }

  get station(): Station | undefined {
    return this.#station;
  }

  run(station: Station): void {
    const { sockets, clock, afterInput, fail } = this.#options;
    this.#station = station;
    sockets.receive = (datagram, from, socket) => {
      // Bun would give what is thrown here to the socket's error handler, which ignores it.
      try {
        this.#station?.receive(datagram, from, socket, clock.now());
        afterInput();
        this.#finishIfDone();
      } catch (thrown) {
        fail(thrown);
      }
    };
    this.#advance();
  }

  close(): void {
    this.#station?.close(this.#options.clock.now());
    this.#finishIfDone();
  }

  abort(): void {
    this.#station?.abort(this.#options.clock.now());
    this.#finish();
  }

  #wake(time: number): void {
    if (time >= this.#wakeAt || !this.#station) return;
    this.#wakeAt = time;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(this.#advance, Math.max(0, Math.ceil(time - this.#options.clock.now())));
  }

  readonly #advance = (): void => {
    this.#wakeAt = Infinity;
    this.#station?.advance(this.#options.clock.now());
    this.#finishIfDone();
  };

  #finishIfDone(): void {
    if (this.#station?.finished) this.#finish();
  }

  #finish(): void {
    if (!this.#station) return;
    this.#station = undefined;
    clearTimeout(this.#timer);
    this.#options.sockets.close();
    this.#options.onFinished();
  }
}
