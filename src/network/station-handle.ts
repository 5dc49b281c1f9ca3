import type { Core } from "../engine/runtime/core.js";
import type { NetworkEvent } from "../protocol/network-api.js";

/** The main thread's half of a host or a client in the MIDI worker. */
export class StationHandle {
  readonly number: number;
  /** Resolves once its sockets are closed, or the engine has ended. */
  readonly finished: Promise<void>;
  readonly #core: Core;

  constructor(core: Core, onEvent: (event: NetworkEvent) => void) {
    const { promise, resolve } = Promise.withResolvers<void>();
    this.number = core.newOwner();
    this.finished = promise;
    this.#core = core;
    core.networkReaders.set(this.number, (event) => {
      if (event.type === "finished" || event.type === "halted") resolve();
      onEvent(event);
    });
  }

  /** Says goodbye to its peers. It keeps the process alive until that is done. */
  async close(): Promise<void> {
    const { threads } = this.#core;
    const release = threads.hold();
    await threads.midi.closeStation(this.number).then(
      () => this.finished,
      () => {},
    );
    release();
  }

  /** Call once nothing more is expected of it, or of its sessions. */
  forget(): void {
    this.#core.networkReaders.delete(this.number);
  }
}
