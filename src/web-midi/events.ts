import type { MIDIPort } from "./port";

/** One message that arrived at an input. */
export class MIDIMessageEvent extends Event {
  readonly data: Uint8Array<ArrayBuffer>;
  readonly #time: number;

  constructor(data: Uint8Array<ArrayBuffer>, time: number) {
    super("midimessage");
    this.data = data;
    this.#time = time;
  }

  /** When it reached the MIDI worker, on the clock of `performance.now()`, however late it is dispatched. */
  override get timeStamp(): number {
    return this.#time;
  }
}

/** A port has appeared, or its `state` or `connection` has changed. */
export class MIDIConnectionEvent extends Event {
  readonly port: MIDIPort;

  constructor(port: MIDIPort) {
    super("statechange");
    this.port = port;
  }
}
