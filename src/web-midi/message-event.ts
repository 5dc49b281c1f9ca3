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
