export const SYNTHS = ["Synth A", "Synth B"];
export const KEYBOARDS = ["Keys A", "Keys B"];

/** A backend with two synths and two keyboards, all of them hardware and so paced as a DIN cable is. */
export class Studio {
  driver = "Studio";
  /** Called with each write to a synth. */
  onWrite = (_synth: string, _bytes: number[]) => {};
  /** The same for a synth that takes packets. */
  onPacket = (_synth: string, _words: number[]) => {};
  /** By synth: `packets`, `midi1` or `midi2` for one that takes packets, with that protocol. */
  carries = {};
  onClose = (_synth: string) => {};
  isBusy = false;
  #log = [];
  #unplugged = new Set();
  #receivers = new Map();

  constructor(readonly now: () => number) {}

  /** Takes what a synth was sent since the last call, as [time, hex]. */
  take(synth) {
    const taken = this.#log.filter((write) => write.synth === synth);
    this.#log = this.#log.filter((write) => write.synth !== synth);
    return taken.map(({ time, bytes }) => [time, Buffer.from(bytes).toString("hex")]);
  }

  setPlugged(name, plugged) {
    if (plugged) this.#unplugged.delete(name);
    else this.#unplugged.add(name);
  }

  arrive(keyboard, bytes) {
    this.#receivers.get(keyboard)?.bytes(Uint8Array.from(bytes), bytes.length, undefined);
  }

  arriveAsPacket(keyboard, words) {
    this.#receivers.get(keyboard)?.packets(Uint32Array.from(words), words.length, undefined);
  }

  *list() {
    yield;
    return [...SYNTHS, ...KEYBOARDS]
      .filter((name) => !this.#unplugged.has(name))
      .map((name) => ({
        direction: SYNTHS.includes(name) ? "destination" : "source",
        address: name,
        name,
        device: { name, key: name, entity: "0" },
        hardware: true,
        looped: false,
      }));
  }

  isConnected() {
    return true;
  }

  openOutput({ name }) {
    const carries = this.carries[name] ?? "bytes";
    const close = () => this.onClose(name);
    const writePacket = (lent, length) => this.onPacket(name, [...lent.subarray(0, length)]);
    if (carries !== "bytes") return { protocol: carries === "packets" ? undefined : carries, writePacket, close };
    const write = (lent, length) => {
      const bytes = [...lent.subarray(0, length)];
      this.#log.push({ synth: name, time: this.now(), bytes });
      this.onWrite(name, bytes);
    };
    return { sysexPieceBytes: 32, busy: () => this.isBusy, write, close };
  }

  openInput({ name }, bytes, packets) {
    this.#receivers.set(name, { bytes, packets });
    return { close: () => this.#receivers.delete(name) };
  }

  close() {}
}
